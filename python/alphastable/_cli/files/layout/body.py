"""The rows of data: what stands among and below them, and whether they line up."""

import re
from collections.abc import Sequence

import numpy as np

from .. import numbers
from ..cells import EMPTY_CELLS, FIGURES, WORDS, Cells, Rows
from ..model import FileError, Floats, Kind, Mask, Row, counted, rows_named
from .kinds import matches, shown

_TOTAL = re.compile(r"((grand |sub-?)?total[es]?|sum|summe|somme|gesamt):?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(mean|average|avg|median|count|min|max|minimum|maximum|std|stdev|std dev)\.?:?", re.IGNORECASE
)
_TOTAL_INITIALS = list(b"tTsSgG")
# Remarks on this many rows get a note each.
_MAX_REMARKS = 8


def without_extras(
    body: Rows, above: Sequence[Row], kinds: Sequence[Kind], notes: list[str]
) -> Rows:
    """Leave out repeats of the rows `above`, and the totals and remarks below the data."""
    initials = Cells(body, 0).read("initial")
    repeats = np.zeros(len(body), bool)
    for _, cells in above:
        repeats |= _equal_to(cells, body, initials)
    totals = np.zeros(len(body), bool)
    for i in (i for i, kind in enumerate(kinds) if i == 0 or kind != "number"):
        first = Cells(body, i).read("initial") if i else initials
        if (lettered := first >= ord("A")).any():
            totals |= Cells(body, i).where(
                _TOTAL.fullmatch, lettered & np.isin(first, _TOTAL_INITIALS)
            )
    totals &= ~repeats & ~totals[:1]  # in the first row, the word is an ordinary label
    for what, found in (("header repeated", repeats), ("total", totals)):
        if found.any():
            notes.append(f"skipped the {what} in {rows_named(body.numbers[found])}")
    kept = body[~(repeats | totals)] if repeats.any() or totals.any() else body
    end = len(kept)
    while end > 1 and _is_footer(kept[:end], kinds):
        end -= 1
    if len(below := kept[end:]) > _MAX_REMARKS:
        notes.append(f"skipped {rows_named(below.numbers)} below the data")
    else:
        notes.extend(f"skipped row {row[0]} below the data: {shown(row)}" for row in below)
    return kept[:end]


def _equal_to(cells: Sequence[str], rows: Rows, initials: Floats) -> Mask:
    equal: Mask = initials == (cells[0].encode() or b"\0")[0]
    for i, cell in enumerate(cells):
        if equal.any():
            equal = Cells(rows, i).where(cell.__eq__, equal)
    return equal & (rows.widths == len(cells)) if equal.any() else equal


def _is_footer(rows: Rows, kinds: Sequence[Kind]) -> bool:
    cells = rows[-1][1]
    if any(_SUMMARY.fullmatch(cell) for cell in cells):
        # Unless it is an ordinary label, such as the name Max.
        return not any(_SUMMARY.fullmatch(cell) for cell in rows[0][1])
    if any(matches(cells, kinds)) or all(map(numbers.is_missing, cells)):
        return False
    if len(kinds) > 1 and not any(cells[1:]) and kinds[0] != "text":
        return True
    # Remarks may run over several lines below the blank one that sets them apart.
    last = len(rows) - 2
    while last and rows.contents[last] != FIGURES and not any(matches(rows[last][1], kinds)):
        last -= 1
    return bool(rows.places[-1] - rows.places[last] > len(rows) - 1 - last)


def checked_width(body: Rows, header: Row | None, usual: int) -> int:
    """Return the table's width. A row of another width would shift values between columns."""
    widest = len(header[1]) if header else usual
    narrowest = min(usual, widest)
    while header and narrowest and not header[1][narrowest - 1]:
        narrowest -= 1
    widths = body.widths
    wrong = widths < narrowest
    for i in range(widest, int(widths.max())):
        longer = np.flatnonzero(widths > i)
        wrong[longer] |= Cells(body[longer], i).where(bool)
        if wrong.any():
            break
    if wrong.any():
        number, cells = body[int(wrong.argmax())]
        expected = f"the header in row {header[0]} has" if header else "most rows have"
        hint = "; quote any value that holds the separator" if len(cells) > widest else ""
        raise FileError(f"{counted(len(cells), 'cell')}, but {expected} {widest}{hint}", number)
    if header and any(header[1][usual:]) and widths.max() <= usual:
        raise FileError(
            f"the header has {widest} cells, but the rows have {usual}; quote any name that holds "
            "the separator",
            header[0],
        )
    return widest


def with_blanks(body: Rows, width: int, notes: list[str]) -> Rows:
    """Note the empty rows among the data. In one column, a row of one empty cell is a value."""
    first, last = body.places[[0, -1]]
    if last - first + 1 == len(body):
        return body
    span = body.sheet.rows()[first : last + 1]
    blank = (span.contents == EMPTY_CELLS) & (span.widths == 1) & (width == 1)
    if (empty := span.numbers[(span.contents < WORDS) & ~blank]).size:
        notes.append(f"skipped empty {rows_named(empty)}; the rows around count as consecutive")
    return Rows(body.sheet, np.union1d(body.places, span.places[blank])) if blank.any() else body
