"""From a file to the columns that a formula names, lined up row by row."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from . import columns, groups, series
from .cells import Column
from .formats import npy
from .layout import header
from .model import FileError, Indices, Options, Origin, counted, listed, quoted
from .returns import to_returns
from .times.finding import Timing

# Takes the names of a file's columns, and those for which a dot stands, to the names to read.
Chooser = Callable[[list[str], list[str]], list[str]]


class Frame(NamedTuple):
    """Numbers, or labels, by name. Only complete rows are here."""

    columns: dict[str, Any]
    origins: list[Origin]


def read_frames(path: str, options: Options, choose: Chooser) -> tuple[list[Frame], list[str]]:
    """Return a frame for each group, or one in all; and notes for the user."""
    notes: list[str] = []
    data = series.read_file(path, options, notes)
    texts: list[Column] = []
    if data.startswith(npy.MAGIC):
        matrix = npy.read_matrix(data)
        names = header.names([()] * matrix.shape[1])
        parts = series.from_matrix(matrix, replace(options, columns=choose(names, names)), notes)
    else:
        table = series.read_table(data, options, notes)
        every, by = table.columns, series.grouping(table, options)
        passed_over = {*by, *Timing(table, set(by), options).reasons}
        plain = [c.name for i, c in enumerate(every) if i not in passed_over and c.kind != "empty"]
        chosen = [every[i] for i in columns.named(choose([c.name for c in every], plain), every)]
        if dates := [column.name for column in chosen if column.kind == "date"]:
            raise FileError(f"column {quoted(dates[0])} holds dates, which a formula cannot use")
        texts = [column for column in chosen if column.kind == "text"]
        if not (numeric := [column.name for column in chosen if column.kind != "text"]):
            names = [quoted(column.name) for column in every]
            raise FileError(f"the formula names no numeric column; the columns are {listed(names)}")
        # A column that names several series is what a formula's terms are for.
        whole = options.by or (None if options.ordered else groups.ONE_SERIES)
        parts = series.from_table(table, replace(options, columns=numeric, by=whole), notes)
    if options.ordered:
        parts = series.in_time_order(parts, options, notes)
    if parts[0].group is None:
        parts = series.on_common_times(parts)
    by_group: dict[str | None, list[series.Part]] = {}
    for part in parts:
        by_group.setdefault(part.group, []).append(part)
    frames = [_frame(own, texts, options, notes) for own in by_group.values()]
    return frames, list(dict.fromkeys(notes))


def _frame(
    parts: list[series.Part], texts: list[Column], options: Options, notes: list[str]
) -> Frame:
    kind = options.returns
    found = {p.column: to_returns(p.values, kind) if kind else p.values for p in parts}
    complete = ~np.isnan(np.column_stack(list(found.values()))).any(axis=1)
    for column in texts:
        # A return takes the label of the row on which it ends.
        found[column.name] = _labels(column, parts[0].rows[bool(kind) :], options)
        complete &= found[column.name] != ""
    if lost := int(np.count_nonzero(~complete)):
        group = "" if parts[0].group is None else f" of group {quoted(parts[0].group)}"
        notes.append(f"the regression{group} leaves out {counted(lost, 'incomplete row')}")
    origins = [Origin(part.column, part.group, *series.span(part)) for part in parts]
    origins += [origins[0]._replace(column=column.name) for column in texts]
    return Frame({name: values[complete] for name, values in found.items()}, origins)


def _labels(column: Column, rows: Indices, options: Options) -> Any:
    """Return the labels in these rows of the file, with "" for a missing one."""
    labels, codes = groups.labels_of(column)
    known = np.array(["" if x in options.missing else x for x in labels], dtype=object)
    places = np.searchsorted(column.cells.rows.numbers, rows).clip(max=len(codes) - 1)
    return known[codes[places]]
