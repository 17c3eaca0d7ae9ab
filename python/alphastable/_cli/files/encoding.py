"""Bytes to text."""

import codecs
import re
from collections.abc import Sequence

from .model import FileError, fold

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_HEAD_BYTES = 2**16
# Random bytes have 8% of these; text may have a stray one.
_MAX_CONTROL_SHARE = 0.02


def decode(data: bytes, wanted: Sequence[str], notes: list[str]) -> str:
    """Return the text of a file with '\\n' for every line end.

    Digits are the same in every code page, so a wrong one can only garble names. Statistical
    detectors have next to nothing to go on in a table of numbers; the column names that the user
    asked for, `wanted`, are better evidence.
    """
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise FileError(f"damaged {encoding.upper()} text at byte {error.start}") from None
        page = _code_page(data[:_HEAD_BYTES], wanted)
        notes.append(f"the file is not UTF-8; read as Windows code page {page[2:]}")
        text = data.decode(page, errors="replace")
    head = text[:_HEAD_BYTES]
    if len(_CONTROL.findall(head)) > _MAX_CONTROL_SHARE * len(head):
        raise FileError("not a table: expected delimited text, .xlsx or .npy, plain or gzipped")
    # Joined files have marks inside, and DOS programs end theirs with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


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
