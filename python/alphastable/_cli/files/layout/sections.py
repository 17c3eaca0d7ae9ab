"""Telling apart the tables that stand one below the other in a sheet."""

from itertools import pairwise

import numpy as np

from .. import numbers
from ..cells import FIGURES, WORDS, Cells, Rows, Sheet
from ..model import Kind, Options
from ..times.written import is_date
from .kinds import cell_kind, kind_of

# A block with fewer rows of figures describes the table that follows it.
_MIN_ROWS = 10
# So does one of named facts, if a table this many times as long follows.
_LONGER = 5
# How far down the dates of a table that runs across may stand.
_TOP_ROWS = 10


def sections(rows: Rows) -> list[Rows]:
    """Cut the filled rows of a sheet before each heading that begins another table."""
    figures = rows.contents == FIGURES
    edges = (np.flatnonzero(figures[1:] != figures[:-1]) + 1).tolist()
    heading = {cells for _, cells in rows[: edges[0] if edges and not figures[0] else 0]}
    cuts = [0]
    for begin, end in pairwise(edges):
        if figures[begin]:
            continue
        apart = np.flatnonzero(np.diff(rows.places[begin - 1 : end]) > 1)
        if not apart.size and (end - begin < 2 or rows.widths[end] < 2):
            continue
        begin, last = begin + int(apart[0] if apart.size else 0), rows[begin - 1][1][0]
        run = {cells for _, cells in rows[begin:end]}
        following = rows[end][1]
        if any(_is_header(cells, len(following)) for cells in run) and (
            not run <= heading or _counts_otherwise(last, following[0])
        ):
            cuts.append(begin)
            heading = run
    return [rows[begin:end] for begin, end in pairwise([*cuts, len(rows)])]


def _is_header(cells: tuple[str, ...], width: int) -> bool:
    names = list(filter(None, cells))
    return len(names) >= max(width - 1, 1) and all(cell_kind(name) == "text" for name in names)


def _counts_otherwise(above: str, below: str) -> bool:
    """Do months such as 202401 give way to years, or the like?"""
    return (above + below).isdigit() and 4 <= min(len(above), len(below)) != max(
        len(above), len(below)
    )


def tables_among(blocks: list[Rows]) -> list[Rows]:
    """Return the blocks that are tables, and not lists of facts about one."""
    if len(blocks) == 1:
        return blocks
    sizes = [int(np.count_nonzero(block.contents == FIGURES)) for block in blocks]
    return [
        block
        for block, size in zip(blocks, sizes, strict=True)
        if is_table(size, max(sizes), kind_of(Cells(block, 0)))
    ]


def is_table(size: int, longest: int, first: Kind) -> bool:
    """Are `size` rows, whose first column is of this kind, data when beside the `longest`?"""
    return size >= min(_MIN_ROWS, longest) and (size * _LONGER > longest or first != "text")


def upright(rows: Rows, options: Options, notes: list[str]) -> Rows:
    """Turn a table whose dates run along a row, unless its columns can be meant as the samples."""
    if rows[:_TOP_ROWS].widths.max() <= _MIN_ROWS or not (
        options.ordered or len(rows) <= _MIN_ROWS
    ):
        return rows
    for top, (number, cells) in enumerate(rows[: min(_TOP_ROWS, len(rows) - 1)]):
        last = list(filter(None, cells))[-_MIN_ROWS:]
        if (
            len(last) == _MIN_ROWS
            and (all(map(is_date, last)) or _are_years(last))
            and cell_kind(rows[top + 1][1][0]) == "text"
            and not set(options.columns) & set(cells)
        ):
            notes.append(f"the dates run along row {number}, so rows and columns are exchanged")
            table = [row for _, row in rows[top:] if len(row) >= len(cells) - 1]
            sheet = Sheet.of(zip(*((*row, "")[: len(cells)] for row in table), strict=True))
            return sheet.rows()[sheet.contents >= WORDS]
    return rows


def _are_years(cells: list[str]) -> bool:
    years = [numbers.parse(cell, "point") or 0 for cell in cells if len(cell) == 4]
    return len(years) == len(cells) and set(np.diff(years)) in ({1}, {-1})
