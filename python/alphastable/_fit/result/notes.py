"""What a result says of its own model: that the law fits badly, or that the data are dependent."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class Fault(StrEnum):
    """The values are the words for a cell of a table."""

    MISFIT = "poor-fit"
    PRICES = "price-like"
    AUTOCORRELATION = "autocorrelated"
    CLUSTERING = "clustered"


class Note(NamedTuple):
    """`finding` is a sentence that quotes `size`, after its gist and a colon.

    `advice` names the next step.
    """

    fault: Fault
    size: float
    finding: str
    advice: str


def texts(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(f"{note.finding} {note.advice}" for note in notes)
