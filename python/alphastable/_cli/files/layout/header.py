"""Finding the header among the rows above the data, and naming the columns."""

import re
from collections import Counter
from collections.abc import Sequence

from .. import numbers
from ..cells import Rows
from ..model import Kind, Row, fold, listed, rows_named, spread
from ..times.written import is_date
from .kinds import is_data, matches, shown

_UNIT = re.compile(r"\(.*\)|\[.*\]|in .*|[-%$€£¥]|USD|EUR|GBP|JPY|CHF")
_LOOSE_NUMBER = re.compile(r"(?<![^\W\d_])(?<![\d_])\d")
_LEVEL_NAME = re.compile(r"(ticker|symbol)s?")
_MAX_LEVELS = 3
# A table whose first thousand rows all have a flaw has no better ones to be told from.
_TOP_ROWS = 1000


def find_header(
    rows: Rows, kinds: Sequence[Kind], wanted: Sequence[str], notes: list[str]
) -> tuple[list[Row], int]:
    """Return the rows of the header, and the index of the first row of data."""
    start = next((i for i, (_, cells) in enumerate(rows[:_TOP_ROWS]) if is_data(cells, kinds)), 0)
    header, first = _levels(rows, start, kinds, wanted)
    if not header:
        row, first = _one_row(rows, start, kinds, wanted, notes)
        header = [row] if row else []
    note_skipped([row for row in rows[:first] if row not in header], notes)
    return header, first


def note_skipped(rows: Sequence[Row], notes: list[str]) -> None:
    """Say which rows above the data are passed over."""
    if rows:
        notes.append(
            f"skipped {rows_named([row[0] for row in rows])} above the data: "
            + listed([shown(row) for row in rows])
        )


def headings(header: Sequence[Row], kinds: Sequence[Kind]) -> list[tuple[str, ...]]:
    """Return what stands above each column, the top row first."""
    width = len(kinds)
    levels = [(*(" ".join(c.split()) for c in cells), *[""] * width)[:width] for _, cells in header]
    if len(levels) < 2:
        return [tuple(level[i] for level in levels if level[i]) for i in range(width)]
    # A merged cell stands above the first of its columns only.
    levels[:-1] = (_carried(level, kinds) for level in levels[:-1])
    columns = [tuple(filter(None, cells)) for cells in zip(*levels, strict=True)]
    # Above the dates, the upper rows hold their own names.
    return [
        cells[-1:] if i == 0 and kinds[0] != "number" else cells for i, cells in enumerate(columns)
    ]


def names(columns: Sequence[tuple[str, ...]]) -> list[str]:
    """Name each column by those of its headings that tell it from the others, or by position."""
    depth = max(map(len, columns))
    full = [cells for cells in columns if len(cells) == depth]
    telling = [i for i in range(depth) if len({cells[i] for cells in full}) > 1] or [0]
    parts = (
        [cells[i] for i in telling] if cells[1:] and len(cells) == depth else cells
        for cells in columns
    )
    tidy = [" ".join(map(unbracketed, cells)) for cells in parts]
    repeated = {name for name, count in Counter(tidy).items() if count > 1}
    return [
        f"column {i}" if not name else f"{name} (column {i})" if name in repeated else name
        for i, name in enumerate(tidy, start=1)
    ]


def unbracketed(name: str) -> str:
    """Return '<CLOSE>' as 'CLOSE'."""
    return name[1:-1] if name.startswith("<") and name.endswith(">") else name


def _carried(cells: Sequence[str], kinds: Sequence[Kind]) -> tuple[str, ...]:
    carried = list(cells)
    for i in range(1 if kinds[0] == "number" else 2, len(carried)):
        carried[i] = carried[i] or carried[i - 1]
    return tuple(carried)


def _levels(
    rows: Rows, start: int, kinds: Sequence[Kind], wanted: Sequence[str]
) -> tuple[list[Row], int]:
    """Return a header of several rows, such as fields above tickers, if one row will not do."""
    values = [i for i, kind in enumerate(kinds) if kind == "number" and (i or "date" in kinds)]
    while start and any(map(is_date, rows[start - 1][1][:1])):
        start -= 1
    if start < 2 or not values:
        return [], start
    # pandas gives the name of the index a row of its own.
    last = rows[start - 1][1]
    index_row = bool(last[0]) and not any(last[1:]) and len(last) == len(kinds)
    header: list[Row] = []
    for row in reversed(rows[max(0, start - index_row - _MAX_LEVELS) : start - index_row]):
        cells = row[1]
        if len(cells) < len(kinds) or ("date" not in kinds and any(matches(cells, kinds))):
            break
        cells = _carried(cells, kinds) if header else cells
        if not all(cells[i] and not _UNIT.fullmatch(cells[i]) for i in values):
            break
        header.insert(0, row)
    if len(header) < 2:
        return [], start
    above = headings(header, kinds)
    columns = [above[i] for i in values]
    levels = [list(map(fold, level)) for level in zip(*columns, strict=False)]
    needed = (
        index_row
        or any(_LEVEL_NAME.fullmatch(fold(cells[0])) for _, cells in header)
        or any(level.count(fold(name)) > 1 for level in levels for name in wanted)
        or len(set(levels[-1])) < len(levels[-1])
    )
    if not needed or len(set(columns)) < len(columns):
        return [], start
    if index_row:
        header.append(rows[start - 1])
    return header, start


def _one_row(
    rows: Sequence[Row], start: int, kinds: Sequence[Kind], wanted: Sequence[str], notes: list[str]
) -> tuple[Row | None, int]:
    """Return the header, and the index of the first row of data, which may be before `start`."""
    if start == 0 and _has_numeric_names(rows, notes):
        return rows[0], 1
    # Rows next to the data that hold a value or only NAs are data with a flaw, not titles.
    first = start
    while first and _is_flawed_data(rows, first - 1, kinds):
        first -= 1
    if first == 0:
        # Names that are years or ticker numbers: 'date,7203,6758'.
        numeric_names = start > 0 and "date" in kinds and matches(rows[0][1], kinds)[:1] == [False]
        dated = any(is_date(cell) for cell in rows[0][1])
        return (rows[0], 1) if numeric_names and not dated else (None, 0)

    def rating(index: int) -> tuple[bool, bool, int, bool, int]:
        cells = map(unbracketed, rows[index][1])
        names = {fold(cell) for cell in cells if cell and not _UNIT.fullmatch(cell)}
        adjacent = rows[first - 1][0] - rows[index][0] == first - 1 - index
        prose = any(len(name.split()) > 2 or ":" in name for name in names)
        # Group names stand above a header. In one column, a second word is rather a unit or a slip.
        place = index if len(kinds) > 1 else -index
        return any(fold(name) in names for name in wanted), adjacent, len(names), not prose, place

    index = max(range(max(0, first - 3), first), key=rating)
    header: Row | None = rows[index]
    lone_title = len(rows[index][1]) == 1 < len(kinds) and not rating(index)[0]
    if lone_title and rows[index][0] + 1 < rows[first][0]:
        header = None
    return header, first


def _is_flawed_data(rows: Sequence[Row], index: int, kinds: Sequence[Kind]) -> bool:
    number, cells = rows[index]
    if all(map(numbers.is_missing, cells)):
        return True
    above = rows[index - 1][1] if index and rows[index - 1][0] == number - 1 else ()
    under_a_row = len(above) == len(cells) and bool(above[-1])
    if any(matches(cells, kinds)):
        # Under a mere title, 'date,7203,6758' is still a header.
        return index == 0 or under_a_row or "date" not in kinds or any(map(is_date, cells))
    # Something like 'about 296', right under what may be the header.
    values = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]
    if values and all(map(numbers.is_missing, values)) and "date" not in kinds:
        return under_a_row and len(cells) == len(kinds)
    return under_a_row and bool(values) and all(map(_LOOSE_NUMBER.search, values))


def _has_numeric_names(rows: Sequence[Row], notes: list[str]) -> bool:
    """Is the first row pandas' default header ',0,1,2'? Note any other that might be names."""
    number, cells = rows[0]
    positions = tuple(map(str, range(len(cells))))
    if len(cells) > 1 and cells == ("", *positions[:-1]):
        return True
    # A column that is filled in every other row would be filled in a first row of data.
    if len(cells) > 1 and not cells[0] and all(map(str.isdigit, cells[1:])) and len(rows) > 2:
        return all(row[0] for _, row in spread(rows[1:]))
    whole = [i for i, cell in enumerate(cells) if cell.isdigit()]
    below = [
        row[i] for _, row in spread(rows[1:] if whole else rows[:0]) for i in whole if i < len(row)
    ]
    if not below or any(cell.lstrip("-").isdigit() for cell in below):
        return False
    if len(cells) > 1 and cells == positions:
        notes.append(f"row {number} is taken as a header: {shown(rows[0])}")
        return True
    notes.append(f"row {number} is taken as data, not as a header: {shown(rows[0])}")
    return False
