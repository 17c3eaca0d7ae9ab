"""Text in any encoding to UTF-8."""

import codecs
import re
from collections.abc import Sequence

from ..model import FileError, fold

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_HEAD_BYTES = 2**16
# Random bytes have 8% of these; text may have a stray one.
_MAX_CONTROL_SHARE = 0.02


def to_utf8(data: bytes, wanted: Sequence[str], notes: list[str]) -> bytes:
    """Return the text of a file, in which every line ends with a line feed.

    Digits are the same in every code page, so a wrong one can only garble names. Statistical
    detectors have next to nothing to go on in a table of numbers; the column names that the user
    asked for, `wanted`, are better evidence.
    """
    encoding = _unicode_form(data)
    if encoding == "utf-8":
        data = data.removeprefix(codecs.BOM_UTF8)
    if encoding not in (None, "utf-8") or not data.isascii():
        # Joined files have marks inside.
        data = _decoded(data, encoding, wanted, notes).replace("\ufeff", "").encode()
    head = data[:_HEAD_BYTES]
    if len(_CONTROL.findall(head)) > _MAX_CONTROL_SHARE * len(head):
        raise FileError("not a table: expected delimited text, a workbook, JSON, Parquet or .npy")
    if b"\r" in data and _LONE_RETURN.search(data):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end their files with Ctrl-Z.
    return data.removesuffix(b"\x1a")


def _decoded(data: bytes, encoding: str | None, wanted: Sequence[str], notes: list[str]) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(f"damaged {encoding.upper()} text at byte {error.start}") from None
    page = _code_page(data[:_HEAD_BYTES], wanted)
    notes.append(f"the file is not UTF-8; read as Windows code page {page[2:]}")
    return data.decode(page, errors="replace")


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    head = data[:_HEAD_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(head: bytes, wanted: Sequence[str]) -> str:
    for page in _CODE_PAGES:
        text = fold(head.decode(page, errors="replace"))
        if all(fold(name) in text for name in wanted):
            return page
    return _CODE_PAGES[0]
