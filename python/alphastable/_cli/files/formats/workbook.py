"""An .xlsx, .xlsb, .xls or .ods workbook to sheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from ..cells import WORDS, Sheet
from ..model import FileError, fold, listed, quoted, sheet_called
from ..numbers import spelt
from ..source import ZIP_MAGIC, check_cells

# The second is the container of Excel 97's files, and of any workbook with a password.
MAGICS = (ZIP_MAGIC, b"\xd0\xcf\x11\xe0")

_Values = Iterable[Sequence[object]]
# A sheet's name, and what reads its values.
_Tab = tuple[str, Callable[[], _Values]]
# A cell with a value, beyond column ZZ or row 99,999.
_FAR_CELL = re.compile(rb'<c r="(?=[A-Z]{3}|[A-Z]+\d{6})([A-Z]+)(\d+)"[^>/]*>')


def read_sheets(data: bytes, wanted: str | None) -> dict[str, Sheet]:
    """Return the sheet that is `wanted`, or else each visible one that is not empty."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # openpyxl's, about styles and extensions
            tabs = list(_visible(data))
            tabs = tabs if wanted is None else [_named(wanted, tabs)]
            sheets = {sheet_called(name): _sheet(read()) for name, read in tabs}
    except ImportError:
        raise FileError("reading a workbook needs calamine: pip install python-calamine") from None
    except (FileError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no `Exception`
        raise FileError(
            f"the workbook is damaged or has a password ({error}); save it as plain .xlsx or as CSV"
        ) from None
    if filled := {title: sheet for title, sheet in sheets.items() if any(sheet.contents >= WORDS)}:
        return filled
    raise FileError(f"{'the workbook' if wanted is None else next(iter(sheets))} is empty")


def _named(wanted: str, tabs: Sequence[_Tab]) -> _Tab:
    """Find a sheet by exact name, else by name in any case, else by position from 1."""
    found = (
        [tab for tab in tabs if tab[0] == wanted]
        or [tab for tab in tabs if fold(tab[0]) == fold(wanted)]
        or [tab for i, tab in enumerate(tabs, 1) if str(i) == wanted.strip()]
    )
    if not found:
        names = listed([quoted(name) for name, _ in tabs])
        raise FileError(f"no {sheet_called(wanted)}; the visible sheets are {names}")
    return found[0]


def _visible(data: bytes) -> Iterator[_Tab]:
    try:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
    except ImportError:
        if not data.startswith(ZIP_MAGIC):
            raise
        yield from _visible_by_openpyxl(data)
        return
    _check_extent(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> _Values:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
            yield sheet.name, partial(read, sheet.name)


def _visible_by_openpyxl(data: bytes) -> Iterator[_Tab]:
    """Serve those who installed openpyxl for .xlsx files, and nothing since."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some writers state a wrong size
            yield sheet.title, partial(sheet.iter_rows, values_only=True)


def _check_extent(data: bytes) -> None:
    """Refuse a stray cell far out: calamine would allocate all up to it, or abort in trying."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (far := _FAR_CELL.findall(archive.read(name))):
                letters = max((letters for letters, _ in far), key=lambda text: (len(text), text))
                width = sum((code - 64) * 26**i for i, code in enumerate(reversed(letters)))
                check_cells(width * max(int(row) for _, row in far))


def _sheet(values: _Values) -> Sheet:
    rows, width = [], 1
    for row in values:
        cells = list(map(spelt, row))
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        check_cells(len(rows) * width)
    # A sheet stores no trailing empty cells, so its short rows are not truncated ones.
    return Sheet.of(cells + [""] * (width - len(cells)) for cells in rows)
