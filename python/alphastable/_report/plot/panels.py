"""The panels that univariate and multivariate figures share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from alphastable._base.types import AnyArray, Array
from alphastable._report.plot import style
from alphastable._report.plot.sample import Sample
from alphastable._report.plot.tail_axis import TailAxis

CURVE_POINTS = 600
# More markers than this only overprint each other, and make a PDF slow.
_MARKERS = 1000
# A point this many times farther out than the law's expected extreme would flatten a tail.
_FAR = 1000.0
# Matplotlib's ticks overflow on an axis that ends near the largest float.
_LOG_LIMIT = 1e250


class Sheet(NamedTuple):
    """What draws each panel, the most telling first, and how a figure of their own is divided."""

    panels: list[Callable[[Axes], None]]
    grid: dict[str, Any]
    height: float  # inches


def probability_plot(
    axes: Axes, sample: Sample, cdf: Callable[[Array], Array], **options: Any
) -> None:
    """Plot empirical against fitted probabilities."""
    values, levels = sample.below()
    shown = np.linspace(0, len(values) - 1, min(len(values), _MARKERS)).astype(int)
    axes.plot(cdf(values[shown]), levels[shown], **style.POINTS, **options)
    axes.plot([0, 1], [0, 1], color=style.LAW, linewidth=1)
    style.label(axes, "P-P plot", "fitted probability", "empirical probability")


def tail_plot(
    axes: Axes, sample: Sample, axis: TailAxis, tail: Callable[[Array], Array], extreme: float
) -> None:
    """Plot the share of the sample beyond each value, with the law's `tail`.

    A power tail is a straight line. `extreme` is about the farthest value that the law would give.
    """
    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(NullFormatter())
    values, shares, censored = sample.beyond(axis.centre, axis.side)
    if not values.size:
        axes.set(xticks=[], ylim=(0.1, 1))
        axes.text(0.5, 0.5, "no data on this side", ha="center", transform=axes.transAxes)
        return
    distances = axis.distance(values)
    typical, small = distances[np.searchsorted(shares, shares[-1] * np.array([0.5, 0.9]))]
    typical = min(typical, _LOG_LIMIT / _FAR)
    near = distances <= min(_FAR * max(axis.distance(extreme), typical), _LOG_LIMIT)
    end = 2 * np.max(distances[near], initial=typical)
    start = min(max(small / 1.2, typical / _FAR), end / 10)
    axis.install(axes, start, end)

    shown = _thinned(len(values))
    within, far = shown[near[shown] & ~censored[shown]], shown[~near[shown]]
    axes.plot(values[within], shares[within], color=style.DATA, label="data", **style.POINTS)
    grid = axis.value(np.geomspace(start, end, CURVE_POINTS))
    # The floor keeps a tail that underflows on the logarithmic axis, out of sight.
    fitted = np.maximum(tail(grid), shares[0] / _FAR)
    axes.plot(grid, fitted, color=style.LAW, label="fitted law", scaley=False)
    if far.size:
        text = f"{np.count_nonzero(~near)} farther out, up to {values[0]:.3g}"
        edge, marker = np.full(far.size, grid[-1]), ">" if axis.side > 0 else "<"
        axes.plot(edge, shares[far], marker, color="k", clip_on=False, label=text)
    if (piles := near & censored).any():
        axes.plot(values[piles], shares[piles], **style.CENSORED)
    axes.set_ylim(shares[0] / 5, 1.2)


def _thinned(count: int) -> AnyArray:
    """Return ranks that are evenly spaced on a logarithmic axis, and so include all the first."""
    return np.unique(np.rint(np.geomspace(1, count, _MARKERS) - 1).astype(int))
