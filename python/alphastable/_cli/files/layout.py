"""Finding the table among the rows: its header, its body, and what stands around them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import filterfalse, islice

from . import dates, numbers
from .model import (
    Cells,
    Column,
    FileError,
    Kind,
    Row,
    Table,
    counted,
    fold,
    listed,
    quoted,
    rows_named,
    spread,
)

_TOTAL = re.compile(r"((grand |sub-?)?total[es]?|sum|summe|somme|gesamt):?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(mean|average|avg|median|count|min|max|minimum|maximum|std|stdev|std dev)\.?:?", re.IGNORECASE
)
_UNIT = re.compile(r"\(.*\)|\[.*\]|in .*|[-%$€£¥]|USD|EUR|GBP|JPY|CHF")
_LOOSE_NUMBER = re.compile(r"(?<![^\W\d_])(?<![\d_])\d")
_KIND_SAMPLE = 30  # cells from which a column's kind is told


def find_table(rows: Sequence[Row], wanted: Sequence[str], notes: list[str]) -> Table:
    """Return the table in `rows`. `wanted` are column names that the header should hold."""
    filled = [row for row in rows if any(row[1])]
    if not filled:
        raise FileError("the file is empty")
    width = Counter(len(cells) for _, cells in spread(filled) if _has_value(cells)).most_common(1)
    if not width:
        raise FileError(f"there are no numbers; the first row is {_shown(filled[0])}")
    shaped = [cells for _, cells in filled if len(cells) == width[0][0]]
    kinds = [_kind([cells[i] for cells in shaped]) for i in range(width[0][0])]

    start = next((i for i, (_, cells) in enumerate(filled) if _is_data(cells, kinds)), 0)
    header, start = _header(filled, start, kinds, wanted, notes)
    body = _without_extras(filled[start:], header, kinds, notes)
    if not body:
        raise FileError("there are no rows of data")
    size = _checked_width(body, header, len(kinds))
    if size == 1:
        # Here a row with one empty cell is a missing value, and only a bare line is an empty row.
        blanks = [row for row in rows if row[1] == ("",) and body[0][0] < row[0] < body[-1][0]]
        body = sorted(body + blanks) if blanks else body
    _note_empty_rows(rows, body, size, notes)

    padding = ("",) * size
    whole_rows = [cells if len(cells) >= size else cells + padding for _, cells in body]
    names = (header[1] if header else ()) + padding
    by_column = ([cells[i] for cells in whole_rows] for i in range(size))
    columns = [Column(names[i], _kind(cells), cells) for i, cells in enumerate(by_column)]
    return Table(columns, [number for number, _ in body])


def _cell_kind(cell: str) -> Kind:
    if numbers.is_missing(cell):
        return "empty"
    return "number" if numbers.is_number(cell) else "date" if dates.is_date(cell) else "text"


def _kind(cells: Sequence[str]) -> Kind:
    """Return what most cells of a column hold; values win a tie against text."""
    sample = cells[:: max(1, len(cells) // _KIND_SAMPLE)]
    present = [cell for cell in sample if not numbers.is_missing(cell)]
    if len(present) < len(sample) / 2:
        present = list(islice(filterfalse(numbers.is_missing, cells), _KIND_SAMPLE))
    counts = Counter(map(_cell_kind, present))
    ranked: tuple[Kind, ...] = ("empty", "number", "date", "text")
    return max(ranked, key=counts.__getitem__)


def _has_value(cells: Cells) -> bool:
    return any(map(numbers.is_number, cells))


def _matches(cells: Cells, kinds: Sequence[Kind]) -> list[bool]:
    """For each filled cell in a column of numbers or dates: does it hold one?"""
    return [
        found == kind
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in ("number", "date") and (found := _cell_kind(cell)) != "empty"
    ]


def _is_data(cells: Cells, kinds: Sequence[Kind]) -> bool:
    matches = _matches(cells, kinds)
    return len(cells) >= len(kinds) and bool(matches) and all(matches)


def _shown(row: Row) -> str:
    return quoted(" ".join(filter(None, row[1])))


def _header(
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
        numeric_names = start > 0 and "date" in kinds and _matches(rows[0][1], kinds)[:1] == [False]
        dated = any(dates.is_date(cell) for cell in rows[0][1])
        return (rows[0], 1) if numeric_names and not dated else (None, 0)

    def rating(index: int) -> tuple[bool, bool, int, bool, int]:
        names = {fold(cell) for cell in rows[index][1] if cell and not _UNIT.fullmatch(cell)}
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
    if skipped := [row for row in rows[:first] if row is not header]:
        notes.append(
            f"skipped {rows_named([row[0] for row in skipped])} above the data: "
            + listed([_shown(row) for row in skipped])
        )
    return header, first


def _is_flawed_data(rows: Sequence[Row], index: int, kinds: Sequence[Kind]) -> bool:
    number, cells = rows[index]
    if all(map(numbers.is_missing, cells)):
        return True
    above = rows[index - 1][1] if index and rows[index - 1][0] == number - 1 else ()
    under_a_row = len(above) == len(cells) and bool(above[-1])
    if any(_matches(cells, kinds)):
        # Under a mere title, 'date,7203,6758' is still a header.
        return index == 0 or under_a_row or "date" not in kinds or any(map(dates.is_date, cells))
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
    whole = [i for i, cell in enumerate(cells) if cell.isdigit()]
    below = [row[i] for _, row in spread(rows[1:]) for i in whole if i < len(row)]
    if not below or any(cell.lstrip("-").isdigit() for cell in below):
        return False
    if len(cells) > 1 and cells == positions:
        notes.append(f"row {number} is taken as a header: {_shown(rows[0])}")
        return True
    notes.append(f"row {number} is taken as data, not as a header: {_shown(rows[0])}")
    return False


def _without_extras(
    body: Sequence[Row], header: Row | None, kinds: Sequence[Kind], notes: list[str]
) -> list[Row]:
    """Leave out repeated headers, and the totals and remarks below the data."""
    kept = [row for row in body if not header or row[1] != header[1]]
    if header and len(kept) < len(body):
        repeats = [number for number, cells in body if cells == header[1]]
        notes.append(f"skipped the header repeated in {rows_named(repeats)}")
    labels = [i for i, kind in enumerate(kinds) if i == 0 or kind != "number"]
    totals = {
        number
        for i in labels
        for number, cells in kept
        if i < len(cells) and cells[i][:1].isalpha() and _TOTAL.fullmatch(cells[i])
    }
    if totals and kept[0][0] not in totals:  # in the first row, the word is an ordinary label
        notes.append(f"skipped the total in {rows_named(sorted(totals))}")
        kept = [row for row in kept if row[0] not in totals]
    below = []
    while len(kept) > 1 and _is_footer(kept, kinds):
        below.append(kept.pop())
    notes.extend(f"skipped row {row[0]} below the data: {_shown(row)}" for row in below[::-1])
    return kept


def _is_footer(rows: Sequence[Row], kinds: Sequence[Kind]) -> bool:
    number, cells = rows[-1]
    if any(_SUMMARY.fullmatch(cell) for cell in cells):
        # Unless it is an ordinary label, such as the name Max.
        return not any(_SUMMARY.fullmatch(cell) for cell in rows[0][1])
    if any(_matches(cells, kinds)) or all(map(numbers.is_missing, cells)):
        return False
    set_apart = rows[-2][0] < number - 1
    return set_apart or (len(kinds) > 1 and not any(cells[1:]) and kinds[0] != "text")


def _checked_width(body: Sequence[Row], header: Row | None, usual: int) -> int:
    """Return the table's width. A row of another width would shift values between columns."""
    widest = len(header[1]) if header else usual
    narrowest = min(usual, widest)
    while header and narrowest and not header[1][narrowest - 1]:
        narrowest -= 1
    for number, cells in body:
        if len(cells) < narrowest or any(cells[widest:]):
            expected = f"the header in row {header[0]} has" if header else "most rows have"
            hint = "; quote any value that holds the separator" if len(cells) > widest else ""
            raise FileError(f"{counted(len(cells), 'cell')}, but {expected} {widest}{hint}", number)
    if header and any(header[1][usual:]) and all(len(cells) <= usual for _, cells in body):
        raise FileError(
            f"the header has {widest} cells, but the rows have {usual}; quote any name that holds "
            "the separator",
            header[0],
        )
    return widest


def _note_empty_rows(rows: Sequence[Row], body: Sequence[Row], size: int, notes: list[str]) -> None:
    empty = [
        number
        for number, cells in rows
        if not any(cells) and body[0][0] < number < body[-1][0] and (size, cells) != (1, ("",))
    ]
    if empty:
        notes.append(f"skipped empty {rows_named(empty)}; the rows around count as consecutive")
