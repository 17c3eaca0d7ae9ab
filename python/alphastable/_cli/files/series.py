"""From a file to the series that are fitted: which columns, in which order, with what left out."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from . import columns, groups, missing, numbers
from .cells import Table
from .formats import npy, read_sheets, workbook
from .layout import first_table, header
from .model import (
    FileError,
    Floats,
    Indices,
    Labels,
    Options,
    Origin,
    Series,
    counted,
    listed,
    quoted,
    rows_named,
)
from .returns import check_prices, to_returns
from .source import read_bytes
from .times.finding import Timing
from .times.order import Order, Times, direction, time_order

# Fewer values than this may add up to the last one by chance.
_MIN_SUMMANDS = 10


@dataclass(frozen=True)
class Part:
    """The values of a column, or of one group in it, with their rows and times."""

    column: str
    values: Floats
    rows: Indices
    times: Times | None = None
    group: str | None = None

    def __getitem__(self, which: Order) -> "Part":
        times = None if self.times is None else self.times[which]
        return replace(self, values=self.values[which], rows=self.rows[which], times=times)


def read_series(path: str, options: Options) -> Series:
    """Read the series that `options` ask for from `path`, or from standard input for '-'."""
    notes: list[str] = []
    data = read_file(path, options, notes)
    if data.startswith(npy.MAGIC):
        parts = from_matrix(npy.read_matrix(data), options, notes)
    else:
        parts = from_table(read_table(data, options, notes), options, notes)
    if options.ordered:
        parts = in_time_order(parts, options, notes)
    one_column = len({part.column for part in parts}) == 1
    if options.joint and (one_column or parts[0].group is None):
        parts = on_common_times(parts)

    names = [
        part.column
        if part.group is None
        else part.group
        if one_column
        else f"{part.group} {part.column}"
        for part in parts
    ]
    names = header.names([(name,) for name in names]) if len(set(names)) < len(names) else names
    origins = [Origin(part.column, part.group, *span(part)) for part in parts]
    labels = [_labels(part, bool(options.returns)) for part in parts if options.rolling]
    values = [to_returns(p.values, options.returns) if options.returns else p.values for p in parts]
    return Series(names, values, origins, labels, list(dict.fromkeys(notes)))


def read_file(path: str, options: Options, notes: list[str]) -> bytes:
    data = read_bytes(path, notes)
    if options.sheet is not None and not data.startswith(workbook.MAGICS):
        raise FileError("--sheet needs a workbook, and this is none")
    return data


def read_table(data: bytes, options: Options, notes: list[str]) -> Table:
    sheets = read_sheets(data, options, notes)
    for sheet in sheets.values():
        sheet.missing = missing.words(options.missing)
    return first_table(
        sheets, options, lambda table: columns.named(options.columns, table.columns), notes
    )


def from_matrix(matrix: Floats, options: Options, notes: list[str]) -> list[Part]:
    if options.by not in (None, groups.ONE_SERIES):
        raise FileError("--by needs a table, and this is an array")
    headings: list[tuple[str, ...]] = [()] * matrix.shape[1]
    names, rows = header.names(headings), np.arange(1, len(matrix) + 1)
    chosen = columns.positions(options.columns, names, headings) or range(len(names))
    return _checked([Part(names[i], matrix[:, i], rows) for i in chosen], [], options, notes)


def from_table(table: Table, options: Options, notes: list[str]) -> list[Part]:
    every, rows = table.columns, table.rows.numbers
    by = grouping(table, options)
    chosen = [i for i in columns.named(options.columns, every) if i not in by]
    timing = Timing(table, {*chosen, *by}, options)
    passed_over: dict[int, str] = {}
    if not chosen:
        chosen, passed_over = columns.numeric(every, by, timing.reasons)
    if not chosen and passed_over.get(0) == "row numbers":
        chosen = [0]
        del passed_over[0]
    skipped = [f"{quoted(every[i].name)} ({reason})" for i, reason in passed_over.items()]
    if not chosen:
        raise FileError(f"no column holds numbers: {listed(skipped) or 'only dates'}")

    numeric = [c for i, c in enumerate(every) if c.kind == "number" and i not in timing.reasons]
    reader = numbers.Reader(numeric, options.decimal)
    parts, refusals = [], []
    for i, column in ((i, every[i]) for i in chosen):
        try:
            values = reader.read(column, notes)
        except FileError as error:
            if options.columns or not (text := numbers.text_among_codes(column.cells)):
                raise
            skipped.append(f"{quoted(column.name)} ({text})")
            refusals.append(error)
        else:
            parts.append(Part(column.name, values, rows, _times(timing, i, options)))
    # With nothing else to fit, that column was the data.
    if refusals and all(columns.unfit(p.values, rows, bool(options.returns)) for p in parts):
        raise refusals[0]
    if all(map(_ends_in_its_sum, parts)):
        notes.append(f"skipped row {rows[-1]}, which is the sum of the rows above it")
        parts = [part[:-1] for part in parts]
    labelling = [c for i, c in enumerate(every) if i not in timing.reasons]
    size = len(parts[0].rows)
    labelling = [replace(column, cells=column.cells[:size]) for column in labelling]
    parts = _checked(parts, skipped, options, notes)
    _note_times(parts[0], timing, table, options, notes)

    if by:
        found = groups.split(replace(every[by[0]], cells=every[by[0]].cells[:size]), notes)
        return [replace(part[which], group=label) for label, which in found for part in parts]
    prices = parts[-1].values if options.returns else None
    if options.by is None and (cause := groups.long_table(labelling, parts[0].times, prices)):
        if options.ordered:
            raise FileError(cause)
        notes.append(f"all rows are fitted together, but {cause}")
    return parts


def grouping(table: Table, options: Options) -> list[int]:
    """Return the position of the column that names the groups, if there is one."""
    if options.by in (None, groups.ONE_SERIES):
        return []
    return columns.named([options.by], table.columns)[:1]


def _times(timing: Timing, position: int, options: Options) -> Times | None:
    if options.ordered and options.rows is None:
        return timing.times(position)
    # The times only say what period was fitted, which is not worth a refusal.
    with suppress(FileError):
        return timing.times(position)
    return None


def _ends_in_its_sum(part: Part) -> bool:
    """Is the last value a total that no label gives away?"""
    if part.times is not None and part.times.dated and not math.isnan(part.times.values[-1]):
        return False
    above = part.values[:-1]
    counts = np.abs(above) > 0
    with np.errstate(all="ignore"):
        total = above.sum(where=counts)
    return bool(
        np.count_nonzero(counts) >= _MIN_SUMMANDS
        and 0 < abs(total) < math.inf
        and math.isclose(total, part.values[-1])
        # A huge value that comes twice swamps the others.
        and part.values[-1] not in above
    )


def _checked(
    parts: list[Part], skipped: list[str], options: Options, notes: list[str]
) -> list[Part]:
    """Return the parts to fit. Refuse what cannot be fitted, and count what is missing."""
    if len(parts[0].rows) == 1 < len(parts) and not options.columns:
        raise FileError(
            "this is the only row of data; a series runs down a column", parts[0].rows[0]
        )
    for part in parts:
        missing.clear(part.values, part.column, part.rows, options.missing, notes)
        if (infinite := np.isinf(part.values)).any():
            cause = f"the value in column {quoted(part.column)} is infinite"
            raise FileError(cause, part.rows[infinite.argmax()])
    if not options.columns and len(parts) > 1:
        judged = [(p, columns.unfit(p.values, p.rows, bool(options.returns))) for p in parts]
        if kept := [part for part, fault in judged if not fault]:
            skipped += [f"{quoted(part.column)} ({fault})" for part, fault in judged if fault]
            parts = kept
    if skipped:
        notes.append(f"not fitted: {listed(skipped)}")
    for part in parts:
        column = f"column {quoted(part.column)}"
        if options.returns:
            check_prices(part.values, part.column, part.rows)
        absent = part.rows[np.isnan(part.values)]
        if len(absent) == len(part.rows):
            raise FileError(f"{column} has no values")
        if absent.size:
            notes.append(
                f"{column}: left out {counted(len(absent), 'missing value')} ({rows_named(absent)})"
                + (", and the returns on either side" if options.returns else "")
            )
    return parts


def _note_times(
    part: Part, timing: Timing, table: Table, options: Options, notes: list[str]
) -> None:
    times = part.times
    if times is not None and not options.ordered:
        # A row with a word in place of its date may be a total under a name that we do not know.
        if (undated := part.rows[np.isnan(times.values)]).size:
            notes.append(f"no date in column {quoted(times.name)} in {rows_named(undated)}; kept")
    elif times is None and options.ordered and not options.rows and timing.reasons.get(0):
        index = numbers.any_reading(table.columns[0].cells)
        if index is not None and direction(index) < 0:
            raise FileError(
                f"column {quoted(table.columns[0].name)} counts down, and there are no dates; "
                "give --rows oldest-first or --rows newest-first"
            )


def in_time_order(parts: Sequence[Part], options: Options, notes: list[str]) -> list[Part]:
    if options.rows:
        return [part[:: 1 if options.rows == "oldest-first" else -1] for part in parts]
    orders: dict[tuple[str, str | None, int], Order] = {}
    ordered, what = [], "returns" if options.returns else "windows"
    side_by_side = len({part.times.name for part in parts if part.times is not None}) > 1
    for part in map(_without_padding, parts) if side_by_side else parts:
        if part.times is None:
            ordered.append(part)
            continue
        key = part.times.name, part.group, len(part.rows)
        if key not in orders:
            orders[key] = time_order(part.times, part.rows, what, notes)
        ordered.append(part[orders[key]])
    return ordered


def _without_padding(part: Part) -> Part:
    """Drop the empty rows that follow a series which stands beside a longer one."""
    if part.times is None or not math.isnan(part.times.values[-1]):
        return part
    filled = ~(np.isnan(part.times.values) & np.isnan(part.values))
    return part[: len(filled) - int(filled[::-1].argmax())]


def on_common_times(parts: list[Part]) -> list[Part]:
    """Line up series that each have their own dates, with NaN where one lacks a date."""
    timed = [part.times for part in parts if part.times is not None]
    if parts[0].group is None and len({times.name for times in timed}) < 2:
        return parts
    if len(timed) < len(parts) or any(times.unread for times in timed):
        raise FileError("a joint fit of groups needs dates by which to line them up")
    common = np.unique(np.concatenate([times.values for times in timed]))
    common = common[~np.isnan(common)]
    lined_up = []
    for part, times in zip(parts, timed, strict=True):
        known = ~np.isnan(times.values)
        places = np.searchsorted(common, times.values[known])
        if len(np.unique(places)) < len(places):
            raise FileError(f"{quoted(part.group or part.column)} has two values for one date")
        values, rows = np.full(len(common), np.nan), np.zeros(len(common), int)
        values[places], rows[places] = part.values[known], part.rows[known]
        shared = Times(times.name, common, True) if times.dated else None
        lined_up.append(replace(part, values=values, rows=rows, times=shared))
    return lined_up


def span(part: Part) -> tuple[str, ...]:
    """Return the first and the last time at which there is a value."""
    if part.times is None:
        return ()
    times = part.times.values
    if (absent := np.isnan(part.values) | np.isnan(times)).all():
        return ()
    if absent.any():
        times = np.ma.array(times, mask=absent)
    return part.times.shown(int(times.argmin())), part.times.shown(int(times.argmax()))


def _labels(part: Part, skipped: int) -> Labels:
    part = part[skipped:]
    if (times := part.times) is None:
        return Labels(part.rows, [f"row {row}" for row in part.rows])
    places = part.rows if times.unread else times.stamps() if times.dated else times.values
    return Labels(places, times.texts())
