"""The formats of files, each of which becomes sheets of cells."""

from ..cells import Sheet
from ..model import Options
from . import arrow, records, text, workbook
from .encoding import to_utf8


def read_sheets(data: bytes, options: Options, notes: list[str]) -> dict[str, Sheet]:
    """Return a file's sheets, by what a message calls each; '' if it cannot have several."""
    if data.startswith(workbook.MAGICS):
        return workbook.read_sheets(data, options.sheet)
    if arrow.is_arrow(data):
        return {"": arrow.read_sheet(data)}
    data = to_utf8(data, options.columns, notes)
    return records.read_sheets(data) or {"": text.read_sheet(data, options.decimal, notes)}
