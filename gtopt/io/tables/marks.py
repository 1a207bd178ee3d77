"""What a cell says: a positive number for present, 0 for absent, or None for anything else."""

from collections import Counter
from collections.abc import Iterable

from gtopt.errors import quoted
from gtopt.io.hints import AmbiguityError, Flags, Hints
from gtopt.io.tables import numbers

_PRESENT = ("x", "true", "yes", "×", "✓", "✔")
_ABSENT = ("", ".", "false", "no")
# These count only where a table is plainly written in them; elsewhere they are more likely typos.
_DIALECTS = (("y", "n"), ("t", "f"), ("+", "-"), ("present", "absent"), ("wahr", "falsch"), ("vrai", "faux"))


class Marks(dict[str, float | None]):
    """A mapping from cell to value that works each out once."""

    def __init__(self, hints: Hints, cells: Iterable[str] = ()) -> None:
        super().__init__()
        self._words = dict.fromkeys(_PRESENT, 1.0) | dict.fromkeys(_ABSENT, 0.0)
        counts = Counter(cell.lower() for cell in cells if cell)
        for yes, no in _DIALECTS:
            if counts[yes] and counts[no] and 3 * (counts[yes] + counts[no]) > counts.total() > 8:
                self._words |= {yes: 1.0, no: 0.0}
        self._words |= {word.strip().lower(): 1.0 for word in hints.present}
        self._words |= {word.strip().lower(): 0.0 for word in hints.absent}

    def __missing__(self, cell: str) -> float | None:
        text = cell.lower().replace("−", "-")
        value = self._words.get(text)
        if value is None:
            value = numbers.amount_of(text)
        if len(self) < 100_000:
            self[cell] = value
        return value

    def is_text(self, cell: str) -> bool:
        """Whether a cell means neither present nor absent."""
        return self[cell] is None

    def is_binary(self, cell: str) -> bool:
        """Whether a cell means 0 or 1."""
        return self[cell] in (0, 1)


def nonsense(place: str, cell: str, *answers: Flags) -> AmbiguityError:
    """Return the error for a cell that means neither present nor absent."""
    return AmbiguityError(
        f"{place}: {quoted(cell)} means neither present (a positive number, x, true, yes) nor absent "
        "(0, empty, ., false, no); correct it",
        *answers,
    )
