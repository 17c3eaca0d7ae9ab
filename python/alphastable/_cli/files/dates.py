"""Dates, which serve only to put prices in time order and to find the gaps between them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .model import DateOrder, FileError, Floats, counted, quoted, rows_named

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:^|t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_NUMERIC = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})日?")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = r"(?P<name>[a-z]{3,9})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/., ]*"
# The forms that can be read in only one way.
_PLAIN = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/m](?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[- ]?(?P<year>\d{4})",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_NAME}{_GAP}{_YEAR}",
    )
]
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_SECONDS_A_DAY = 86_400
# Daily prices pause for a week at most when markets close; a step this many times the usual one
# means that rows are absent.
_LONG_STEP = 10


class _Moment(NamedTuple):
    year: int  # below 100 where the file gives two digits
    month: int
    day: int
    seconds: float


def is_date(cell: str) -> bool:
    """Is the cell a date or a time of day, in any order of day and month?"""
    return any(_parse(cell, order) for order in _ORDERS)


def is_clock(cell: str) -> bool:
    """Is the cell a time of day alone?"""
    return _CLOCK.fullmatch(cell.lower()) is not None


def _parse(cell: str, order: DateOrder) -> _Moment | None:
    text, seconds = _WEEKDAY.sub("", cell.lower()), 0.0
    if ":" in text and (clock := _CLOCK.search(text)):
        text, seconds = text[: clock.start()].strip(), _seconds(clock)
        if not text:
            return _Moment(2000, 1, 1, seconds)
    fields = _fields(text, order)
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
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    offset = 60 * int(clock["hours"] or 0) + int(clock["minutes"] or 0)
    minutes = 60 * hour + int(clock["minute"]) + (offset if clock["sign"] == "-" else -offset)
    return 60 * minutes + float(clock["second"] or 0)


def _fields(text: str, order: DateOrder) -> tuple[int, int, int] | None:
    """Return year, month and day."""
    if match := _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
        if len(parts["y"]) not in (2, 4):
            return None
        return int(parts["y"]), int(parts["m"]), int(parts["d"])
    for pattern in _PLAIN:
        if match := pattern.fullmatch(text):
            parts = match.groupdict()
            if "name" in parts:
                month = _MONTHS.index(parts["name"][:3]) + 1 if parts["name"][:3] in _MONTHS else 0
            else:
                month = 3 * int(parts["quarter"]) if "quarter" in parts else int(parts["month"])
            return int(parts["year"]), month, int(parts.get("day", 1))
    return None


def _days(cells: Sequence[str], order: DateOrder) -> Floats:
    """Return each cell as a count of days, or NaN."""
    if all(map(_ISO.fullmatch, cells)):
        with suppress(ValueError):
            return np.array(cells, "datetime64[us]").astype(np.float64) / (1e6 * _SECONDS_A_DAY)
    moments = [_parse(cell, order) for cell in cells]
    # No fixed pivot suits both 1950 and 2050: two-digit years start after their widest gap.
    short = sorted({moment.year for moment in moments if moment and moment.year < 100})
    first = max(range(len(short)), key=lambda i: (short[i] - short[i - 1]) % 100, default=0)

    def days(moment: _Moment) -> float:
        year = moment.year
        if year < 100:
            year += 1900 if first and year >= short[first] else 2000
        start_of_month = date(year, moment.month, 1).toordinal()
        return start_of_month + moment.day + moment.seconds / _SECONDS_A_DAY

    return np.array([days(moment) if moment else math.nan for moment in moments])


def read_times(cells: Sequence[str], row_numbers: Sequence[int], order: DateOrder | None) -> Floats:
    """Return the time of each row, NaN where its cell is no date.

    Of the readings of 01/02/2024, those count that make most cells dates, and then those that
    leave the rows in sequence. It is an error only if they would order the rows differently.
    """
    open_cells = (
        index
        for index, cell in enumerate(cells)
        if (match := _NUMERIC.search(cell)) and len(match[1]) < 4
    )
    example = next(open_cells, None)
    if order or example is None:
        return _days(cells, order or "ymd")
    readings = [_days(cells, order) for order in _ORDERS]
    fewest = min(np.isnan(times).sum() for times in readings)
    readings = [times for times in readings if np.isnan(times).sum() == fewest]
    readings = [times for times in readings if direction(times)] or readings
    if len({np.argsort(times, kind="stable").tobytes() for times in readings}) > 1:
        raise FileError(
            f"the order of the rows depends on how dates like {quoted(cells[example])} are read; "
            "give --date-order dmy, mdy or ymd",
            row_numbers[example],
        )
    # They agree on the order. The one with the most even steps invents the fewest gaps.
    return min(readings, key=lambda times: len(_long_steps(np.sort(times))))


def direction(times: Floats) -> int:
    """Return 1 if the known times never fall, -1 if they never rise, and otherwise 0."""
    steps = np.diff(times[~np.isnan(times)])
    return 1 if np.all(steps >= 0) else -1 if np.all(steps <= 0) else 0


def time_order(
    times: Floats, name: str, row_numbers: Sequence[int], notes: list[str]
) -> NDArray[np.intp]:
    """Return the indices that put the rows oldest first, and note what returns should mind."""
    rows, column = np.asarray(row_numbers), f"column {quoted(name)}"
    undated = rows[np.isnan(times)].tolist()
    order = np.arange(len(times))
    if len(undated) == len(times):
        notes.append(f"the dates in {column} cannot be read; the rows are taken as oldest first")
        return order
    sense = direction(times)
    if sense < 0:
        order = order[::-1]
        notes.append(f"{column} runs newest first; the rows were put in time order")
    elif sense == 0:
        if undated:
            raise FileError(f"no date in {column}, and the rows are not in time order", undated[0])
        order = np.argsort(times, kind="stable")
        notes.append(f"{column} is out of sequence; the rows were put in time order")
    if undated:
        notes.append(f"no date in {column} in {rows_named(undated)}; kept in place")

    rows, times = rows[order], times[order]
    repeats = np.flatnonzero(np.diff(times) == 0)
    if repeats.size and sense == 0:
        raise FileError(
            f"{column} repeats the date of row {rows[repeats[0]]}, and the rows are not in time "
            "order; give each series its own column",
            rows[repeats[0] + 1],
        )
    if repeats.size:
        notes.append(
            f"returns are taken within one date, at {rows_named(rows[repeats + 1].tolist())}"
        )
    if gaps := rows[_long_steps(times) + 1].tolist():
        notes.append(
            f"returns are taken across {counted(len(gaps), 'gap')} in {column} of over "
            f"{_LONG_STEP} times the usual step, ending at {rows_named(gaps)}"
        )
    return order


def _long_steps(times: Floats) -> NDArray[np.intp]:
    steps = np.diff(times)
    usual = np.median(steps[steps > 0]) if np.any(steps > 0) else math.inf
    return np.flatnonzero(steps > _LONG_STEP * usual)
