"""Dates that are split over several columns: year, month, day, hour."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ..cells import Column
from ..model import DateOrder, Floats, fold
from . import numeric, written
from .months import month_of
from .order import DAY, drift

_NAMES = {
    "year": r"#?(year|yr|yy(yy)?|y|jahr|ann[eé]e|an|a[nñ]o|anno|jaar|år|rok|年|년|год)",
    "month": r"month|mon?|mth|mm|m|monat|mois|m[eê]s|mese|maand|period|月|월|месяц",
    "day": r"day|dd|dy|d|date|dom|doy|day.?of.?(month|year)|tag|jour|d[ií]a|giorno|dag|日|일|день",
    "quarter": r"quarter|qtr|q|quartal|trimestre",
    "week": r"week|wk|woche|kw|semaine|semana",
    "hour": r"hour|hr|hh|h|stunde|heure|hora",
    "minute": r"minute|min|mn|mi|mm",
    "second": r"second|sec|ss",
}
_RANGES = {
    "year": numeric.YEARS,
    "month": (1, 12),
    "day": (1, 366),
    "quarter": (1, 4),
    "week": (0, 53),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_CLOCK = ("hour", "minute", "second")
# Where the month and the day may stand, counted from the year.
_PLACES: list[tuple[DateOrder, int, int]] = [("ymd", 1, 2), ("dmy", -1, -2), ("mdy", -2, -1)]
_MIN_ROWS = 5

# Gives the whole numbers of the column at a position, or None.
Whole = Callable[[int], Floats | None]
# Each part's column and values.
Parts = dict[str, tuple[int, Floats]]


def named(columns: Mapping[int, Column], whole: Whole) -> Parts:
    """Return the columns whose names and values are those of a part of a date."""
    parts: Parts = {}
    for position, column in columns.items():
        name = re.sub(r"^(date|trade|obs)[ _.]?(?=.)", "", fold(column.name))
        for part in (p for p in _NAMES if p not in parts and re.fullmatch(_NAMES[p], name)):
            values = _from_words(column) if column.kind == "text" else whole(position)
            if values is not None and (
                numeric.within(values, _RANGES[part])
                or (part == "year" and len(name) > 1 and numeric.within(values, (0, 99)))
            ):
                parts[part] = position, values
                break
    return parts


def _from_words(column: Column) -> Floats | None:
    """Return the numbers of months by name, or of cells such as M01 and Q1."""
    texts, codes = column.cells.distinct()
    numbers = [
        int(text[1:]) if re.fullmatch(r"[MQWmqw]\d\d?", text) else month_of(text) for text in texts
    ]
    return np.array(numbers, float)[codes] if all(numbers) else None


def seconds_of_day(parts: Parts) -> Floats | None:
    if "hour" not in parts:
        return None
    return numeric.clock(*(parts[part][1] if part in parts else 0 for part in _CLOCK))


def days(parts: Parts) -> Floats | None:
    """Return the start of each row's day or period, if there is more than a year to tell it by."""
    values = {part: found for part, (_, found) in parts.items()}
    if "year" not in values:
        return None
    if "month" in values:
        return numeric.calendar(values["year"], values["month"], values.get("day", 1))
    if "quarter" in values:
        return numeric.calendar(values["year"], 3 * values["quarter"] - 2, 1)
    start = numeric.calendar(values["year"], 1, 1)
    for part, length in (("week", 7 * DAY), ("day", DAY)):
        if part in values and start is not None:
            return start + (values[part] - 1) * length
    return None


def unnamed(columns: Mapping[int, Column], whole: Whole, order: DateOrder | None) -> Parts:
    """Return a column of years and its neighbours, if together they run through a calendar."""
    for position, column in columns.items():
        if column.kind != "number" or len(column.cells[0]) != 4 or len(column.cells) < _MIN_ROWS:
            continue
        year = whole(position)
        if year is None or not numeric.within(year, numeric.YEARS):
            continue
        for group in _neighbours(position, year, whole, order):
            dated = [(parts, times) for parts in group if (times := days(parts)) is not None]
            steady = [pair for pair in dated if abs(drift(pair[1])) >= numeric.STEADY]
            if steady:
                times = written.settled([times for _, times in steady], column.cells, 0)
                return next(parts for parts, found in steady if found is times)
    return {}


def _neighbours(
    position: int, year: Floats, whole: Whole, order: DateOrder | None
) -> Iterator[list[Parts]]:
    """Yield the ways to read the columns beside a year: first with a day, then without."""

    def ways(places: Sequence[dict[str, int]]) -> list[Parts]:
        found = []
        for offsets in places:
            parts = {"year": (position, year)}
            for part, offset in offsets.items():
                if (values := whole(position + offset)) is not None:
                    parts[part] = position + offset, values
            if len(parts) > len(offsets):
                found.append(parts)
        return found

    yield ways([{"month": m, "day": d} for name, m, d in _PLACES if order in (None, name)])
    yield ways([{"month": 1}, {"month": -1}])
