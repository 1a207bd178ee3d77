"""A trace's times, exactly, and the rounds that they fall in."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm

from gtopt.base.limits import MAX_ROUND
from gtopt.errors import InputError, quoted

Time = int | Fraction
_NUMBER = re.compile(r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?)?")
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[ T,]+(.*))?")
_OF_DAY = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r",?[ -](?P<year>\d{4}|\d\d)(?:[ ,]+(?P<time>.*))?"
_NAMED_DATES = [
    re.compile(each + _YEAR, re.I)
    for each in (rf"(?P<day>\d\d?)\.?[ -]{_MONTH}", rf"{_MONTH} (?P<day>\d\d?)")
]
_UNITS = {"": 1, "ms": Fraction(1, 1000), "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def _number(text: str) -> Time:
    return int(text) if text.isdecimal() else Fraction(Decimal(text.replace(",", ".")))


def _of_day(text: str) -> Time:
    if not (parts := _OF_DAY.fullmatch(text)):
        raise ValueError(text)
    hour = int(parts[1]) % 12 + 12 * (parts[4].lower() == "pm") if parts[4] else int(parts[1])
    return 3600 * hour + 60 * int(parts[2]) + _number(parts[3] or "0")


def _seconds(moment: datetime) -> Time:
    whole, part = divmod(moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH, timedelta(seconds=1))
    return whole + Fraction(part.microseconds, 10**6) if part else whole


def _time(text: str, day_first: bool) -> Time:
    if _NUMBER.fullmatch(text):
        return _number(text)
    with suppress(ValueError):
        return _seconds(datetime.fromisoformat(text.removesuffix(" UTC")))
    if named := next(filter(None, (each.fullmatch(text) for each in _NAMED_DATES)), None):
        year, month, day = int(named["year"]), _MONTHS.index(named["month"].lower()) + 1, int(named["day"])
        of_day = named["time"]
    elif date := _DATE.fullmatch(text):
        a, b, c = map(int, date.groups()[:3])
        year, month, day = (a, b, c) if a > 31 else (c, b, a) if day_first else (c, a, b)
        of_day = date[4]
    else:
        return _of_day(text)
    return _seconds(datetime(year + 2000 * (year < 100), month, day)) + _of_day(of_day or "0:00")


def is_time(text: str) -> bool:
    for day_first in (True, False):
        with suppress(ValueError):
            return _time(text, day_first) is not None
    return False


def times_of(texts: Sequence[str]) -> list[Time]:
    """Dates count in seconds. Which of day and month comes first must be clear, or make no difference."""
    readings = []
    for day_first in (True, False) if any(map(_DATE.match, texts[:1])) else (True,):
        with suppress(ValueError):
            readings.append([_time(text, day_first) for text in texts])
    if not readings or len({bool(_NUMBER.fullmatch(text)) for text in (*texts[:1000], texts[-1])}) > 1:
        odd = next((text for text in texts if not is_time(text)), texts[-1])
        raise ValueError(odd, "is not a time like the others; write numbers, or dates as 2024-05-31 13:45")
    for text, a, b in zip(texts, readings[0], readings[-1]):
        if a - readings[0][0] != b - readings[-1][0]:
            raise ValueError(text, "may have the day or the month first; write dates as 2024-05-31")
    return readings[0]


def _slot(given: object) -> Time:
    parts = re.fullmatch(rf"({_NUMBER.pattern}) ?([a-z]*)", str(given).strip())
    if not parts or parts[2] not in _UNITS or _number(parts[1]) <= 0:
        raise InputError(
            f"--slot is {quoted(given)}; give a length above 0, such as 20, 0.5, 30s, 5m, 1h or 1d"
        )
    return _number(parts[1]) * _UNITS[parts[2]]  # type: ignore[operator]


def rounds_of(times: Sequence[Time], slot: object) -> tuple[list[int], str]:
    """The round of each time, and the slot. By default that is the greatest common divisor of the gaps."""
    earliest, scale = min(times), lcm(*{time.denominator for time in times})
    gaps = [int((time - earliest) * scale) for time in times]
    length = Fraction(gcd(*gaps) or scale, scale) if slot is None else Fraction(_slot(slot))
    above, below = length.numerator * scale, length.denominator
    if max(gaps) * below // above >= MAX_ROUND:
        raise InputError(f"the trace has over {MAX_ROUND:,} rounds; give a longer --slot")
    return [gap * below // above + 1 for gap in gaps], f"{Decimal(length.numerator) / length.denominator:f}"
