"""When a run was taken, from a column or key that says so. Whatever is in doubt gives no time."""

import contextlib
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any

from ...._data.repeats import seconds
from ...._errors import is_real, show_some
from ..options import ReadOptions
from ..text.cells import clean, keyword

# A number under one of these is a reading of a clock. Under "time" it may be a delay in a sweep.
_CLOCKS = ("timestamp", "unixtime")
_CALENDARS = ("datetime", "time", "date")
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d\d?)(?P<rest>:\d\d(:\d\d([.,]\d+)?)?) ?((?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>Z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?", re.IGNORECASE)
_PACKED_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")
_UNIT = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]$")
_UNITS = {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_UNITS |= {"min": 60, "h": 3600}
_PRESENT = (1e9, 4e9)  # in seconds since 1970, the years 2001 to 2096
_SPREADSHEET_DAYS = (42_000, 55_000)  # since 1900, the years 2015 to 2050
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}),?"
# The other ways to write a date that leave no doubt which number is the day.
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
        rf"(?P<day>\d\d?)[ -]{_MONTH}[ -]{_YEAR}",
        rf"{_MONTH} (?P<day>\d\d?),? {_YEAR}",
    )
]


def is_time_heading(heading: Any) -> bool:
    return keyword(heading) in (*_CLOCKS, *_CALENDARS)


def is_moment(cell: Any) -> bool:
    """Whether it is a date or a time of day, and so neither a duration nor a count."""
    text = _text(cell)
    is_hour = _TIME_OF_DAY.fullmatch(re.sub(r"^([01]\d|2[0-3])-(?=[0-5]\d$)", r"\1:", text))
    return bool(is_hour or _DATE.match(_year_first(text)))


def is_time_entry(key: Any, cell: Any) -> bool:
    """Whether an entry beside the data says when they were taken, even if that is in doubt."""
    if keyword(key) == "time":
        return is_moment(cell)
    return is_time_heading(key) and bool(_text(cell))


def time_of(entries: Mapping[Any, Any], options: ReadOptions, clock: Any = None) -> float | None:
    """The time in seconds under the key `clock`, or under keys that are known for it."""
    named = {keyword(key): key for key in entries if is_time_heading(key)}
    if clock is None:
        clock = next((named[word] for word in _CLOCKS if word in named), None)
    if clock is None:
        moment = _date_among({word: entries[key] for word, key in named.items()})
        keys = [key for key in named.values() if is_time_entry(key, entries[key])]
    else:
        moment = _clock_time(clock, entries[clock])
        keys = [clock] if _text(entries[clock]) else []
    if moment is None and keys:
        options.note(
            f"A time under {show_some(keys)} is in doubt, and was left out. Write dates as in "
            "2025-03-04 13:05, or give the unit of a number as in 'timestamp (s)'."
        )
    return moment


def _date_among(cells: Mapping[str, Any]) -> float | None:
    """A date may share its moment with a time of day."""
    hour = _text(cells.get("time"))
    if "date" in cells and re.match(r"\d\d?[-:]\d", hour) and _calendar_time(hour) is None:
        day = _year_first(_text(cells["date"])).removesuffix("T00:00:00")
        return _calendar_time(f"{day} {hour}")
    found = (_calendar_time(cells[word]) for word in _CALENDARS if word in cells)
    return next((moment for moment in found if moment is not None), None)


def _clock_time(heading: Any, cell: Any) -> float | None:
    """A date, or a number in the unit that the heading gives."""
    if (moment := _calendar_time(cell)) is not None:
        return moment
    text = _text(cell)
    if not _NUMBER.fullmatch(text) or _PACKED_DATE.fullmatch(text) or abs(float(text)) > 1e20:
        return None
    value, unit = float(text), _UNIT.search(clean(heading).lower())
    if unit is not None and unit[1] != "utc":
        return value * _UNITS[unit[1]] if unit[1] in _UNITS else None
    if _SPREADSHEET_DAYS[0] < value < _SPREADSHEET_DAYS[1]:
        return None
    earliest, latest = _PRESENT
    if abs(value) < latest:
        return value
    scaled = (value * _UNITS[name] for name in ("ms", "us", "ns"))
    return next((moment for moment in scaled if earliest < moment < latest), None)


def _text(cell: Any) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    return clean(cell) if isinstance(cell, str) or is_real(cell) else ""


def _year_first(text: str) -> str:
    for spelling in () if _DATE.match(text) else _SPELLINGS:
        if match := spelling.match(text):
            month = match["month"].lower()
            number = _MONTHS.index(month) + 1 if month in _MONTHS else month
            return f"{match['year']}-{number:0>2}-{match['day']:0>2}{text[match.end() :]}"
    return text


def _calendar_time(cell: Any) -> float | None:
    """01/02/2024 is one of two days, and gives none."""
    text = _year_first(_text(cell)).removesuffix(" UTC")
    if (day := _DATE.match(text)) is None:
        return None
    hour = _iso_hour(text[day.end() + 1 :].strip())
    with contextlib.suppress(ValueError, OverflowError):
        return seconds(datetime.fromisoformat(f"{day[0].replace('/', '-')}T{hour or '00:00'}"))
    return None


def _iso_hour(text: str) -> str:
    """ISO 8601 would take 13-05 for 13:00 in a zone, and 13.05 for a fraction of a second."""
    if re.fullmatch(r"\d\d?([-.])\d\d(\1\d\d)?", text):
        text = re.sub(r"[-.]", ":", text)
    if (match := _TIME_OF_DAY.fullmatch(text)) is None:
        return text
    hour, half = int(match["hour"]), (match["half"] or "").lower()
    if half and 1 <= hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    return f"{hour:02}{match['rest']}{match['zone'] or ''}"
