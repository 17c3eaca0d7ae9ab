"""Cells to numbers, in the ways that people and spreadsheets write them."""

import datetime
import math
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .cells import Cells, Column
from .model import FileError, Floats, Indices, Mark, quoted, spread

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "none", "nil", "missing"}
    | {"nd", "n.d.", "?", ".", "..", "...", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "\\n"}
    | {"#n/a", "#na", "#n/a n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)

_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # the full-width forms
    **dict.fromkeys(map(ord, "\N{MINUS SIGN}\N{EN DASH}"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\N{THIN SPACE}\N{NARROW NO-BREAK SPACE}"), ord(" ")),
    ord("\N{RIGHT SINGLE QUOTATION MARK}"): ord("'"),
}
_UNIT = re.compile(
    r"%|[A-Z]{0,2}[$¢£¤¥\u20a0-\u20c0\uffe0-\uffe6]|kr\.?|Fr\.|zł|Kč|円|元"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|KRW"
)
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


def _grammar(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{grouping} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if grouping == "," else ""
    return re.compile(
        rf"(?P<sign>[+-]?) ?(?=[{mark}]?\d)(?P<whole>\d*|{grouped}{indian})"
        rf"(?:[{mark}](?P<fraction>\d*))?(?:[eE](?P<exponent>[+-]?\d{{1,9}}))?"
    )


_GRAMMARS: dict[Mark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_MAX_LENGTH = 420  # the largest float, written out with its thousands separators
# Without these, `float` reads a cell as the grammar would, and far faster.
_NOT_PLAIN = re.compile(r"[^0-9eE+\-.]")
_DATE_OR_TIME = re.compile(r"\d[-/:]\d")
_PROBES = 8
# Codes for a missing value are a letter or a few.
_MAX_CODE = 4


class _Reading(NamedTuple):
    values: Floats
    # The rows whose cells the core left to `parse`.
    unusual: Indices


def spelt(value: object) -> str:
    """Return the cell for a value of a workbook or of JSON."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 2**63:
            return str(int(value))
        # Without a decimal mark, 1.5 as 15e-1, it reads the same whichever mark text cells use.
        mantissa, _, exponent = repr(value).partition("e")
        whole, _, fraction = mantissa.partition(".")
        return (
            f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}" if fraction else repr(value)
        )
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def is_missing(cell: str) -> bool:
    """Is the cell empty, or a spelling of 'not available'?"""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Is the cell a number with either decimal mark?"""
    return not is_missing(cell) and any(parse(cell, mark) is not None for mark in _GRAMMARS)


def parse(cell: str, mark: Mark) -> float | None:
    """Return the cell's value, NaN if it is missing, or None if it is no number."""
    if mark == "point" and not _NOT_PLAIN.search(cell):
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    if len(cell) > _MAX_LENGTH or _DATE_OR_TIME.search(cell):
        return None
    text = cell.translate(_TO_ASCII).removeprefix("'")  # a spreadsheet's 'keep as text' prefix
    if _INFINITY.fullmatch(text):
        return float(text)
    percent = "%" in text
    text = _UNIT.sub(" ", text, count=1).strip() if _unit(text) else text
    if text.startswith("(") and text.endswith(")"):  # accountants' negatives
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1].strip()
    match = _GRAMMARS[mark].fullmatch(re.sub(r"^([+-]) +", r"\1", text))
    if match is None:
        return None
    whole = re.sub(r"\D", "", match["whole"])
    # Moving the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(match["exponent"] or 0) - 2 * percent
    return float(f"{match['sign']}{whole}.{match['fraction'] or 0}e{exponent}")


def _unit(cell: str) -> str:
    """Return the percent or currency sign before or after a number's digits, or ''."""
    match = _UNIT.search(cell)
    if match is None or all(re.search(r"\d", side) for side in cell.split(match[0], 1)):
        return ""
    return match[0]


class Reader:
    """Reads the columns of a table. One that fits both decimal marks follows `neighbours`."""

    def __init__(self, neighbours: Sequence[Column], decimal: Mark | None) -> None:
        self._decimal = decimal
        self._file_marks = cache(lambda: _marks_shown(neighbours))

    def read(self, column: Column, notes: list[str]) -> Floats:
        """Return the values, with NaN for each that is missing."""
        readings = _readings(column.cells, self._decimal)
        if not readings:
            raise _unreadable(column, self._decimal)
        mark = next(iter(readings))
        if len(readings) > 1:
            point, comma = (reading.values for reading in readings.values())
            mark = _settle(column, point, comma, self._file_marks(), notes)
        _check_units(column, readings[mark], notes)
        return readings[mark].values


def any_reading(cells: Cells) -> Floats | None:
    """Return the values of the cells by the first decimal mark that suits them all."""
    readings = (_reading(cells, mark) for mark in _GRAMMARS)
    return next((reading.values for reading in readings if reading), None)


def text_among_codes(cells: Cells) -> str | None:
    """Name the first text in a column of codes: whole numbers, and text that is no number."""
    texts, codes = cells.distinct()
    is_text = np.array([not (is_missing(text) or is_number(text)) for text in texts])
    rest = (text for text, flag in zip(texts, is_text, strict=True) if not flag)
    if not is_text.any() or not all(is_missing(x) or x.lstrip("+-").isdigit() for x in rest):
        return None
    first = int(is_text[codes].argmax())
    return f"text: {quoted(cells[first])} in row {cells.rows.numbers[first]}"


def _readings(cells: Cells, decimal: Mark | None) -> dict[Mark, _Reading]:
    """Return the different readings of a whole column, by decimal mark."""
    marks = [decimal] if decimal else _GRAMMARS
    readings = {mark: reading for mark in marks if (reading := _reading(cells, mark))}
    if len(readings) > 1:
        point, comma = (reading.values for reading in readings.values())
        if np.array_equal(point, comma, equal_nan=True):
            del readings["comma"]
    return readings


def _reading(cells: Cells, mark: Mark) -> _Reading | None:
    # The wrong mark mostly fails on a few cells, which spares reading them all.
    if any(parse(cell, mark) is None for cell in spread(cells, _PROBES)):
        return None
    values = cells.read(mark)
    unusual = np.flatnonzero(np.isnan(values))
    texts, codes = cells[unusual].distinct()
    parsed = [parse(text, mark) for text in texts]
    if None in parsed:
        return None
    values[unusual] = np.array(parsed)[codes]
    return _Reading(values, unusual)


def _marks_shown(columns: Sequence[Column]) -> set[Mark]:
    """Return the decimal marks of those columns that can be read in only one way."""
    suited = ([mark for mark in _GRAMMARS if _reading(column.cells, mark)] for column in columns)
    return {marks[0] for marks in suited if len(marks) == 1}


def _settle(
    column: Column, point: Floats, comma: Floats, file_marks: set[Mark], notes: list[str]
) -> Mark:
    """Choose the decimal mark of a column in which every mark has three digits after it."""
    rows = column.cells.rows
    present = np.isfinite(point)
    differ = present & (point != comma)
    index = int(np.argmax(differ))
    cell = column.cells[index]
    if file_marks == {"comma"}:
        notes.append(
            f"column {quoted(column.name)}: {quoted(cell)} is read as {comma[index]:g}, "
            "since other columns have decimal commas"
        )
        return "comma"
    if file_marks == {"point"}:
        return "point"
    # Three decimals throughout are a common fixed format. Among whole numbers, as in 987 and
    # 1.234, points may as well mark thousands, except where commas are taken for separating.
    points_only = not np.any(np.abs(point) > np.abs(comma))
    if points_only and (rows.sheet.separator == "," or np.array_equal(differ, present)):
        if rows.sheet.separator == ";":
            notes.append(
                f"column {quoted(column.name)}: the point in {quoted(cell)} is read as a decimal "
                "point; give --decimal comma if it marks thousands"
            )
        return "point"
    raise FileError(
        f"{quoted(cell)} in column {quoted(column.name)} may be {point[index]:g} or "
        f"{comma[index]:g}; give --decimal point or --decimal comma",
        rows.numbers[index],
    )


def _unreadable(column: Column, decimal: Mark | None) -> FileError:
    """Name the cell that spoils the reading which suits most cells."""

    def failing(mark: Mark) -> Indices:
        unusual = np.isnan(column.cells.read(mark))
        return np.flatnonzero(column.cells.where(lambda cell: parse(cell, mark) is None, unusual))

    failures = {mark: failing(mark) for mark in ([decimal] if decimal else _GRAMMARS)}
    mark = min(failures, key=lambda mark: len(failures[mark]))
    index = int(failures[mark][0])
    cell = column.cells[index]
    cause = f"{quoted(cell)} in column {quoted(column.name)} is not a number"
    if is_number(cell):
        cause += f" with a decimal {mark}, as {'--decimal asks' if decimal else 'others there are'}"
    elif len(cell) <= _MAX_CODE and cell.isalpha():
        cause += f"; if it marks a missing value, give --missing {cell}"
    return FileError(cause, column.cells.rows.numbers[index])


def _check_units(column: Column, reading: _Reading, notes: list[str]) -> None:
    """Refuse a column in two currencies, or only partly in percent."""
    values, unusual = reading
    unusual = unusual[np.abs(values[unusual]) > 0]
    if not unusual.size:
        return
    texts, codes = column.cells[unusual].distinct()
    plain = np.abs(values) > 0
    plain[unusual] = False
    firsts = [(int(index), "") for index in np.flatnonzero(plain)[:1]]
    for text, place in zip(texts, np.unique(codes, return_index=True)[1], strict=True):
        firsts.append((int(unusual[place]), _unit(text.translate(_TO_ASCII))))
    first_with: dict[str, int] = {}
    for index, unit in sorted(firsts):
        first_with.setdefault(unit, index)
    row_numbers = column.cells.rows.numbers
    if "%" not in first_with:
        first_with.pop("", None)  # accounts often show the currency on the first row alone
    if len(first_with) > 1:
        first, second, *_ = first_with.values()
        raise FileError(
            f"{quoted(column.cells[second])} in column {quoted(column.name)} is not in the unit "
            f"of {quoted(column.cells[first])} in row {row_numbers[first]}",
            row_numbers[second],
        )
    if "%" in first_with:
        notes.append(f"column {quoted(column.name)} is in percent; 1% is read as 0.01")
