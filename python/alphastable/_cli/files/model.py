"""What the steps of reading hand to each other."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# The number that an editor or a spreadsheet shows beside a row, and the row's stripped cells.
Row: TypeAlias = tuple[int, tuple[str, ...]]
Kind: TypeAlias = Literal["number", "date", "text", "empty"]
Mark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

_Items = TypeVar("_Items")

# Enough rows to tell a table's shape from, whatever stands above and below it.
_SAMPLE_SIZE = 200
# These keep a message to one readable line.
_MAX_QUOTED = 40
_MAX_LISTED = 8


class FileError(ValueError):
    """A file that cannot be read without guessing. The message leaves out the file's name."""

    def __init__(self, cause: str, row: int | np.integer[Any] | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")


@dataclass(frozen=True)
class Options:
    """What to take from a file, and how to settle what the file leaves open."""

    columns: Sequence[str] = ()
    sheet: str | None = None
    returns: Literal["log", "simple"] | None = None
    decimal: Mark | None = None
    date_order: DateOrder | None = None
    by: str | None = None
    missing: Sequence[str] = ()
    rows: Literal["oldest-first", "newest-first"] | None = None
    # The fit follows time, though the values may not be prices.
    rolling: bool = False
    # Whether the model has each value depend on those before it.
    sequential: bool = False
    # The series are fitted together, so their rows must line up.
    joint: bool = False

    @property
    def ordered(self) -> bool:
        """Does the order of the rows matter?"""
        return self.rolling or self.sequential or self.returns is not None


class Origin(NamedTuple):
    """Where in the file a series comes from, and the times of its first and last rows."""

    column: str
    group: str | None = None
    first: str | None = None
    last: str | None = None


class Labels(NamedTuple):
    """The date of each value, or else its row: to place it in a plot, and to print."""

    places: NDArray[Any]
    texts: list[str]


@dataclass(frozen=True)
class Series:
    """Named series, NaN where a value is missing, and notes for the user."""

    names: list[str]
    columns: list[Floats]
    origins: list[Origin]
    # Only for a rolling fit.
    labels: list[Labels]
    notes: list[str]


def spread(items: _Items, size: int = _SAMPLE_SIZE) -> _Items:
    """Return a bounded sample of a sequence, evenly spaced."""
    sequence: Any = items
    sample: _Items = sequence[:: max(1, len(sequence) // size)]
    return sample


def fold(name: str) -> str:
    """Return the form in which names are compared: any letter case, any spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quoted(text: str) -> str:
    """Quote a cell for a message, with control characters escaped."""
    return repr(text if len(text) <= _MAX_QUOTED else text[:_MAX_QUOTED] + "...")


def sheet_called(name: str) -> str:
    """Return what a message calls the sheet of this name."""
    return f"sheet {quoted(name)}"


def listed(items: Sequence[object] | Indices) -> str:
    """Join the first few items with commas."""
    rest = len(items) - _MAX_LISTED
    return ", ".join(map(str, items[:_MAX_LISTED])) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    """Return '1 row' or '2 rows'."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def rows_named(numbers: Sequence[int] | Indices) -> str:
    """Return 'row 3' or 'rows 3, 7'."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {listed(numbers)}"
