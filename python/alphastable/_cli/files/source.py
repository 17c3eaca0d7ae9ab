"""The bytes of a file or of standard input, unpacked, within the limits on size."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib

from .model import FileError, listed, quoted

MAX_BYTES = 512 * 2**20
# Enough for any table of numbers that fits in `MAX_BYTES` with a few digits to a cell.
MAX_CELLS = 100_000_000

ZIP_MAGIC = b"PK\x03\x04"
_PACKERS = {
    "gzip": (rb"\x1f\x8b", gzip),
    "bzip2": (rb"BZh[1-9]1AY", bz2),
    "xz": (rb"\xfd7zXZ", lzma),
}
# A workbook is a zip archive too, with one of these members.
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# What comes along with a table in an archive.
_NOT_A_TABLE = re.compile(
    r"(^|/)(__macosx/|\.|readme|licen[cs]e|metadata)|(/|\.(md|pdf|html?|png|jpg|docx?))$"
)


def check_bytes(size: int) -> None:
    """Refuse more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise FileError(f"the data are larger than the limit of {MAX_BYTES / 2**20:g} MiB")


def check_cells(count: int) -> None:
    """Refuse more than `MAX_CELLS`."""
    if count > MAX_CELLS:
        raise FileError(f"the table is over the limit of {MAX_CELLS:,} cells; save it as .npy")


def read_bytes(path: str, notes: list[str]) -> bytes:
    """Return the content of `path`, or of standard input for '-', unpacked."""
    try:
        if path == "-":
            if sys.stdin is None:
                raise FileError("it is closed")
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                check_bytes(size)
                data = file.read() if size else file.read(MAX_BYTES + 1)  # a pipe reports no size
    except OSError as error:
        raise FileError((error.strerror or str(error)).lower()) from None
    check_bytes(len(data))
    for name, (magic, packer) in _PACKERS.items():
        if re.match(magic, data):
            try:
                data = packer.open(io.BytesIO(data)).read(MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise FileError(f"the {name} file is damaged ({error})") from None
            check_bytes(len(data))
    # Twice, as an archive may hold a workbook, whose size has to be checked too.
    return _unzipped(_unzipped(data, notes), notes)


def _unzipped(data: bytes, notes: list[str]) -> bytes:
    """Return the one table in a zip archive. A workbook, or any other file, stays as it is."""
    if not data.startswith(ZIP_MAGIC):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()))
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                return data
            names = [name for name in archive.namelist() if not _NOT_A_TABLE.search(name.lower())]
            if len(names) != 1:
                held = listed(list(map(quoted, names))) or "no table"
                raise FileError(f"the zip archive holds {held}; unpack it, and give one table")
            if len(archive.namelist()) > 1:
                notes.append(f"read {quoted(names[0])} from the archive")
            return archive.read(names[0])
    except (FileError, MemoryError):
        raise
    except Exception as error:  # zipfile lets through what each of its decompressors raises
        raise FileError(f"the zip archive or workbook is damaged ({error})") from None
