"""A Parquet or Arrow (Feather) file to a sheet."""

import io
from typing import Any

from ..cells import Sheet
from ..model import FileError
from ..source import check_bytes, check_cells

_PARQUET, _ARROW = b"PAR1", b"ARROW1"


def is_arrow(data: bytes) -> bool:
    """Does the file begin as these do? A header of text may too, but it has no zero byte."""
    return data.startswith((_PARQUET, _ARROW)) and b"\0" in data


def read_sheet(data: bytes) -> Sheet:
    """Return the table with every digit of its numbers. Its rows count from 1."""
    try:
        import pyarrow as pa
        from pyarrow import csv, parquet
    except ImportError:
        raise FileError("reading Parquet or Arrow needs PyArrow: pip install pyarrow") from None
    try:
        if data.startswith(_PARQUET):
            file = parquet.ParquetFile(pa.BufferReader(data))
            check_cells(file.metadata.num_rows * file.metadata.num_columns)
            table = file.read()
        else:
            table = pa.ipc.open_file(pa.BufferReader(data)).read_all()
        check_bytes(table.nbytes)
        csv.write_csv(_writable(pa, table), text := io.BytesIO())
    except (pa.ArrowException, OSError) as error:
        raise FileError(f"the Parquet or Arrow file cannot be read ({error})") from None
    return Sheet(text.getvalue(), first=0)


def _writable(pa: Any, table: Any) -> Any:
    """Return the table as pandas would save it as text: any index first, and without a name."""

    def plain(column: Any) -> Any:
        kind = column.type
        if pa.types.is_floating(kind):
            # The shortest digits of a single are not those of the double that it equals.
            return column.cast(pa.float64())
        if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_duration(kind):
            return pa.repeat(str(kind), len(column))
        return column.cast(pa.string()) if pa.types.is_string_view(kind) else column

    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    order = sorted(range(len(names)), key=lambda i: names[i] != "")
    return pa.table([plain(table.column(i)) for i in order], [names[i] for i in order])
