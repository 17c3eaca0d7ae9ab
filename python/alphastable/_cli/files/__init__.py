"""Reading series from files as people save them.

A file passes through `source` (bytes), `formats` (cells), `layout` (header and body), `numbers`
and `times` (values), and `series` (selection, groups, order, returns). `frames` lines series up for
a formula. Each step either reads a
row, says in a note what it did with it, or raises `FileError`.
"""

from .frames import Frame, read_frames
from .model import FileError, Labels, Options, Origin, Series
from .series import read_series

__all__ = [
    "FileError",
    "Frame",
    "Labels",
    "Options",
    "Origin",
    "Series",
    "read_frames",
    "read_series",
]
