"""Reading series from files as people save them.

A file passes through `source` (bytes), then `text`, `workbook` or `npy` (cells), `layout` (header
and body), `numbers` and `dates` (values) and `series` (selection, order, returns). Each step
either reads a row, says in a note what it did with it, or raises `FileError`.
"""

from .model import FileError, Options, Series
from .series import read_series

__all__ = ["FileError", "Options", "Series", "read_series"]
