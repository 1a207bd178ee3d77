"""Sets as Python integers, with a bit for each segment, and labels as positions."""

import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from gtopt.errors import InputError, quoted

Label = Hashable


class Parts(NamedTuple):
    """The node labels, segment labels and masks of an instance."""

    nodes: Sequence[Label]
    segments: Sequence[Label]
    masks: Sequence[int]


def tidy(label: Any) -> Any:
    """Normalise a label, so that text that looks the same is equal: composed accents, and plain spaces."""
    if not isinstance(label, str) or label.isascii():
        return label
    return unicodedata.normalize("NFC", label).replace("\xa0", " ")


def mask_of(positions: Sequence[int]) -> int:
    """Return the integer that has these bits set."""
    if len(positions) < 64:
        mask = 0
        for position in positions:
            mask |= 1 << position
        return mask
    # Shifting into a long integer again and again would be quadratic.
    packed = bytearray(max(positions) // 8 + 1)
    for position in positions:
        packed[position >> 3] |= 1 << (position & 7)
    return int.from_bytes(packed, "little")


def positions_of(mask: int) -> list[int]:
    """Return the positions of the bits that are set in `mask`, in increasing order."""
    digits = bin(mask)[:1:-1]
    positions = []
    position = digits.find("1")
    while position >= 0:
        positions.append(position)
        position = digits.find("1", position + 1)
    return positions


def to_masks(packed: Any) -> list[int]:
    """Convert an array's rows of bytes or words, lowest bit first, to Python integers."""
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def plain(label: Any) -> str | int:
    """Convert a label to a value that JSON can hold."""
    return label.__index__() if hasattr(label, "__index__") else str(label)


def plain_labels(labels: Iterable[Label], what: str) -> list[str | int]:
    """Convert labels to values that JSON can hold, and check that they still differ."""
    seen: dict[str | int, Label] = {}
    for label in labels:
        if (written := plain(label)) in seen:
            raise InputError(
                f"the {what}s {quoted(seen[written])} and {quoted(label)} would be written alike; rename one"
            )
        seen[written] = label
    return list(seen)


def index_of(labels: Iterable[Label], what: str) -> dict[Label, int]:
    """Return the position of each label, once it is tidied, and refuse a label that occurs twice."""
    index: dict[Label, int] = {}
    for position, label in enumerate(map(tidy, labels)):
        try:
            first = index.setdefault(label, position)
        except TypeError:
            raise InputError(f"{what} {quoted(label)} cannot be a label; use text or a number") from None
        if first != position:
            raise InputError(f"{what} {quoted(label)} occurs twice; give each {what} its own label")
    return index


def folded(label: Label) -> str:
    """Return a label without the differences that may be slips: case, width, spaces and a last full stop."""
    return unicodedata.normalize("NFKC", str(label)).casefold().strip().rstrip(".")
