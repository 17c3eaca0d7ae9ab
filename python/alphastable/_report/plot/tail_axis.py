"""An axis in the data's own units, spaced by the log of the distance from their centre."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, FuncFormatter

_MAX_TICKS = 7
# So many fit along the axis.
_CHARACTERS = 55
_TINY = np.finfo(float).tiny


class TailAxis(NamedTuple):
    """The values below `centre` if `side` is -1, or above it if 1. They rise to the right."""

    centre: float
    side: int

    def distance(self, value: Any) -> Any:
        return self.side * (value - self.centre)

    def value(self, distance: Any) -> Any:
        return self.centre + self.side * distance

    def install(self, axes: Axes, start: float, end: float) -> None:
        """Make this the horizontal axis, in view between two distances from the centre."""
        # A nearer value could not be told from the centre.
        start = max(start, 2 * math.ulp(self.centre))
        end = max(end, 10 * start)
        axes.set_xscale("function", functions=(self._forward, self._backward))
        axes.set_xlim(*sorted([self.value(start), self.value(end)]))
        axes.xaxis.set_major_locator(FixedLocator(self._ticks(start, end)))
        axes.xaxis.set_major_formatter(FuncFormatter(_text))

    def _forward(self, values: Any) -> Any:
        return self.side * np.log10(np.maximum(self.distance(values), _TINY))

    def _backward(self, places: Any) -> Any:
        with np.errstate(over="ignore"):
            return self.value(10.0 ** (self.side * places))

    def _ticks(self, start: float, end: float) -> list[float]:
        """Return round values whose distances are about evenly spaced."""
        low, high = math.log10(start), math.log10(end)
        multiples = (1, 2, 5) if high - low < 2.2 else (1, 3) if high - low < 3.2 else (1,)
        stride = math.ceil((high - low) / _MAX_TICKS)
        ticks: list[float] = []
        for power in range(math.floor(low), math.ceil(high) + 1, stride):
            for multiple in multiples:
                tick = round(float(self.value(multiple * 10.0**power)), -power)
                room = (high - low) * max(len(_text(tick, None)) + 1, 5) / _CHARACTERS
                crowded = ticks and abs(self._forward(tick) - self._forward(ticks[-1])) < room
                if start <= self.distance(tick) <= end and not crowded:
                    ticks.append(tick)
        return sorted(ticks)


def _text(value: float, _position: Any) -> str:
    short = f"{value + 0.0:.6g}"
    return (short if float(short) == value else f"{value:.15g}").replace("-", "\N{MINUS SIGN}")
