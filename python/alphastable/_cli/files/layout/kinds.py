"""What cells, columns and rows hold: numbers, dates, text or nothing."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .. import numbers
from ..cells import Cells
from ..model import Kind, Row, quoted, spread
from ..times.written import is_date

_SAMPLE_SIZE = 30  # cells from which a column's kind is told


def cell_kind(cell: str) -> Kind:
    if numbers.is_missing(cell):
        return "empty"
    return "number" if numbers.is_number(cell) else "date" if is_date(cell) else "text"


def kind_of(cells: Cells) -> Kind:
    """Return what most cells of a column hold; values win a tie against text."""
    sample = list(spread(cells, _SAMPLE_SIZE))
    present = [cell for cell in sample if not numbers.is_missing(cell)]
    if len(present) < len(sample) / 2:
        absent = cells.where(numbers.is_missing, np.isnan(cells.read("point")))
        present = list(cells[~absent][:_SAMPLE_SIZE])
    counts = Counter(map(cell_kind, present))
    ranked: tuple[Kind, ...] = ("empty", "number", "date", "text")
    return max(ranked, key=counts.__getitem__)


def has_value(cells: Sequence[str]) -> bool:
    return any(map(numbers.is_number, cells))


def matches(cells: Sequence[str], kinds: Sequence[Kind]) -> list[bool]:
    """For each filled cell in a column of numbers or dates: does it hold one?"""
    return [
        found == kind
        for cell, kind in zip(cells, kinds, strict=False)
        if kind in ("number", "date") and (found := cell_kind(cell)) != "empty"
    ]


def is_data(cells: Sequence[str], kinds: Sequence[Kind]) -> bool:
    found = matches(cells, kinds)
    return len(cells) >= len(kinds) and bool(found) and all(found)


def shown(row: Row) -> str:
    return quoted(" ".join(filter(None, row[1])))
