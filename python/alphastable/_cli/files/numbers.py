"""Cells to numbers, in the ways that people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .model import Column, FileError, Floats, Mark, Table, quoted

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
    if len(cell) > _MAX_LENGTH:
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


def read_columns(
    columns: Sequence[Column],
    neighbours: Sequence[Column],
    table: Table,
    decimal: Mark | None,
    notes: list[str],
) -> list[Floats]:
    """Return the values of `columns`. One that fits both decimal marks follows `neighbours`."""
    values = []
    file_marks: set[Mark] | None = None
    for column in columns:
        readings = _readings(column.cells, decimal)
        if not readings:
            raise _unreadable(column, table.row_numbers, decimal)
        if len(readings) > 1:
            if file_marks is None:
                file_marks = _marks_shown(neighbours)
            mark = _settle(column, readings, file_marks, table, notes)
            readings = {mark: readings[mark]}
        (reading,) = readings.values()
        _check_units(column, reading, table.row_numbers, notes)
        values.append(reading)
    return values


def any_reading(cells: Sequence[str]) -> Floats | None:
    """Return the values of the cells by the first decimal mark that suits them all."""
    return next(iter(_readings(cells, None).values()), None)


def _readings(cells: Sequence[str], decimal: Mark | None) -> dict[Mark, Floats]:
    """Return the different readings of a whole column, by decimal mark."""
    text = "".join(cells)
    marks: list[Mark] = ["point", "comma"] if "." in text or "," in text else ["point"]
    plain = not _NOT_PLAIN.search(text)
    readings = {
        mark: values
        for mark in ([decimal] if decimal else marks)
        if (values := _values(cells, mark, plain)) is not None
    }
    if len(readings) > 1 and np.array_equal(readings["point"], readings["comma"], equal_nan=True):
        del readings["comma"]
    return readings


def _values(cells: Sequence[str], mark: Mark, plain: bool) -> Floats | None:
    if plain and mark == "point":
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    values = []
    for cell in cells:
        if (value := parse(cell, mark)) is None:
            return None
        values.append(value)
    return np.array(values, dtype=np.float64)


def _marks_shown(columns: Sequence[Column]) -> set[Mark]:
    """Return the decimal marks of those columns that can be read in only one way."""
    return {
        mark
        for column in columns
        for mark in _GRAMMARS
        if all(parse(cell, mark) is not None for cell in column.cells)
        and any(parse(cell, _other(mark)) is None for cell in column.cells)
    }


def _other(mark: Mark) -> Mark:
    return "comma" if mark == "point" else "point"


def _settle(
    column: Column,
    readings: dict[Mark, Floats],
    file_marks: set[Mark],
    table: Table,
    notes: list[str],
) -> Mark:
    """Choose the decimal mark of a column in which every mark has three digits after it."""
    point, comma = readings["point"], readings["comma"]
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
    points_only = "," not in "".join(column.cells)
    if points_only and (table.separator == "," or np.array_equal(differ, present)):
        if table.separator == ";":
            notes.append(
                f"column {quoted(column.name)}: the point in {quoted(cell)} is read as a decimal "
                "point; give --decimal comma if it marks thousands"
            )
        return "point"
    raise FileError(
        f"{quoted(cell)} in column {quoted(column.name)} may be {point[index]:g} or "
        f"{comma[index]:g}; give --decimal point or --decimal comma",
        table.row_numbers[index],
    )


def _unreadable(column: Column, row_numbers: Sequence[int], decimal: Mark | None) -> FileError:
    """Name the cell that spoils the reading which suits most cells."""
    failures = {
        mark: [i for i, cell in enumerate(column.cells) if parse(cell, mark) is None]
        for mark in ([decimal] if decimal else _GRAMMARS)
    }
    mark = min(failures, key=lambda mark: len(failures[mark]))
    index = failures[mark][0]
    cell = column.cells[index]
    cause = f"{quoted(cell)} in column {quoted(column.name)} is not a number"
    if is_number(cell):
        cause += f" with a decimal {mark}, as {'--decimal asks' if decimal else 'others there are'}"
    return FileError(cause, row_numbers[index])


def _check_units(
    column: Column, values: Floats, row_numbers: Sequence[int], notes: list[str]
) -> None:
    """Refuse a column in two currencies, or only partly in percent."""
    text = "".join(column.cells)
    if not (_NOT_PLAIN.search(text) and _UNIT.search(text.translate(_TO_ASCII))):
        return
    first_with: dict[str, int] = {}
    for index in np.flatnonzero(np.abs(values) > 0).tolist():
        first_with.setdefault(_unit(column.cells[index].translate(_TO_ASCII)), index)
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
