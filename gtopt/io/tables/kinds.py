"""What kind of thing a cell is, by its spelling alone."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise

from gtopt.io.tables import moments

_SINCE_1970 = re.compile(
    r"(?:[6-9]\d{8}|1\d{9})(?:\d{3}|\.\d+)?|(?:[6-9]\d\d|1[ ,.]\d{3})([ ,.])\d{3}\1\d{3}"
)
_CODE = re.compile(r"\d\d?([-. ])\d\d?\1\d\d?|[\d ]+|\d{3,}:.*")  # a version or a list, as likely as a time
DECIMAL = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*|[-+]?\d+(?:[.,]\d+)?e[-+]\d+", re.I)
ADDRESS = re.compile(
    r"(?:\d+(?:\.\d+){3}|\[[\da-f:]+\])(?::\d+)?|[\w.-]+:\d{4,5}|(?:[\da-f]{0,4}:){2,7}[\da-f]{1,4}", re.I
)
RANGE = re.compile(r"(0|[1-9][0-9]{0,17})(?:-|–|\.\.)([1-9][0-9]{0,17})")
BITS = re.compile(r"[01]+|[Xx.]+")


def is_stamp(cell: str) -> bool:
    """A date, a time of day, or the seconds or milliseconds since 1970."""
    if _SINCE_1970.fullmatch(cell):
        return True
    return not _CODE.fullmatch(cell) and (moments.is_time_of_day(cell) or moments.is_date(cell))


def is_whole(cell: str) -> bool:
    """Whether a cell is a whole number without a sign."""
    return cell.isdecimal() and len(cell) < 40


def is_numeric(cell: str) -> bool:
    """Whether a cell is a whole number or a range of them."""
    return is_whole(cell) or bool(RANGE.fullmatch(cell))


def is_pandas_header(cells: Sequence[str]) -> bool:
    """0, 1, 2, ..., which pandas writes over columns that have no names."""
    return len(cells) > 1 and all(cell == str(k) for k, cell in enumerate(cells))


def most(test: Callable[[str], object], cells: Collection[str]) -> bool:
    """Whether more than half of the cells pass a test."""
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def is_measure(cells: Collection[str]) -> bool:
    """Whether a column holds times or fractions, which describe things and seldom name them."""
    return most(is_stamp, cells) or 4 * sum(bool(DECIMAL.fullmatch(c)) for c in cells) > len(cells)


def repeats(items: Sequence[object]) -> bool:
    """Whether any item occurs twice."""
    return len(set(items)) < len(items)


def rises(row: Sequence[str]) -> bool:
    """Whether the cells are increasing whole numbers."""
    return all(map(is_whole, row)) and all(int(a) < int(b) for a, b in pairwise(row))


def free_words(phrases: Iterable[Sequence[str]]) -> bool:
    """Whether these are lists of separate words, and not names of several words.

    The words of a name keep their places: `green` starts `green tea` and `green beans`. In a list a word
    turns up first, last and alone.
    """
    distinct = {tuple(words) for words in phrases if words}
    long = [words for words in distinct if len(words) > 1]
    if all(is_numeric(word) for words in long for word in words):
        return bool(long)
    places = {(word, k == 0, k == len(words) - 1) for words in distinct for k, word in enumerate(words)}
    count = Counter(word for word, _, _ in places)
    return 2 * sum(count[word] > 1 for words in long for word in words) > sum(map(len, long))
