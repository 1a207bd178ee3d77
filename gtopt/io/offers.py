"""Turns an ambiguity into a refusal whose every offer has been tried."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from gtopt.errors import InputError
from gtopt.io.hints import AmbiguityError, Hints

_MOST_OFFERS = 5
_MOST_AMBIGUITIES = 4  # answered in a row, on the way to one offer
_FEWEST_TRIES, _MOST_TRIES = 6, 40
_TRIED_BYTES = 40_000_000  # over all tries, so that a large file is refused in seconds


class Offer(NamedTuple):
    """Suggested flags, and what the file gives when it is read with them."""

    flags: str
    gives: str
    """The counts, and the first nodes."""


Attempt = Callable[[Hints, bool], Offer]
"""Reads the file under some hints. If it is told to be wary, a stated format does not silence ambiguities."""


def refusal(ambiguity: AmbiguityError, hints: Hints, attempt: Attempt, size: int) -> InputError:
    """Return the error for an ambiguous file, with each set of flags that reads it."""
    tried = [hints.as_flags()]
    most_tries = min(_MOST_TRIES, max(_FEWEST_TRIES, _TRIED_BYTES // (size + 1)))

    def offers(ambiguity: AmbiguityError, hints: Hints, depth: int) -> Iterator[Offer]:
        for stated in (replace(hints, **answer) for answer in ambiguity.answers):
            if depth < _MOST_AMBIGUITIES and len(tried) <= most_tries and stated.as_flags() not in tried:
                tried.append(stated.as_flags())
                try:
                    yield attempt(stated, True)
                except AmbiguityError as further:
                    yield from offers(further, stated, depth + 1)
                except InputError:
                    continue
        if ambiguity.as_it_is is not None:
            with suppress(InputError):
                yield attempt(replace(hints, **ambiguity.as_it_is), False)

    flags_of: dict[str, str] = {}
    for offer in islice(offers(ambiguity, hints, 0), _MOST_OFFERS):
        flags_of.setdefault(offer.gives, offer.flags)
    lines = [line for gives, flags in flags_of.items() for line in (f"  {flags}", f"      {gives}")]
    problem = str(ambiguity) if "; " in str(ambiguity) else f"{ambiguity}; correct the file"
    if lines:
        problem += ", or give the flags of the right reading:"
    return InputError(problem, details=lines)
