"""Delimited text to a sheet.

`csv.Sniffer` takes a decimal comma for a separator, so each separator is tried on a sample here
and judged by the table that it gives.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, takewhile

import numpy as np
from alphastable_rs import _native

from .. import numbers
from ..cells import BARE_LINE, Sheet
from ..model import FileError, Mark, counted, quoted, rows_named, spread
from ..times.written import is_date

# These hardly ever stand inside a value, as commas and spaces do.
_PLAIN_SEPARATORS = ("\t", ";", "|")
_ALIGNED = "  "  # runs of two or more spaces, which leave 'Adj Close' in one piece
_SEPARATORS = (*_PLAIN_SEPARATORS, ",", " ", _ALIGNED)
_ONE_COLUMN = "\x1f"

_EXCEL_HINT = re.compile(rb'"?sep=([^\n"\x80-\xff])"?[ \t\r]*(?=\n)', re.IGNORECASE)
_MARKUP = re.compile(rb"\s*<([!?]|[a-zA-Z]+( [^>]*=[^>]*)?>[^,;\t|\n]*<|(html|table)\b)", re.I)
_COMMENT = re.compile(rb"^#[ \t].*", re.MULTILINE)
# The bars around a Markdown table, and the rule below its header.
_MARKDOWN_RULE = re.compile(rb"^\|?[ :]*-{2,}[-| :]*\|[-| :\r]*$", re.MULTILINE)
# How far down and across to look for the header and the values.
_TOP_LINES, _TOP_CELLS = 100, 20
# The lines of the sample are found by their place in bytes, so that no other is looked at.
_SAMPLE_LINES, _SMALL_FILE = 200, 2**16
# A lone line with fewer numbers may as well be one row of a table.
_MIN_IN_LINE = 10
# No spreadsheet is a tenth as wide.
_MAX_COLUMNS = 200_000


def read_sheet(text: bytes, decimal: Mark | None, notes: list[str]) -> Sheet:
    """Return every row of the text, each with the number of the line on which it begins."""
    if _MARKUP.match(text):
        raise FileError("this is HTML or XML; save the table as CSV")
    text = _without_decoration(text, notes)
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1].decode(), text[hint.end() :]
    elif column := _down_a_column(text, decimal):
        notes.append("the one line is read as a series, and its values are counted as rows")
        separator, text = _ONE_COLUMN, column
    else:
        separator = _separator(*_samples(text), decimal)
    if separator == _ALIGNED:
        cells = (re.split(rb"\s{2,}", line.strip()) for line in text.split(b"\n"))
        separator, text = _ONE_COLUMN, b"\n".join(map(_ONE_COLUMN.encode().join, cells))
    elif separator == " ":
        text = text.replace(b"\t", b" ")
    sheet = Sheet(text, separator)
    if separator != "," and _has_row_names(text, sheet):
        sheet = Sheet(b'""' + separator.encode() + text, separator)
    if (line := sheet.grid.stray_quote) is not None:
        raise FileError("a quote is unmatched", line)
    if sheet.lines[-1] > len(sheet.lines):
        notes.extend(
            f"lines {sheet.lines[i]} to {sheet.lines[i + 1] - 1} are one row, joined by quotes"
            for i in np.flatnonzero(np.diff(sheet.lines) > 1)
        )
    return sheet


def _without_decoration(text: bytes, notes: list[str]) -> bytes:
    """Empty the lines that are comments, or Markdown's fences and rules."""
    if b"#" in text:
        text = _without_comments(text, notes)
    if b"`" in text:
        text = re.sub(rb"(?m)^```.*", b"", text)
    if _MARKDOWN_RULE.search(text, 0, _SMALL_FILE):
        text = re.sub(rb"(?m)^ *\||\|[ \r]*$", b"", _MARKDOWN_RULE.sub(b"", text))
    return text


def _without_comments(text: bytes, notes: list[str]) -> bytes:
    """Empty the lines that start with '# ', except a header as `numpy.savetxt` writes it."""
    comments, line, seen = [], 1, 0
    for match in _COMMENT.finditer(text):
        line, seen = line + text.count(b"\n", seen, match.start()), match.start()
        comments.append((line, match))
    if leading := sum(line == place for place, (line, _) in enumerate(comments, 1)):
        last = comments[leading - 1][1]
        words = re.split(r"[\s,;]+", last[0].decode().strip())[1:]
        if not all(map(numbers.is_number, words)):
            text = text[: last.start()] + text[last.start() + 2 :]
            del comments[leading - 1]
    if not comments:
        return text
    notes.append(f"skipped the comment in {rows_named([line for line, _ in comments])}")
    return _COMMENT.sub(b"", text)


def _down_a_column(text: bytes, decimal: Mark | None) -> bytes | None:
    """If the text is one long line of numbers, return it with a line for each."""
    if text[:_SMALL_FILE].strip().count(b"\n") or b"\n" in (line := text.strip()):
        return None
    head = line[:_SMALL_FILE].decode(errors="ignore")
    for separator in (*_PLAIN_SEPARATORS, ", ", " ", *([] if decimal == "comma" else ",")):
        cells = [cell.strip(' "') for cell in head.split(separator, _TOP_LINES)[:_TOP_LINES]]
        # The first may be the name.
        values = [cell for cell in cells[1:] if not numbers.is_missing(cell)]
        if len(values) >= _MIN_IN_LINE - 1 and all(map(numbers.is_number, values)):
            if separator == " ":
                return b"\n".join(line.split())
            return line.replace(separator.encode(), b"\n")
    return None


def _samples(text: bytes) -> tuple[list[str], list[str]]:
    """Return the first lines, and filled lines from all over."""
    if len(text) <= _SMALL_FILE:
        lines = text.split(b"\n")
    else:
        lines, end = [], 0
        while end < len(text):
            start, end = end, text.find(b"\n", end) + 1 or len(text)
            lines.append(text[start:end])
            if len(lines) >= _TOP_LINES:
                end = text.find(b"\n", end + len(text) // _SAMPLE_LINES) + 1 or len(text)
    for line in lines:
        if len(line) > _MAX_COLUMNS and (count := max(map(line.count, b"\t;|, "))) > _MAX_COLUMNS:
            raise FileError(f"a line has {counted(count + 1, 'cell')}; a series runs down a column")
    decoded = [line.decode().rstrip("\r\n") for line in lines]
    return decoded, spread([line for line in decoded if line.strip(" \t,;")])


def _has_row_names(text: bytes, sheet: Sheet) -> bool:
    """R's `write.table` starts each row with a quoted name, for which the header has no cell."""
    if not text.startswith(b'"'):
        return False
    widths = sheet.widths[sheet.contents != BARE_LINE]
    return bool(np.all(widths[1:] == widths[0] + 1)) and text.count(b'\n"') == len(widths) - 1


def _split(lines: Sequence[str], separator: str) -> list[tuple[str, ...]]:
    """Split sample lines one by one, so that a stray quote spoils only its own."""

    def cells(line: str) -> list[str]:
        if separator == _ALIGNED:
            return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]
        line = line.replace("\t", " ") if separator == " " else line
        return _native.Grid(f"{line}\n".encode(), ord(separator), _MAX_COLUMNS).row(0)

    return [tuple(map(str.strip, cells(line))) for line in lines]


def _separator(lines: Sequence[str], sample: Sequence[str], decimal: Mark | None) -> str:
    if not sample:
        raise FileError("the file is empty")
    top = [line for line in lines if line.strip(" \t,;")][:_TOP_LINES]
    present = [sep for sep in _SEPARATORS if any(sep in line for line in sample)]
    ratings = {sep: rating for sep in present if (rating := _rating(top, sample, sep))}
    if not ratings:
        return _ONE_COLUMN
    best = max(ratings, key=ratings.__getitem__)
    whole = [line.strip() for line in sample if numbers.is_number(line.strip())]
    if best in _PLAIN_SEPARATORS or 2 * len(whole) <= len(sample):
        return best

    # Lines like '12,5' or '1 250' are one number each, or two.
    if best == "," and decimal == "comma":
        return _ONE_COLUMN
    header_agrees = ratings[best][0]
    if header_agrees:
        return best
    first = next(index for index, line in enumerate(lines) if numbers.is_number(line.strip()))
    has_header = first > 0 and lines[first - 1].strip() and not _is_numeric(lines[first - 1], best)
    if has_header or not _is_numeric(whole[0], best):
        return _ONE_COLUMN
    if any(_is_numeric(line, best) and not numbers.is_number(line.strip()) for line in sample):
        return best
    if decimal == "point" and any(numbers.parse(line, "point") is None for line in whole):
        return best
    if len({len(cells) for cells in _split(whole, best)}) > 1:
        return _ONE_COLUMN
    fix = "add a header" + (", or give --decimal comma or point" if best == "," else "")
    raise FileError(
        f"{quoted(lines[first])} may be one number or several columns; {fix}", first + 1
    )


def _is_numeric(line: str, separator: str) -> bool:
    return all(map(numbers.is_number, _split([line], separator)[0]))


def _rating(
    top: Sequence[str], sample: Sequence[str], separator: str
) -> tuple[bool, bool, float] | None:
    """Rate a separator, or return None if it leaves most lines whole.

    In order of weight: the header has as many cells as the data rows; the separator is a plain
    one; the share of cells that are values.
    """
    rows = _split(sample, separator)
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width < 2:
        return None
    body = [cells for cells in rows if len(cells) == width]
    values = [numbers.is_number(c) or is_date(c) for row in body for c in row[:_TOP_CELLS]]
    above = takewhile(
        lambda cells: len(cells) != width or not any(map(numbers.is_number, cells)),
        _split(top, separator),
    )
    # The header is next to the data, or has one row of units between. A title can be split by
    # spaces into any number of words, so there only the last line counts.
    nearest = islice(reversed(list(above)), 1 if separator == " " else 2)
    has_numbers = any(numbers.is_number(cell) for cells in body for cell in cells)
    header_agrees = has_numbers and any(len(cells) == width for cells in nearest)
    return header_agrees, separator in _PLAIN_SEPARATORS, sum(values) / len(values)
