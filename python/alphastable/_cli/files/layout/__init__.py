"""Finding the table in a file: its sheet, its header, its body, and what stands around them."""

from collections import Counter
from collections.abc import Callable, Mapping, Set
from typing import NamedTuple

import numpy as np

from ..cells import FIGURES, WORDS, Cells, Column, Rows, Sheet, Table
from ..model import FileError, Kind, Options, listed, sheet_called, spread
from . import body, header
from .kinds import has_value, kind_of, shown
from .sections import is_table, sections, tables_among, upright

# Raises `FileError` if a table lacks the columns that are asked for.
_Check = Callable[[Table], object]
# Below its list of sheets, a table of contents may have a few rows of dates and sources.
_MAX_FACTS = 10


class _Found(NamedTuple):
    title: str
    table: Table
    notes: list[str]
    size: int
    # The kind of its first column that is not empty.
    first: Kind


def first_table(
    sheets: Mapping[str, Sheet], options: Options, check: _Check, notes: list[str]
) -> Table:
    """Return the first table that passes `check`, and is not one of contents or of facts."""
    longest = max(int(np.count_nonzero(sheet.contents == FIGURES)) for sheet in sheets.values())
    found: list[_Found] = []
    failures = []
    for title, sheet in sheets.items():
        own: list[str] = []
        try:
            table = _first_in_sheet(sheet, options, check, own)
        except FileError as error:
            failures.append(f"{title}: {error}" if title else str(error))
            continue
        first = next((c for c in table.columns if c.kind != "empty"), table.columns[0]).kind
        found.append(_Found(title, table, own, _size(table, sheets.keys() - {title}), first))
        if len(found) == 1 and is_table(found[0].size, longest, first):
            break  # no other sheet can change the choice
    if not found:
        raise FileError("; ".join(spread(failures, 4)))
    longest = max(one.size for one in found)
    chosen = next((one for one in found if is_table(one.size, longest, one.first)), found[0])
    if others := [other for other in sheets if other != chosen.title]:
        notes.append(f"read {chosen.title}, and not {listed(others)}")
    notes.extend(chosen.notes)
    return chosen.table


def _size(table: Table, others: Set[str]) -> int:
    """Return the rows of data. A table without numbers has none, nor has a list of `others`."""
    for column in (c for c in table.columns if others and c.kind == "text"):
        named = [cell for cell in spread(column.cells) if sheet_called(cell) in others]
        if named and len(set(named)) == len(named) and len(table.rows) <= len(named) + _MAX_FACTS:
            return 0
    return len(table.rows) if any(column.kind == "number" for column in table.columns) else 0


def _first_in_sheet(sheet: Sheet, options: Options, check: _Check, notes: list[str]) -> Table:
    filled = sheet.rows()[sheet.contents >= WORDS]
    if not filled:
        raise FileError("the file is empty")
    blocks = sections(filled)
    tables = tables_among(blocks)
    failures = []
    for rows in tables:
        table_notes: list[str] = []
        table = _table(upright(rows, options, table_notes), options, table_notes)
        try:
            check(table)
        except FileError as error:
            failures.append(error)
            continue
        if rows is tables[0] and rows is not blocks[0]:
            header.note_skipped(filled[filled.places < rows.places[0]], notes)
        if len(tables) > 1 or rows is not blocks[-1]:
            others = [b for b in blocks if b is not rows and b.places[0] >= tables[0].places[0]]
            notes.append(
                f"read the table in rows {rows[0][0]} to {rows[-1][0]}, and not the "
                + listed([f"one from row {other[0][0]} ({shown(other[0])})" for other in others])
            )
        notes.extend(table_notes)
        return table
    raise failures[0]


def _table(rows: Rows, options: Options, notes: list[str]) -> Table:
    widths = Counter(len(cells) for _, cells in spread(rows) if has_value(cells))
    if not widths:
        raise FileError(f"there are no numbers; the first row is {shown(rows[0])}")
    usual = widths.most_common(1)[0][0]
    shaped = rows if (fits := rows.widths == usual).all() else rows[fits]
    kinds = [kind_of(Cells(shaped, i)) for i in range(usual)]

    heads, start = header.find_header(rows, kinds, options.columns, notes)
    data = body.without_extras(rows[start:], rows[:start] if heads else (), kinds, notes)
    if not data:
        raise FileError("there are no rows of data")
    width = body.checked_width(data, max(heads, key=lambda row: len(row[1]), default=None), usual)
    data = body.with_blanks(data, width, notes)

    cells = [Cells(data, i) for i in range(width)]
    kinds = list(map(kind_of, cells))
    headings = header.headings(heads, kinds)
    return Table(data, list(map(Column, header.names(headings), kinds, cells, headings)))
