"""From a file to the series that are fitted: which columns, in which order, with what left out."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import dates, npy, numbers, workbook
from .encoding import decode
from .layout import find_table
from .model import (
    Column,
    FileError,
    Floats,
    Options,
    Series,
    Table,
    counted,
    fold,
    listed,
    quoted,
    rows_named,
    spread,
)
from .returns import check_prices, to_returns
from .source import read_bytes
from .text import split_rows

# Numbers under these names are dates: serial numbers, 20240131, or seconds since 1970.
_DATE_NAME = re.compile(r"(.*[ _])?(date|datetime|timestamp|datum|fecha|unix|epoch)")
# These may also be measurements, so they count only beside prices, and only if in sequence.
_TIME_NAME = re.compile(r"time|year|month|week|day|period|t")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
# Fewer values than this may add up to the last one by chance.
_MIN_SUMMANDS = 10


class _Found(NamedTuple):
    """Values in the file's order, and the indices that put them in time order."""

    names: list[str]
    columns: list[Floats]
    row_numbers: Sequence[int]
    order: NDArray[np.intp] | slice = slice(None)


def read_series(path: str, options: Options) -> Series:
    """Read the series that `options` ask for from `path`, or from standard input for '-'."""
    data = read_bytes(path)
    notes: list[str] = []
    if data.startswith(npy.MAGIC):
        found = _from_matrix(npy.read_matrix(data), options)
    else:
        found = _from_table(_table(data, options, notes), options, notes)
    names, columns, row_numbers, order = found
    if len(row_numbers) == 1 < len(names) and not options.columns:
        raise FileError("this is the only row of data; a series runs down a column", row_numbers[0])
    for name, values in zip(names, columns, strict=True):
        _check_values(values, name, row_numbers, options, notes)
    if options.returns:
        columns = [to_returns(prices[order], options.returns) for prices in columns]
    return Series(names, columns, notes)


def _from_matrix(matrix: Floats, options: Options) -> _Found:
    names = _distinct([""] * matrix.shape[1])
    chosen = _positions(options.columns, names) or range(len(names))
    row_numbers = range(1, len(matrix) + 1)
    return _Found([names[i] for i in chosen], [matrix[:, i] for i in chosen], row_numbers)


def _from_table(table: Table, options: Options, notes: list[str]) -> _Found:
    names = _distinct([column.name for column in table.columns])
    named = [replace(column, name=name) for column, name in zip(table.columns, names, strict=True)]
    chosen = _positions(options.columns, names)
    others = set(range(len(named))).difference(chosen) if len(named) > 1 else ()
    timing = sorted(i for i in others if _tells_time(named[i], options))
    chosen = chosen or _numeric(table, names, timing, notes)
    numeric = [c for i, c in enumerate(named) if c.kind == "number" and i not in timing]
    wanted, times = [named[i] for i in chosen], [named[i] for i in timing]
    columns = numbers.read_columns(wanted, numeric, table, options.decimal, notes)

    if all(map(_ends_in_its_sum, columns)) and not any(dates.is_date(c.cells[-1]) for c in times):
        notes.append(f"skipped row {table.row_numbers[-1]}, which is the sum of the rows above it")
        table = replace(table, row_numbers=table.row_numbers[:-1])
        columns = [values[:-1] for values in columns]
        times = [replace(column, cells=column.cells[:-1]) for column in times]

    found = _Found([column.name for column in wanted], columns, table.row_numbers)
    if options.returns and times:
        return found._replace(order=_time_order(times, table, options, notes))
    if dated := [column for column in times if column.kind == "date"]:
        _note_undated(dated[0], table.row_numbers, notes)
    return found


def _ends_in_its_sum(values: Floats) -> bool:
    """Is the last value a total that no label gives away?"""
    summands = values[:-1][np.abs(values[:-1]) > 0]
    with np.errstate(all="ignore"):
        total = summands.sum()
    return (
        len(summands) >= _MIN_SUMMANDS
        and 0 < abs(total) < math.inf
        and math.isclose(total, values[-1])
    )


def _table(data: bytes, options: Options, notes: list[str]) -> Table:
    if data.startswith(workbook.LEGACY_MAGIC):
        raise FileError("an .xls or password-protected workbook; save it as plain .xlsx or as CSV")
    if data.startswith(workbook.MAGIC):
        return _sheet(data, options.columns, notes)
    text = decode(data, options.columns, notes)
    if re.match(r"\s*(<[!?a-zA-Z]+[ >]|\{\s*\"|\[\s*[\[{])", text):
        raise FileError("this is HTML, XML or JSON; save the table as CSV")
    rows, separator = split_rows(text, options.decimal, notes)
    return replace(find_table(rows, options.columns, notes), separator=separator)


def _sheet(data: bytes, wanted: Sequence[str], notes: list[str]) -> Table:
    """Return the table of the first sheet that has one with the wanted columns."""
    sheets = workbook.read_sheets(data)
    failures = []
    for title, rows in sheets:
        sheet_notes: list[str] = []
        try:
            table = find_table(rows, wanted, sheet_notes)
            _positions(wanted, _distinct([column.name for column in table.columns]))
        except FileError as error:
            failures.append(f"sheet {quoted(title)}: {error}")
            continue
        if others := [quoted(other) for other, _ in sheets if other != title]:
            notes.append(f"read sheet {quoted(title)}, and not {listed(others)}")
        notes.extend(sheet_notes)
        return table
    raise FileError("; ".join(failures) or "the workbook is empty")


def _distinct(names: Sequence[str]) -> list[str]:
    """Name the unnamed columns, and tell namesakes apart, by their position."""
    tidy = [" ".join(name.split()) for name in names]
    repeated = {name for name, count in Counter(tidy).items() if count > 1}
    return [
        f"column {i}" if not name else f"{name} (column {i})" if name in repeated else name
        for i, name in enumerate(tidy, start=1)
    ]


def _positions(wanted: Sequence[str], names: Sequence[str]) -> list[int]:
    """Find columns by exact name, else by name in any case, else by position from 1."""
    plain = [fold(re.sub(r" \(column \d+\)$", "", name)) for name in names]
    positions = []
    for name in wanted:
        found = (
            [i for i, other in enumerate(names) if other == name]
            or [i for i, other in enumerate(plain) if other == fold(name)]
            or [i for i in range(len(names)) if str(i + 1) == name.strip()]
        )
        if not found:
            raise FileError(
                f"no column {quoted(name)}; the columns are {listed(list(map(quoted, names)))}"
            )
        if len(found) > 1:
            raise FileError(
                f"{quoted(name)} names columns {listed([i + 1 for i in found])}; "
                "give --column one of these numbers"
            )
        positions.append(found[0])
    return list(dict.fromkeys(positions))


def _tells_time(column: Column, options: Options) -> bool:
    name = fold(column.name)
    if column.kind == "date" or (column.kind != "empty" and _DATE_NAME.fullmatch(name)):
        return True
    if column.kind != "number":
        return column.kind == "text" and _TIME_NAME.fullmatch(name) is not None
    if all(map(_COMPACT_DATE.fullmatch, column.cells)):
        return True
    if options.returns and _TIME_NAME.fullmatch(name):
        values = numbers.any_reading(column.cells)
        return values is not None and dates.direction(values) != 0
    return False


def _numeric(
    table: Table, names: Sequence[str], timing: Sequence[int], notes: list[str]
) -> list[int]:
    """Return the positions of the columns to fit where the user named none."""
    chosen, passed_over = [], []
    for index, column in enumerate(table.columns):
        if index in timing and column.kind != "number":
            continue
        if column.kind == "empty" and not column.name:
            continue
        if index in timing:
            reason = "dates"
        elif column.kind != "number":
            reason = column.kind
        elif index == 0 and not column.name and len(names) > 1 and _counts_rows(column.cells):
            reason = "row numbers"
        else:
            chosen.append(index)
            continue
        passed_over.append(f"{quoted(names[index])} ({reason})")
    if not chosen:
        raise FileError(f"no column holds numbers: {listed(passed_over) or 'only dates'}")
    if passed_over:
        notes.append(f"not fitted: {listed(passed_over)}")
    return chosen


def _counts_rows(cells: Sequence[str]) -> bool:
    """Is this the index that pandas (from 0) or R (from 1) writes before the data?"""
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))


def _time_order(
    timing: Sequence[Column], table: Table, options: Options, notes: list[str]
) -> NDArray[np.intp]:
    clocks = [column for column in timing if all(map(dates.is_clock, spread(column.cells)))]
    days = [column for column in timing if column not in clocks]
    written = [column for column in days or clocks if column.kind == "date"]
    column = written[0] if written else max(days, key=lambda column: len(set(column.cells)))
    cells = column.cells
    if column.kind == "number" and not all(map(_COMPACT_DATE.fullmatch, cells)):
        (times,) = numbers.read_columns([column], [], table, options.decimal, notes)
    else:
        if days and clocks:
            cells = [f"{day} {clock}" for day, clock in zip(cells, clocks[0].cells, strict=True)]
        times = dates.read_times(cells, table.row_numbers, options.date_order)
    return dates.time_order(times, column.name, table.row_numbers, notes)


def _note_undated(column: Column, row_numbers: Sequence[int], notes: list[str]) -> None:
    """A row with a word in place of its date may be a total under a name that we do not know."""
    undated = [
        number
        for number, cell in zip(row_numbers, column.cells, strict=True)
        if not cell[:1].isdigit() and not dates.is_date(cell)
    ]
    if undated:
        notes.append(f"no date in column {quoted(column.name)} in {rows_named(undated)}; kept")


def _check_values(
    values: Floats, name: str, row_numbers: Sequence[int], options: Options, notes: list[str]
) -> None:
    """Refuse what cannot be fitted, and count what is missing."""
    column = f"column {quoted(name)}"
    if (infinite := np.flatnonzero(np.isinf(values))).size:
        raise FileError(f"the value in {column} is infinite", row_numbers[infinite[0]])
    if options.returns:
        check_prices(values, name, row_numbers)
    missing = [row_numbers[index] for index in np.flatnonzero(np.isnan(values)).tolist()]
    if missing and len(missing) == len(values):
        raise FileError(f"{column} has no values")
    if missing:
        notes.append(
            f"{column}: left out {counted(len(missing), 'missing value')} ({rows_named(missing)})"
            + (", and the returns on either side" if options.returns else "")
        )
