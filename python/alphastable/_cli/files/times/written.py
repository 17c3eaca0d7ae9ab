"""Dates and times of day that are written out."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np

from ..cells import Cells
from ..model import DateOrder, FileError, Floats, quoted
from .months import month_of
from .order import DAY, direction, long_steps

_WORD = r"[^\W\d_]"
# A weekday in any language, which may begin as a month does: 'mar. 2 janv. 2024'.
_WEEKDAY = re.compile(rf"^{_WORD}+(-feira)?\.?,? +(?=\S)| ?\({_WORD}+\)$")
_FILLER = re.compile(r" de | of | \u0433\.?$|[,.]$")
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t:_-]|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,:]\d+)?))?"
    r"\s?(?P<half>[ap])?(?(half)\.?m\.?) ?(?:z|utc|[a-z]{1,3}t|msk|uhr)? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: ?[(\[].*[)\]]| [a-z_]+/[a-z_]+)?(?P<year> \d{4})?$"
)
_COMPACT_CLOCK = re.compile(r"(\d{8})[t _-](\d\d)(\d\d)(?:(\d\d)(\d{3})?)?z?")
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
# pandas writes a week as its first and last days.
_PERIOD = re.compile(r"\d{4}-\d\d-\d\d/(?=\d{4}-)")
_NUMERIC = re.compile(r"(\d{1,4})[-/.年년] ?(\d\d?)[-/.月월] ?(\d{1,4})[日일]?")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_NAME = rf"(?P<name>{_WORD}{{3,12}})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/., ]*"
# The forms that can be read in only one way.
_PLAIN = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})(?:[-/:年년] ?|[- ]?m)(?P<month>\d\d?)[月월]?",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<year>\d{4})[-: ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[- ]?(?P<year>\d{4})",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}",
        r"(?P<quarter>[1-4])q ?(?P<year>\d{4})",
    )
]
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_DIGIT = re.compile(r"\d")
# Longer than any date with its weekday and zone.
_MAX_LENGTH = 100


class _Moment(NamedTuple):
    year: int  # below 100 where the file gives two digits
    month: int
    day: int
    seconds: float


def is_date(cell: str) -> bool:
    """Is the cell a date or a time of day, in any order of day and month?"""
    if len(cell) > _MAX_LENGTH or not _DIGIT.search(cell):
        return False
    return any(_parse(cell, order) for order in _ORDERS)


def is_clock(cell: str) -> bool:
    """Is the cell a time of day alone?"""
    return _CLOCK.fullmatch(cell.lower()) is not None


def _parse(cell: str, order: DateOrder) -> _Moment | None:
    text, seconds = _PERIOD.sub("", cell.lower()), 0.0
    if ":" in text and (clock := _CLOCK.search(text)):
        text, seconds = text[: clock.start()].strip() + (clock["year"] or ""), _seconds(clock)
        if not text:
            return _Moment(1970, 1, 1, seconds)
    elif compact := _COMPACT_CLOCK.fullmatch(text):
        text, *parts = compact.groups("0")
        seconds = sum(int(n) * unit for n, unit in zip(parts, (3600, 60, 1, 1e-3), strict=True))
    text = _FILLER.sub(" ", text).strip()
    fields = _fields(text, order) or _fields(_WEEKDAY.sub("", text), order)
    if fields is None:
        return None
    year, month, day = fields
    try:
        date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None
    return _Moment(year, month, day, seconds)


def _seconds(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    offset = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    minutes = 60 * hour + int(clock["minute"]) + (offset if clock["sign"] == "-" else -offset)
    return 60 * minutes + float(re.sub("[,:]", ".", clock["second"] or "0"))


def _fields(text: str, order: DateOrder) -> tuple[int, int, int] | None:
    """Return year, month and day."""
    if match := _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
        if len(parts["y"]) not in (2, 4):
            return None
        return int(parts["y"]), int(parts["m"]), int(parts["d"])
    if match := _WEEK.fullmatch(text):
        with suppress(ValueError):
            return date.fromisocalendar(int(match[1]), int(match[2]), 1).timetuple()[:3]
    for pattern in _PLAIN:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            if "name" in parts:
                if not (month := month_of(parts["name"])):
                    continue
            else:
                month = 3 * int(parts["quarter"]) if "quarter" in parts else int(parts["month"])
            return int(parts["year"]), month, int(parts.get("day", 1))
    return None


def _instants(texts: Sequence[str], order: DateOrder) -> Floats:
    """Return each text as seconds since 1970, or NaN."""
    moments = [_parse(text, order) for text in texts]
    # No fixed pivot suits both 1950 and 2050: two-digit years start after their widest gap.
    short = sorted({moment.year for moment in moments if moment and moment.year < 100})
    first = max(range(len(short)), key=lambda i: (short[i] - short[i - 1]) % 100, default=0)
    past = 100 * bool(short and short[first - 1] + 2000 > date.today().year + 10)

    def seconds(moment: _Moment) -> float:
        year = moment.year
        if year < 100:
            year += (1900 if first and year >= short[first] else 2000) - past
        days = date(year, moment.month, 1).toordinal() + moment.day - 1 - _EPOCH
        return days * DAY + moment.seconds

    return np.array([seconds(moment) if moment else math.nan for moment in moments])


def clock_seconds(cells: Cells) -> Floats:
    """Return the seconds since midnight of each cell's time of day: 0 if none, NaN if unread."""
    texts, codes = cells.distinct("clock")
    clocks = (_CLOCK.fullmatch(text.lower()) for text in texts)
    seconds = [
        _seconds(clock) if clock and not clock["year"] else math.nan if text else 0.0
        for text, clock in zip(texts, clocks, strict=True)
    ]
    return np.array(seconds)[codes]


def read_times(cells: Cells, clock: Floats | None, order: DateOrder | None) -> Floats:
    """Return the time of each row, NaN where its cell is no date. `clock` is from another column.

    Of the readings of 01/02/2024, those count that make most cells dates, and then those that
    leave the rows in sequence. It is an error only if they would order the rows differently.
    """
    known = cells.read("instant")
    rest = np.flatnonzero(np.isnan(known))
    if clock is not None:
        known += clock
    if not rest.size:
        return known
    # Days and times of day each repeat far more often than the two together.
    seconds = clock_seconds(cells[rest])
    whole = np.isnan(seconds)
    days, day_codes = cells[rest[~whole]].distinct("day")
    others, other_codes = cells[rest[whole]].distinct()
    texts = [re.sub(r"(?<=\d)[Tt:_-]$", "", day) for day in days] + others
    codes = np.empty(len(rest), np.intp)
    codes[~whole], codes[whole] = day_codes, other_codes + len(days)
    seconds = np.nan_to_num(seconds) + (0 if clock is None else clock[rest])

    def reading(order: DateOrder) -> Floats:
        times = known.copy()
        times[rest] = _instants(texts, order)[codes] + seconds
        return times

    is_open = (bool((match := _NUMERIC.search(text)) and len(match[1]) < 4) for text in texts)
    example = next((code for code, found in enumerate(is_open) if found), None)
    if order or example is None:
        return reading(order or "ymd")
    return settled(list(map(reading, _ORDERS)), cells, int(rest[np.argmax(codes == example)]))


def settled(readings: Sequence[Floats], cells: Cells, example: int) -> Floats:
    """Return the one of several readings of `cells` that the rows bear out."""
    fewest = min(np.isnan(times).sum() for times in readings)
    readings = [times for times in readings if np.isnan(times).sum() == fewest]
    readings = [times for times in readings if direction(times)] or readings
    if len(readings) == 1:
        return readings[0]
    if len({np.argsort(times, kind="stable").tobytes() for times in readings}) > 1:
        raise FileError(
            f"the order of the rows depends on how dates like {quoted(cells[example])} are read; "
            "give --date-order dmy, mdy or ymd",
            cells.rows.numbers[example],
        )
    # They agree on the order. The one with the most even steps invents the fewest gaps.
    return min(readings, key=lambda times: len(long_steps(np.diff(np.sort(times)))))
