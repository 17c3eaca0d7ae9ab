"""Rows and columns as views of a file's text, so that only the cells looked at become strings."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, overload

import numpy as np
from alphastable_rs import _native

from . import source
from .model import Floats, Indices, Kind, Mask, Row

# The most that a row holds. Figures are cells that may be numbers or dates.
BARE_LINE, EMPTY_CELLS, WORDS, FIGURES = range(4)

_Choice = slice | Indices | Mask


class Sheet:
    """Delimited UTF-8 text. Its lines are numbered from `first`."""

    def __init__(self, text: bytes, separator: str = ",", first: int = 1) -> None:
        self.separator = separator
        self.grid = _native.Grid(text, ord(separator), source.MAX_CELLS)
        self.lines = self.grid.lines() + np.uint32(first) - np.uint32(1)
        self.widths = self.grid.widths()
        self.contents = self.grid.contents()
        source.check_cells(int(self.widths.sum()))
        # Words that the user has said stand for a missing value.
        self.missing: frozenset[str] = frozenset()

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], first: int = 1) -> "Sheet":
        """Return the sheet with these rows, so that every format is read as text is."""
        text, count = io.StringIO(), 0
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for cells in rows:
            source.check_cells(count := count + len(cells))
            writer.writerow([" ".join(cell.splitlines()) for cell in cells])
        return cls(text.getvalue().encode(errors="replace"), "\t", first)

    def rows(self) -> "Rows":
        return Rows(self, np.arange(len(self.contents), dtype=np.uint32))

    def tidied(self, cells: Iterable[str]) -> list[str]:
        return ["NA" if cell in self.missing else cell for cell in map(str.strip, cells)]


class Rows(Sequence[Row]):
    """Some rows of a sheet."""

    def __init__(self, sheet: Sheet, places: Indices) -> None:
        self.sheet, self.places = sheet, np.ascontiguousarray(places, np.uint32)

    def __len__(self) -> int:
        return len(self.places)

    @overload
    def __getitem__(self, which: int) -> Row: ...
    @overload
    def __getitem__(self, which: _Choice) -> "Rows": ...
    def __getitem__(self, which: int | _Choice) -> "Row | Rows":
        if isinstance(which, slice | np.ndarray):
            return Rows(self.sheet, self.places[which])
        sheet, place = self.sheet, self.places[which]
        return int(sheet.lines[place]), tuple(sheet.tidied(sheet.grid.row(int(place))))

    @property
    def numbers(self) -> Indices:
        return self._of(self.sheet.lines)

    @property
    def widths(self) -> Indices:
        return self._of(self.sheet.widths)

    @property
    def contents(self) -> Indices:
        return self._of(self.sheet.contents)

    def _of(self, values: Indices) -> Indices:
        places = self.places
        # Rows stay in the file's order, and mostly none is left out between them.
        if len(places) and places[-1] - places[0] == len(places) - 1:
            return values[places[0] : places[-1] + 1]
        return values[places]


class Cells(Sequence[str]):
    """The cells of one column in some rows; empty where a row is too short."""

    def __init__(self, rows: Rows, column: int) -> None:
        self.rows, self._column = rows, column

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[str]:
        sheet = self.rows.sheet
        return iter(sheet.tidied(sheet.grid.cells(self._column, self.rows.places)))

    @overload
    def __getitem__(self, which: int) -> str: ...
    @overload
    def __getitem__(self, which: _Choice) -> "Cells": ...
    def __getitem__(self, which: int | _Choice) -> "str | Cells":
        if isinstance(which, slice | np.ndarray):
            return Cells(self.rows[which], self._column)
        return next(iter(self[np.array([which])]))

    def read(self, what: Literal["point", "comma", "instant", "initial"]) -> Floats:
        """Return what the core makes of each cell: NaN for all but the common spellings."""
        values = np.empty(len(self))
        self.rows.sheet.grid.read(what, self._column, self.rows.places, values)
        return values

    def distinct(
        self, part: Literal["whole", "day", "clock"] = "whole"
    ) -> tuple[list[str], Indices]:
        """Return the different cells, and for each row the index of its own among them."""
        sheet, codes = self.rows.sheet, np.empty(len(self), np.uint32)
        return sheet.tidied(sheet.grid.distinct(part, self._column, self.rows.places, codes)), codes

    def where(self, test: Callable[[str], object], among: Mask | None = None) -> Mask:
        """Return which cells pass a test, which is made once for each different one."""
        chosen = slice(None) if among is None else among
        texts, codes = self[chosen].distinct()
        passed = np.zeros(len(self), bool)
        passed[chosen] = np.array([bool(test(text)) for text in texts], bool)[codes]
        return passed


@dataclass(frozen=True)
class Column:
    """A column of a table: its cells, and what most of them hold."""

    name: str
    kind: Kind
    cells: Cells
    # What the header holds above it: nothing, one cell, or one from each of several rows.
    headings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """The data rows of a file, and its columns, each with a name of its own."""

    rows: Rows
    columns: list[Column]
