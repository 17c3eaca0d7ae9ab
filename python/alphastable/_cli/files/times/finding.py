"""Which columns of a table tell the time, by their values first and their names second."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from .. import numbers
from ..cells import Column, Table
from ..model import FileError, Floats, Options, fold, quoted, spread
from . import numeric, parts, written
from .order import DAY, Times, direction, drift

# Numbers under these names are dates.
_DATE_NAME = re.compile(r"(.*[ _])?(date|datetime|timestamp|datum|fecha|unix|epoch)")
# These may also be measurements, so they count only where order matters, and if in sequence.
_TIME_NAME = re.compile(r"(.*[ _])?time|year|month|week|day|period|t|ts|zeit|temps")
_CLOCK_NAME = re.compile(r"(.*[ _])?time|hhmm(ss)?|uhrzeit|zeit|heure|hora")
_INDEX_NAME = re.compile(
    r"|unnamed: 0(\.\d)?|index|idx|level_0|row ?(names?|id)?|id|#|n[or]\.?|obs|observation|seq"
)
# Dates in an unknown language or calendar, or without a year.
_ODD_DATE = re.compile(
    r"\D*\d\d?\D{3,}(19|20)\d\d\D*|\D*(19|20)\d\d\D{3,}\d\d?\D*"
    r"|(\d{1,4}[-/.])?\d\d[-/.]\d\d( [\d:]+)?|\d\d?[- ][^\W\d]{3}|[^\W\d]{3}[- ]\d\d?"
)
_MONTH_AND_NUMBER = re.compile(r"[^\W\d]{3,}\.?[- ](\d\d)")
# How surely a column tells the time, the surest first.
_WRITTEN, _SPELT, _COUNTED, _CLOCK, _UNREAD = range(5)
# The `drift` of the days of the month in rows that are in sequence, up to weekly ones.
_DAYS_DRIFT = 0.4
_PROBES = 20


class _Source(NamedTuple):
    rank: int
    position: int
    read: Callable[[], Times]


class Timing:
    """The columns that are no data, with a reason for each, and the times that they give."""

    def __init__(self, table: Table, taken: Collection[int], options: Options) -> None:
        self._table, self._options = table, options
        free = (pair for pair in enumerate(table.columns) if pair[0] not in taken)
        self._columns = dict(free) if len(table.columns) > 1 else {}
        self._headed = any(column.headings for column in table.columns)
        self._values = cache(self._read)
        self.reasons: dict[int, str] = {}
        self._sources = sorted(self._find(), key=lambda source: source[:2])
        self._read_once = cache(lambda index: self._sources[index].read())
        self._values.cache_clear()

    def times(self, position: int) -> Times | None:
        """Return the times of the values in the column at `position`."""
        if not self._sources:
            return None
        # Series that stand side by side each have their dates before them, under one name.
        first = self._base_name(self._sources[0].position)
        own = [
            index
            for index, source in enumerate(self._sources)
            if source.position < position and self._base_name(source.position) == first
        ]
        return self._read_once(own[-1]) if own and own[-1] else self._finest

    @cached_property
    def _finest(self) -> Times:
        """The surest times, unless they repeat where another column's dates do not."""
        best = self._read_once(0)
        for index, source in enumerate(self._sources[1:], 1):
            if source.rank > _SPELT or np.all(np.diff(best.values) != 0):
                break
            other = self._read_once(index)
            if direction(other.values) and _different(other) > _different(best):
                best = other
        return best

    def _base_name(self, position: int) -> str:
        column = self._table.columns[position]
        name = column.headings[-1] if column.headings else f" {position}"
        return re.sub(r"(?<=\D)[._ ]*\d+$", "", fold(name))

    def _read(self, position: int) -> Floats | None:
        column = self._columns.get(position)
        values = numbers.any_reading(column.cells) if column and column.kind == "number" else None
        return None if values is None or np.isinf(values).any() else values

    def _sample(self, position: int) -> Floats | None:
        column = self._columns.get(position)
        if column is None or column.kind != "number":
            return None
        return numbers.any_reading(spread(column.cells, _PROBES))

    def _whole(self, position: int) -> Floats | None:
        sample = self._sample(position)
        values = self._values(position) if sample is not None and numeric.is_whole(sample) else None
        return values if values is not None and numeric.is_whole(values) else None

    def _find(self) -> Iterator[_Source]:
        columns = self._columns
        dates = [i for i, column in columns.items() if column.kind == "date"]
        clocks = [
            i for i in dates if all(map(written.is_clock, filter(None, spread(columns[i].cells))))
        ]
        days = [i for i in dates if i not in clocks]
        self.reasons |= dict.fromkeys(dates, "dates")
        split = parts.named(columns, self._whole)
        if parts.days(split) is None and not days:
            split = parts.unnamed(columns, self._whole, self._options.date_order) or split
        clock = cache(lambda: self._clock(clocks, split))

        sources = [self._written(i, clock) for i in days]
        if (starts := parts.days(split)) is not None:
            name = ", ".join(columns[i].name for i in sorted(i for i, _ in split.values()))
            sources.append(
                _Source(_SPELT, split["year"][0], lambda: Times(name, _at(starts, clock()), True))
            )
            self.reasons |= {i: "dates" for i, _ in split.values()}
        for i, column in columns.items():
            if i not in self.reasons and (source := self._other(i, column, clock, bool(days))):
                sources.append(source)
                self.reasons[i] = "dates"
        if any(source.rank <= _SPELT for source in sources):
            # A short name, such as d or h, is no proof by itself.
            self.reasons |= {i: "dates" for i, _ in split.values() if len(columns[i].name) > 3}
            self.reasons |= dict.fromkeys(self._numeric_clocks(), "dates")
            # The clock may be needed after the values read here have been dropped.
            clock()
        for i in takewhile(self._numbers_rows, count()):
            self.reasons.setdefault(i, "row numbers")
        yield from sources
        yield from (self._clock_alone(i) for i in clocks[:1])

    def _written(self, position: int, clock: Callable[[], Floats | None]) -> _Source:
        column = self._columns[position]

        def read() -> Times:
            if _lacks_years(column):
                return _by_digits(column)
            # Some dates are followed by a midnight that only the other column makes precise.
            own = any(re.search(r"[1-9]\d?:|:\d?[1-9]", cell) for cell in spread(column.cells))
            values = written.read_times(
                column.cells, None if own else clock(), self._options.date_order
            )
            return Times(column.name, values, True, column.cells)

        return _Source(_WRITTEN, position, read)

    def _numeric_clocks(self) -> list[int]:
        return [
            i
            for i, column in self._columns.items()
            if _CLOCK_NAME.fullmatch(fold(column.name))
            and (values := self._whole(i)) is not None
            and numeric.within(values, (0, 1000 * DAY))
            and (len(set(map(len, spread(column.cells)))) == 1 or abs(drift(values)) > _DAYS_DRIFT)
        ]

    def _clock(self, clocks: list[int], split: parts.Parts) -> Floats | None:
        """Return the time of day that a column other than the dates' gives."""
        if clocks:
            return np.nan_to_num(written.clock_seconds(self._columns[clocks[0]].cells))
        for values in map(self._whole, self._numeric_clocks()):
            return None if values is None else np.nan_to_num(numeric.time_of_day(values))
        return parts.seconds_of_day(split)

    def _clock_alone(self, position: int) -> _Source:
        column = self._columns[position]

        def read() -> Times:
            values = written.clock_seconds(column.cells)
            values[column.cells.where(numbers.is_missing)] = np.nan
            # Rows that are in sequence but for a few steps back pass midnight there.
            if abs(sense := drift(values)) >= numeric.STEADY:
                values[1:] += np.sign(sense) * DAY * np.cumsum(np.diff(values) * sense < -3600)
            return Times(column.name, values, False, column.cells)

        return _Source(_CLOCK, position, read)

    def _other(
        self, position: int, column: Column, clock: Callable[[], Floats | None], has_dates: bool
    ) -> _Source | None:
        """Return what a column that is not of written dates says of the time, if anything."""
        name, cells = fold(column.name), column.cells
        named, hinted = bool(_DATE_NAME.fullmatch(name)), bool(_TIME_NAME.fullmatch(name))
        if column.kind == "text":
            if named or hinted or all(map(_ODD_DATE.fullmatch, spread(cells, _PROBES))):
                return _Source(_UNREAD, position, lambda: _by_digits(column))
            return None
        sample = self._sample(position)
        if sample is None or (has_dates and self._options.columns and not (named or hinted)):
            return None
        first = not has_dates and "dates" not in self.reasons.values()
        large = np.fmin.reduce(np.abs(sample)) >= numeric.YEARS[0] or np.any(np.abs(sample) > 1e8)
        # Most columns are plainly data from a few of their cells, and need not be read twice.
        if not (
            named
            or hinted
            or (large and (numeric.is_whole(sample) or abs(drift(sample)) >= numeric.STEADY))
        ):
            return None
        if (values := self._values(position)) is None:
            return None
        if readings := numeric.compact(values, named, self._options.date_order):
            # A month is not its first day.
            shown = cells if numeric.within(values, (0, 999_999)) else None
            return _Source(
                _SPELT,
                position,
                lambda: Times(
                    column.name, _at(written.settled(readings, cells, 0), clock()), True, shown
                ),
            )
        if (seconds := numeric.epoch(values, named)) is not None and (
            named or not has_dates or numeric.is_whole(sample)
        ):
            return _Source(_SPELT, position, lambda: Times(column.name, seconds, True))
        counts = first and numeric.counts(values)
        # Other programs count from other days, so these are shown as they are written.
        if numeric.within(values, numeric.SERIALS) and (
            named or (counts and not self._is_index(column))
        ):
            return _Source(
                _SPELT,
                position,
                lambda: Times(column.name, _at(numeric.serial(values), clock()), True, cells),
            )
        if (
            named
            or (
                counts
                and (
                    numeric.within(values, numeric.YEARS)
                    or numeric.compact(values // 100 * 100 + 1, True, "ymd")
                )
            )
            or (hinted and self._options.ordered and direction(values) and not has_dates)
        ):
            return _Source(_COUNTED, position, lambda: Times(column.name, values, False, cells))
        return None

    def _is_index(self, column: Column) -> bool:
        """Does the header call a column an index, or leave it alone without a name?"""
        return self._headed and bool(_INDEX_NAME.fullmatch(fold(" ".join(column.headings))))

    def _numbers_rows(self, position: int) -> bool:
        """Is a column an index, as pandas and R write one before the data?"""
        sample = self._sample(position)
        if sample is None or not (numeric.is_whole(sample) or abs(drift(sample)) == 1):
            return False
        column, values = self._columns[position], self._values(position)
        if values is None:
            return False
        if self._is_index(column) and numeric.is_whole(values):
            return not column.headings or len(np.unique(values)) == len(values)
        # A counter with a name of its own may be a term of a formula, but is never a price.
        if position or (self._headed and not self._options.ordered):
            return False
        from_the_start = values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))
        return from_the_start or numeric.counts(values)


def _lacks_years(column: Column) -> bool:
    """Is the number in 'Jan 05' a day? As a year it would seldom end at 30 or 31."""
    found = [_MONTH_AND_NUMBER.fullmatch(cell) for cell in spread(column.cells)]
    return all(found) and max(int(match[1]) for match in found if match) in (30, 31)


def _at(days: Floats, clock: Floats | None) -> Floats:
    """Return whole days at a time of day; other times as they are."""
    return days if clock is None or np.any(days % DAY > 0) else days + clock


def _different(times: Times) -> int:
    return len(np.unique(times.values))


def _by_digits(column: Column) -> Times:
    """Return times that only run one way, as the numbers in dates that cannot be read do."""
    texts, codes = column.cells.distinct()
    found = [list(map(float, re.findall(r"\d{1,9}", text))) for text in texts]
    most = max(map(len, found))
    fields = np.array([row if len(row) == most else [np.nan] * most for row in found])[codes].T
    years = [drift(field) for field in fields if numeric.within(field, numeric.YEARS)]
    drifts = [d for d in years if abs(d) == 1] or list(map(drift, fields))
    senses = {float(np.sign(d)) for d in drifts if abs(d) >= _DAYS_DRIFT} if most else {1.0}
    if len(senses) != 1:
        raise FileError(
            f"dates like {quoted(texts[0])} in column {quoted(column.name)} cannot be read; "
            "give --rows oldest-first or --rows newest-first",
            column.cells.rows.numbers[0],
        )
    values = senses.pop() * np.arange(len(codes), dtype=np.float64)
    return Times(column.name, values, False, column.cells, unread=True)
