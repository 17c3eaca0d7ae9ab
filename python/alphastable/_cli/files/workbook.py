"""An .xlsx workbook to rows of cells."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from .model import FileError, Row
from .source import check_bytes, check_cells

MAGIC = b"PK\x03\x04"
# The container of Excel 97's files, and of any workbook with a password.
LEGACY_MAGIC = b"\xd0\xcf\x11\xe0"


def read_sheets(data: bytes) -> list[tuple[str, list[Row]]]:
    """Return the title and rows of each visible sheet that is not empty."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise FileError("a zip archive, but no .xlsx workbook; unpack it or save as .xlsx")
            check_bytes(sum(member.file_size for member in archive.infolist()))
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [
                (sheet.title, list(_rows(sheet)))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
    except ImportError:
        raise FileError("reading .xlsx needs openpyxl: pip install openpyxl") from None
    except (FileError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise FileError(f"the workbook is damaged ({error})") from None
    # A sheet stores no trailing empty cells, so its short rows are not truncated ones.
    return [(title, _padded(rows)) for title, rows in sheets if any(any(r) for _, r in rows)]


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    width = 1
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        check_cells(number * width)
        yield number, tuple(cells)


def _padded(rows: list[Row]) -> list[Row]:
    width = max(len(cells) for _, cells in rows)
    return [(number, cells + ("",) * (width - len(cells))) for number, cells in rows]


def _text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and "." in repr(value):
        # Spelt without a decimal mark, 1.5 as 15e-1, it reads the same whichever mark the
        # sheet's text cells use.
        sign, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if value is None else str(value).strip()
