"""Choosing the columns to fit."""

from collections.abc import Mapping, Sequence

import numpy as np

from .cells import Column
from .layout.header import unbracketed
from .model import FileError, Floats, Indices, fold, listed, quoted
from .times.numeric import is_counter

# Dividends and splits are rarer than this; the prices that anyone fits move more often.
_RARE = 0.05


def positions(
    wanted: Sequence[str], names: Sequence[str], headings: Sequence[tuple[str, ...]]
) -> list[int]:
    """Find columns by exact name, else by name in any case, else by position from 1.

    Under a header of several rows, a heading stands for all the columns below it.
    """
    known = [
        {fold(unbracketed(text)) for text in (name, *cells, " ".join(cells), " ".join(cells[::-1]))}
        for name, cells in zip(names, headings, strict=True)
    ]
    chosen: list[int] = []
    for name in wanted:
        found = (
            [i for i, other in enumerate(names) if other == name]
            or [i for i, others in enumerate(known) if fold(unbracketed(name)) in others - {""}]
            or [i for i in range(len(names)) if str(i + 1) == name.strip()]
        )
        if not found:
            raise FileError(
                f"no column {quoted(name)}; the columns are {listed(list(map(quoted, names)))}"
            )
        if len(found) > 1 and any(len(headings[i]) < 2 for i in found):
            raise FileError(
                f"{quoted(name)} names columns {listed([i + 1 for i in found])}; "
                "give --column one of these numbers"
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def named(wanted: Sequence[str], columns: Sequence[Column]) -> list[int]:
    """Return the positions of the columns that `wanted` name."""
    return positions(wanted, [c.name for c in columns], [c.headings for c in columns])


def numeric(
    columns: Sequence[Column], taken: Sequence[int], reasons: Mapping[int, str]
) -> tuple[list[int], dict[int, str]]:
    """Return the columns to fit where the user named none, and why others are passed over."""
    chosen, passed_over = [], {}
    for index, column in enumerate(columns):
        if index in taken or (column.kind == "empty" and not column.headings):
            continue
        if column.kind != "number":
            if index not in reasons:
                passed_over[index] = str(column.kind)
        elif index in reasons:
            passed_over[index] = reasons[index]
        else:
            chosen.append(index)
    return chosen, passed_over


def unfit(values: Floats, rows: Indices, prices: bool) -> str | None:
    """Return why a column that nobody asked for by name is no series, if it is none."""
    present = np.count_nonzero(~np.isnan(values))
    if not present:
        return "empty"
    if is_counter(values):
        return "row numbers"
    if np.count_nonzero(values == 0) > (1 - _RARE) * present:
        return "nearly all zero"
    if prices and (wrong := values <= 0).any():
        return f"no prices: {values[wrong.argmax()]:g} in row {rows[wrong.argmax()]}"
    if prices and np.count_nonzero(np.abs(np.diff(values)) > 0) < _RARE * (present - 1):
        return "hardly ever changes"
    return None
