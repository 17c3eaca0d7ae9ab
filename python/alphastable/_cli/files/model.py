"""What the steps of reading hand to each other."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Cells: TypeAlias = tuple[str, ...]
# The number that an editor or a spreadsheet shows beside a row, and the row's stripped cells.
Row: TypeAlias = tuple[int, Cells]
Kind: TypeAlias = Literal["number", "date", "text", "empty"]
Mark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

_T = TypeVar("_T")

# Enough rows to tell a table's shape from, whatever stands above and below it.
_SAMPLE_SIZE = 200
# These keep a message to one readable line.
_MAX_QUOTED = 40
_MAX_LISTED = 8


class FileError(ValueError):
    """A file that cannot be read without guessing. The message leaves out the file's name."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")


@dataclass(frozen=True)
class Options:
    """What to take from a file, and how to settle what the file leaves open."""

    columns: Sequence[str] = ()
    returns: Literal["log", "simple"] | None = None
    decimal: Mark | None = None
    date_order: DateOrder | None = None


@dataclass(frozen=True)
class Series:
    """Named columns of one length, NaN where a value is missing, and notes for the user."""

    names: list[str]
    columns: list[Floats]
    notes: list[str]


@dataclass(frozen=True)
class Column:
    """A column of a table: its cells, and what most of them hold."""

    name: str
    kind: Kind
    cells: Sequence[str]


@dataclass(frozen=True)
class Table:
    """The data rows of a file, by column."""

    columns: list[Column]
    row_numbers: list[int]
    separator: str = ""


def spread(items: Sequence[_T]) -> Sequence[_T]:
    """Return a bounded sample, evenly spaced."""
    return items[:: max(1, len(items) // _SAMPLE_SIZE)]


def fold(name: str) -> str:
    """Return the form in which names are compared: any letter case, any spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quoted(text: str) -> str:
    """Quote a cell for a message, with control characters escaped."""
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "...")


def listed(items: Sequence[object]) -> str:
    """Join the first few items with commas."""
    rest = len(items) - _MAX_LISTED
    return ", ".join(map(str, items[:_MAX_LISTED])) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def rows_named(numbers: Sequence[int]) -> str:
    """Return 'row 3' or 'rows 3, 7'."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"
