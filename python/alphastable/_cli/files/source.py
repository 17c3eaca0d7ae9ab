"""The bytes of a file or of standard input, unpacked, within the limits on size."""

import gzip
import io
import os
import sys
import zlib

from .model import FileError

MAX_BYTES = 512 * 2**20
# A cell costs over 100 bytes as a Python string in its row, so this is a few gigabytes.
MAX_CELLS = 20_000_000

_GZIP_MAGIC = b"\x1f\x8b"


def check_bytes(size: int) -> None:
    """Refuse more than `MAX_BYTES`."""
    if size > MAX_BYTES:
        raise FileError(f"the data are larger than the limit of {MAX_BYTES / 2**20:g} MiB")


def check_cells(count: int) -> None:
    """Refuse more than `MAX_CELLS`."""
    if count > MAX_CELLS:
        raise FileError(f"the table is over the limit of {MAX_CELLS:,} cells; save it as .npy")


def read_bytes(path: str) -> bytes:
    """Return the content of `path`, or of standard input for '-', without any gzip wrapping."""
    try:
        if path == "-":
            if sys.stdin is None:
                raise FileError("it is closed")
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                check_bytes(os.fstat(file.fileno()).st_size)
                data = file.read(MAX_BYTES + 1)  # a pipe reports no size
    except OSError as error:
        raise FileError((error.strerror or str(error)).lower()) from None
    check_bytes(len(data))
    if data.startswith(_GZIP_MAGIC):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(f"the gzip file is damaged ({error})") from None
        check_bytes(len(data))
    return data
