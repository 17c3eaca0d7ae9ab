"""Delimited text to rows of cells.

`csv.Sniffer` takes a decimal comma for a separator, so each separator is tried on a sample here
and judged by the table that it gives.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, takewhile

from . import dates, numbers
from .model import Cells, FileError, Mark, Row, quoted, rows_named, spread
from .source import check_cells

# These hardly ever stand inside a value, as commas and spaces do.
_PLAIN_SEPARATORS = ("\t", ";", "|")
_ALIGNED = "  "  # runs of two or more spaces, which leave 'Adj Close' in one piece
_SEPARATORS = (*_PLAIN_SEPARATORS, ",", " ", _ALIGNED)
_ONE_COLUMN = "\x1f"

_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
# How far down and across to look for the header and the values.
_TOP_LINES, _TOP_CELLS = 100, 20


def split_rows(text: str, decimal: Mark | None, notes: list[str]) -> tuple[list[Row], str]:
    """Return every row of the text, and the separator. An empty line is a row without cells."""
    check_cells(text.count("\n"))
    lines = text.split("\n")
    if "#" in text:
        _blank_comments(lines, notes)
    if "```" in text:
        lines = ["" if line.startswith("```") else line for line in lines]
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        separator, lines[0] = hint[1], ""
    else:
        separator = _separator(lines, decimal)
    if separator.strip(" "):
        check_cells(len(lines) + text.count(separator))
    else:
        check_cells(sum(len(line.split()) for line in lines))

    rows: list[Row] = []
    reader = csv.reader(
        _prepared(lines, separator), delimiter=separator[0], skipinitialspace=True, strict=True
    )
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start:
                notes.append(f"lines {start} to {reader.line_num} are one row, joined by quotes")
            rows.append((start, tuple(map(str.strip, cells)) if lines[start - 1].strip() else ()))
            start = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"a quote is unmatched or a cell too long ({error})", start) from None
    if separator != "," and _has_row_names(lines, rows):
        rows[0] = (rows[0][0], ("", *rows[0][1]))
    return rows, separator


def _blank_comments(lines: list[str], notes: list[str]) -> None:
    """Empty the lines that start with '# ', except a header as `numpy.savetxt` writes it."""
    comments = [index for index, line in enumerate(lines) if line.startswith(("# ", "#\t"))]
    leading = sum(index == place for place, index in enumerate(comments))
    if leading and not all(map(numbers.is_number, re.split(r"[\s,;]+", lines[leading - 1])[1:])):
        lines[leading - 1] = lines[comments.pop(leading - 1)][2:]
    for index in comments:
        lines[index] = ""
    if comments:
        notes.append(f"skipped the comment in {rows_named([index + 1 for index in comments])}")


def _has_row_names(lines: Sequence[str], rows: Sequence[Row]) -> bool:
    """R's `write.table` starts each row with a quoted name, for which the header has no cell."""
    return lines[0].startswith('"') and all(
        len(cells) == len(rows[0][1]) + 1 and lines[number - 1].startswith(f'"{cells[0]}"')
        for number, cells in rows[1:]
        if cells
    )


def _prepared(lines: Iterable[str], separator: str) -> Iterator[str]:
    """Rewrite lines so that `csv` splits them at `separator[0]` and minds no stray space."""
    after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')
    for line in lines:
        if separator == " ":
            line = line.replace("\t", " ").strip()
        elif separator == _ALIGNED:
            cells = re.split(r"\s{2,}", line.strip())
            line = " ".join('"' + cell.strip('"').replace('"', '""') + '"' for cell in cells)
        elif '" ' in line:
            line = after_quote.sub('"', line)
        yield line + "\n"


def _split(lines: Sequence[str], separator: str) -> list[Cells]:
    """Split sample lines one by one, so that a stray quote spoils only its own."""
    try:
        return [
            tuple(map(str.strip, cells))
            for line in _prepared(lines, separator)
            for cells in csv.reader([line], delimiter=separator[0], skipinitialspace=True)
        ]
    except csv.Error as error:
        raise FileError(f"not a table ({error})") from None


def _separator(lines: Sequence[str], decimal: Mark | None) -> str:
    filled = [line for line in lines if line.strip(" \t,;")]
    if not filled:
        raise FileError("the file is empty")
    top, sample = filled[:_TOP_LINES], spread(filled)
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
    values = [numbers.is_number(c) or dates.is_date(c) for row in body for c in row[:_TOP_CELLS]]
    above = takewhile(
        lambda cells: len(cells) != width or not any(map(numbers.is_number, cells)),
        _split(top, separator),
    )
    # The header is next to the data, or has one row of units between. A title can be split by
    # spaces into any number of words, so there only the last line counts.
    nearest = islice(reversed(list(above)), 1 if separator == " " else 2)
    header_agrees = any(values) and any(len(cells) == width for cells in nearest)
    return header_agrees, separator in _PLAIN_SEPARATORS, sum(values) / len(values)
