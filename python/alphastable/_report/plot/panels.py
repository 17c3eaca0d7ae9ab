"""The panels that univariate and multivariate figures share, and the sample that they draw."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from alphastable._base.types import AnyArray, Array
from alphastable._report.plot import style

CURVE_POINTS = 600
# More markers than this only overprint each other, and make a PDF slow.
_MARKERS = 1000
# A view of the body reaches this many interquartile ranges beyond the quartiles, at most.
_REACH = 4.0
# A point this many times farther out than the law's expected extreme would flatten a tail.
_FAR = 1000.0
# Matplotlib's logarithmic ticks overflow on an axis that ends near the largest float.
_LOG_LIMIT = 1e250


class Sample:
    """Sorted values with frequency weights."""

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        weights = np.ones(len(values)) if weights is None else weights
        order = np.argsort(values)
        order = order[weights[order] > 0]
        self.values, self.weights = values[order], weights[order]
        self.shares = self.weights / self.weights.sum()
        # The middle of each step of the empirical distribution function.
        self.levels = np.cumsum(self.shares) - self.shares / 2

    def quantile(self, q: Any) -> Any:
        """Return order statistics, which no outlier can spoil as it would an interpolation."""
        return self.values[np.minimum(np.searchsorted(self.levels, q), len(self.values) - 1)]

    def window(self) -> tuple[float, float]:
        """Return an interval that shows the body of the sample."""
        least, lower, upper, most = self.quantile([0, 0.25, 0.75, 1])
        if lower == upper:  # most of the values are tied
            others = np.abs(self.values[self.values != lower] - lower)
            spread = np.sort(others)[others.size // 4] if others.size else abs(lower) or 1.0
        else:
            spread = upper - lower
        low, high = max(least, lower - _REACH * spread), min(most, upper + _REACH * spread)
        return low - spread / 4, high + spread / 4

    def beyond(self, centre: float, side: int) -> tuple[Array, Array]:
        """Return the distances on one side of `centre`, farthest first, and the share as far."""
        distances, shares = side * (self.values - centre)[::-side], self.shares[::-side]
        return distances[distances > 0], np.cumsum(shares)[distances > 0]


def probability_plot(
    axes: Axes, sample: Sample, cdf: Callable[[Array], Array], **options: Any
) -> None:
    """Plot empirical against fitted probabilities."""
    shown = np.unique(np.linspace(0, len(sample.values) - 1, _MARKERS).astype(int))
    axes.plot(cdf(sample.values[shown]), sample.levels[shown], **style.POINTS, **options)
    axes.plot([0, 1], [0, 1], color=style.LAW, linewidth=1)
    style.label(axes, "P-P plot", "fitted probability", "empirical probability")


def tail_plot(
    axes: Axes, distances: Array, shares: Array, tail: Callable[[Array], Array], extreme: float
) -> None:
    """Plot the share of points beyond each distance, with the law's `tail`, on log-log axes.

    `distances` fall, and `extreme` is about the largest that the law would give.
    """
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    if not distances.size:
        axes.set(xlim=(1, 10), ylim=(0.1, 1))
        axes.text(0.5, 0.5, "no data on this side", ha="center", transform=axes.transAxes)
        return
    typical, small = distances[np.searchsorted(shares, shares[-1] * np.array([0.5, 0.9]))]
    typical = min(typical, _LOG_LIMIT / _FAR)
    near = distances <= min(_FAR * max(extreme, typical), _LOG_LIMIT)
    end = 3 * np.max(distances[near], initial=typical)
    start = min(max(small, typical / _FAR), end / 100)  # two decades give two labelled ticks

    shown = _thinned(len(distances))
    within, far = shown[near[shown]], shown[~near[shown]]
    axes.plot(distances[within], shares[within], color=style.DATA, label="data", **style.POINTS)
    grid = np.geomspace(start, end, CURVE_POINTS)
    # The floor keeps a tail that underflows on the logarithmic axis, out of sight.
    fitted = np.maximum(tail(grid), shares[0] / _FAR)
    axes.plot(grid, fitted, color=style.LAW, label="fitted law", scaley=False)
    if far.size:
        text = f"{np.count_nonzero(~near)} farther out, up to {distances[0]:.3g}"
        axes.plot(np.full(far.size, end), shares[far], ">", color="k", clip_on=False, label=text)
    axes.set(xlim=(start, end), ylim=(shares[0] / 5, 1.2))
    style.legend(axes, "lower left")


def _thinned(count: int) -> AnyArray:
    """Return ranks that are evenly spaced on a logarithmic axis, and so include all the first."""
    return np.unique(np.rint(np.geomspace(1, count, _MARKERS) - 1).astype(int))
