"""The one grammar of dates and times of day. Its pieces are cut out here, and `datetime` judges them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

Time = int | Fraction
DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")
"""Of the day, the month and the year, where a date does not show it."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.I)
HALF_DAY = re.compile(r"[ap]\.?m\.?", re.I)
ZONE = re.compile(r"Z|UTC|GMT|(?:UTC|GMT)?([-+])(\d\d?)(?::?(\d\d))?")
_ZONE_HOURS = {
    "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "BST": 1, "JST": 9, "KST": 9, "AEST": 10,
    "AEDT": 11, "NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6,
    "PST": -8, "PDT": -7,
}  # fmt: skip
_REGIONS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
ZONE_NAME = re.compile(rf"{'|'.join(_ZONE_HOURS)}|(?:{_REGIONS})(?:/[\w+-]{{1,30}}){{1,2}}")
"""The common abbreviations of zones, and names such as Europe/Paris."""
_NAMED_ZONE = re.compile(rf"(.*\d(?: ?[AaPp][Mm])?) ?\[?({ZONE_NAME.pattern})\]?( \d{{4}})?")
_OF_DAY = re.compile(
    rf"(?:^|[ T,:_]+)(?P<hour>\d{{1,5}}):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    rf"(?: ?(?P<half>(?i:{HALF_DAY.pattern})))?(?: ?(?P<zone>{ZONE.pattern}))?(?= |$)"
)
# The first try at a time of day must not start in the year of 05/Mar/2024:10:15.
_YEAR_THEN_TIME = re.compile(r"(?:(?<=/\d{4}):|(?<=\d{4}/\d\d/\d\d)-)(?=\d\d:\d\d:\d\d)")
_BY_ORDER = {"dmy": ("%d %m %Y", "%d %m %y"), "mdy": ("%m %d %Y", "%m %d %y"), "ymd": ("%y %m %d",)}
_SELF_EVIDENT = ("%Y %m %d", "%Y M%m %d", "%d M%m %Y", "M%m %d %Y", "%d M%m %y", "M%m %d %y")


def exact(text: str) -> Time:
    """A decimal number, with a point or a comma."""
    return int(text) if text.isdecimal() else Fraction(Decimal(text.replace(",", ".")))


def seconds_of(moment: datetime) -> Time:
    """Return the seconds since 1970. A time without a zone is taken as UTC."""
    whole, part = divmod(moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH, timedelta(seconds=1))
    return whole + Fraction(part.microseconds, 10**6) if part else whole


@lru_cache(maxsize=1 << 14)
def _day(text: str, order: str) -> Time:
    """Months go to `strptime` as numbers, since it would take their names from the locale."""
    words = [word for word in re.split(r"[-/., ]+", text.strip(" ,.")) if not _WEEKDAY.fullmatch(word)]
    words = [
        f"M{_MONTHS.index(w[:3].lower()) + 1}" if w.isalpha() and w[:3].lower() in _MONTHS else w
        for w in words
    ]
    if len(words) == 1 and len(words[0]) == len("yyyymmdd"):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    if len(words) == 3:
        for layout in (*_SELF_EVIDENT, *_BY_ORDER.get(order, ())):
            with suppress(ValueError):
                return seconds_of(datetime.strptime(" ".join(words), layout))
    raise ValueError(text)


def _into_day(parts: re.Match[str]) -> Time:
    hour = int(parts["hour"])
    if parts["half"]:
        if hour > 12:
            raise ValueError(parts[0])
        hour = hour % 12 + (12 if parts["half"][0] in "pP" else 0)
    seconds = 3600 * hour + 60 * int(parts["minute"]) + exact(parts["second"] or "0")
    zone = ZONE.fullmatch(parts["zone"] or "Z")
    if zone and zone[1]:
        ahead = 3600 * int(zone[2]) + 60 * int(zone[3] or 0)
        seconds -= ahead if zone[1] == "+" else -ahead
    return seconds


def time_of_day(text: str) -> Time:
    """The seconds since midnight. Raises `ValueError` if the text is anything else."""
    if not (parts := _OF_DAY.fullmatch(text)):
        raise ValueError(text)
    return _into_day(parts)


def _offset_in(zone: str, local: Time) -> int:
    """Return the seconds by which a named zone is ahead of UTC at a local time.

    Raises `ValueError` for an unknown zone, and for a time that a change of the clocks repeats or skips.
    """
    if zone in _ZONE_HOURS:
        return 3600 * _ZONE_HOURS[zone]
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        when = (_EPOCH + timedelta(seconds=int(local))).replace(tzinfo=ZoneInfo(zone))
    except (ZoneInfoNotFoundError, OSError):
        raise ValueError(zone) from None
    offset = when.utcoffset()
    if offset is None or offset != when.replace(fold=1).utcoffset():
        raise ValueError(zone)
    return int(offset.total_seconds())


def unclear_zone(cells: Sequence[str]) -> str | None:
    """Return a cell in CST if other cells are outside North America, since China's zone has that name too."""
    central = next((cell for cell in cells if "CST" in cell), None)
    is_mixed = central and any(has_offset(cell) and not re.search("[ECMP][SD]T", cell) for cell in cells)
    return central if is_mixed else None


def without_zone(text: str) -> str:
    """Return a time as it would be written without its offset and the name of its zone."""
    if named := _NAMED_ZONE.fullmatch(text):
        text = named[1] + (named[3] or "")
    parts = _OF_DAY.search(text)
    return (
        text[: parts.start("zone")].rstrip() + text[parts.end("zone") :] if parts and parts["zone"] else text
    )


def without_time(text: str) -> str:
    """Return the date alone of a date and a time."""
    return _OF_DAY.sub("", _YEAR_THEN_TIME.sub(" ", without_zone(text)), 1)


def is_recent(seconds: Any) -> Any:
    """Whether a number of seconds since 1970, or each in an array, lies in the years 1989 to 2065."""
    return (seconds > 6 * 10**8) & (seconds < 3 * 10**9)


def has_offset(text: str) -> bool:
    """Whether a time states its offset from UTC, or its zone."""
    return without_zone(text) != text


@lru_cache(maxsize=1 << 16)
def moment(text: str, order: str) -> Time:
    """The seconds since 1970 of a date, with or without its time. Raises `ValueError` if it is none."""
    if text[4:5] == "-" or text[8:9] == "T":
        with suppress(ValueError):
            return seconds_of(datetime.fromisoformat(text))
    if named := _NAMED_ZONE.fullmatch(text):
        local = named[1] + (named[3] or "")
        seconds = moment(local, order)
        return seconds if has_offset(local) else seconds - _offset_in(named[2], seconds)
    text = _YEAR_THEN_TIME.sub(" ", text)
    if not (parts := _OF_DAY.search(text)):
        return _day(text, order)
    return _day(f"{text[: parts.start()]} {text[parts.end() :]}", order) + _into_day(parts)


def is_time_of_day(text: str) -> bool:
    """Whether a cell is a time of day without a date."""
    return bool(_OF_DAY.fullmatch(text))


def is_date(text: str, orders: Sequence[str] = ORDERS) -> bool:
    """Whether a cell is a date, with or without a time. Digits alone count as a number."""
    if 5 < len(text) < 50 and not text.isdecimal() and any(map(str.isdigit, text)):
        for order in orders:
            with suppress(ValueError):
                return moment(text, order) is not None
    return False
