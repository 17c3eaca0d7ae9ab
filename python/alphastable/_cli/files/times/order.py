"""Putting rows in time order, and saying what returns across them should mind."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells import Cells
from ..model import FileError, Floats, Indices, counted, quoted, rows_named, spread

DAY = 86_400
Order = slice | Indices

# Daily prices pause for a week at most when markets close; a step this many times the usual one
# means that rows are absent.
_LONG_STEP = 10
_STEPS_SAMPLED = 10_000


@dataclass(frozen=True)
class Times:
    """The time of each row, NaN where it has none."""

    name: str
    values: Floats
    # Whether the values are seconds since 1970, and not on some scale of their own.
    dated: bool
    # The cells, where they say the time to a reader.
    written: Cells | None = None
    # The dates cannot be read, and the values only say which way they run.
    unread: bool = False

    def __getitem__(self, which: Order) -> "Times":
        written = None if self.written is None else self.written[which]
        return replace(self, values=self.values[which], written=written)

    def shown(self, index: int) -> str:
        return self[index : index + 1].texts()[0]

    def texts(self) -> list[str]:
        """Return the times as the file writes them, or else as ISO 8601 does."""
        if self.written is not None:
            return list(self.written)
        stamps = self.stamps()
        coarser = (stamps.astype(f"datetime64[{unit}]") for unit in ("D", "m", "s", "ms"))
        shortest = next((x for x in coarser if np.array_equal(x, stamps, equal_nan=True)), stamps)
        return [text.replace("T", " ") for text in np.datetime_as_string(shortest).tolist()]

    def stamps(self) -> NDArray[Any]:
        """Return the times to the microsecond, if they are `dated`."""
        return np.round(self.values * 1e6).astype("datetime64[us]")


def _steps(times: Floats) -> Floats:
    steps = np.diff(times)
    return np.diff(times[~np.isnan(times)]) if np.isnan(steps).any() else steps


def direction(times: Floats) -> int:
    """Return 1 if the known times never fall, -1 if they never rise, and otherwise 0."""
    steps = _steps(times)
    return 1 if np.all(steps >= 0) else -1 if np.all(steps <= 0) else 0


def drift(times: Floats) -> float:
    """Return the rises less the falls, as a share of both: 1 or -1 for times in sequence."""
    steps = _steps(times)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return float(rises - falls) / max(1, int(rises + falls))


def time_order(times: Times, rows: Indices, what: str, notes: list[str]) -> Order:
    """Return what puts the rows oldest first, so that `what`, returns or windows, can be taken."""
    values, column = times.values, f"column {quoted(times.name)}"
    undated = rows[np.isnan(values)]
    order: Order = slice(None)
    sense = direction(values)
    if times.unread:
        way = "oldest" if sense > 0 else "newest"
        notes.append(f"the dates in {column} cannot be read; the rows are taken as {way} first")
        return slice(None, None, sense)
    if sense < 0:
        order = slice(None, None, -1)
        notes.append(f"{column} runs newest first; the rows were put in time order")
    elif sense == 0:
        if undated.size:
            raise FileError(f"no date in {column}, and the rows are not in time order", undated[0])
        order = np.argsort(values, kind="stable")
        notes.append(f"{column} is out of sequence; the rows were put in time order")
    if undated.size:
        notes.append(f"no date in {column} in {rows_named(undated)}; kept in place")

    rows, steps = rows[order], np.diff(values[order])
    repeats = np.flatnonzero(steps == 0)
    if repeats.size and sense == 0:
        raise FileError(
            f"{column} repeats the date of row {rows[repeats[0]]}, and the rows are not in time "
            "order; give --by a column that tells the series apart, or --rows if they are one",
            rows[repeats[0] + 1],
        )
    if repeats.size:
        notes.append(f"{what} are taken within one date, at {rows_named(rows[repeats + 1])}")
    if (gaps := rows[long_steps(steps) + 1]).size:
        notes.append(
            f"{what} are taken across {counted(len(gaps), 'gap')} in {column} of over "
            f"{_LONG_STEP} times the usual step, ending at {rows_named(gaps)}"
        )
    return order


def long_steps(steps: Floats) -> Indices:
    """Return the steps between times that pass over absent rows."""
    forward = spread(steps[steps > 0], _STEPS_SAMPLED)
    return np.flatnonzero(steps > _LONG_STEP * (np.median(forward) if forward.size else math.inf))
