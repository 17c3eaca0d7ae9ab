"""The panels that univariate and multivariate figures share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter
from scipy.special import expit, logit

from alphastable._base.types import AnyArray, Array
from alphastable._report.plot import bands, style
from alphastable._report.plot.sample import Sample
from alphastable._report.plot.tail_axis import TailAxis

CURVE_POINTS = 600
# More markers than this only overprint each other, and make a PDF slow.
_MARKERS = 1000
# A point this many times farther out than the law's expected extreme would flatten a tail.
_FAR = 1000.0
# Matplotlib's ticks overflow on an axis that ends near the largest float.
_LOG_LIMIT = 1e250
_BAND_POINTS = 200
_LEAST_REACH = 12.0  # standard errors
# A sum of shares that is nearer than this to 1 is 1.
_ROUNDING = 1e-9

# A sample, the cdf that it is held against, and the style of their difference.
Curve = tuple[Sample, Callable[[Array], Array], dict[str, Any]]


class Sheet(NamedTuple):
    """What draws each panel, the most telling first, and how a figure of their own is divided."""

    panels: list[Callable[[Axes], None]]
    grid: dict[str, Any]
    height: float  # inches


def probability_plot(axes: Axes, curves: Sequence[Curve], is_free: bool = False) -> None:
    """Plot empirical less fitted probabilities, of samples that have one size.

    Michael's arcsine gives the difference one variance everywhere, and the axis opens the tails.
    """
    n, least = curves[0][0].size, 0.1

    def gaps(levels: Array, fitted: Array) -> Array:
        angles = np.arcsin(np.sqrt(np.clip([levels, fitted], 0, 1)))
        errors: Array = 2 * np.sqrt(n) * (angles[0] - angles[1])
        return errors

    axes.set_xscale("logit")
    for sample, cdf, look in curves:
        values, levels = sample.below()
        inner = np.flatnonzero((levels > _ROUNDING) & (levels < 1 - _ROUNDING))
        ranks = _thinned(inner.size)
        shown = np.union1d(inner[ranks], inner[::-1][ranks])
        values, levels = values[shown], levels[shown]
        axes.plot(levels, gaps(levels, cdf(values)), **(style.POINTS | look))
        least = np.minimum(levels, 1 - levels).min(initial=least)
    axes.axhline(0, color=style.LAW, linewidth=1)
    if sample.has_band:
        grid = expit(np.linspace(-1, 1, _BAND_POINTS) * logit(max(least, 0.5 / n)))
        low, high = bands.limits(grid * n + 0.5, n, is_free)
        axes.fill_between(grid, gaps(grid, high), gaps(grid, low), **bands.LOOK)
    if len(curves) > 1:
        # A law that is far off must not flatten the first.
        reach = max(
            _LEAST_REACH, 1.5 * np.abs(np.nan_to_num(axes.lines[0].get_ydata())).max(initial=0)
        )
        axes.set_ylim(*np.clip(axes.get_ylim(), -reach, reach))
    decades = int(-np.log10(least))
    tails = 10.0 ** -np.arange(decades, 0, -(1 + decades // 4))
    ticks = [*tails, 0.5, *(1 - tails[::-1])]
    axes.set_xticks(ticks, [f"{100 * tick:.12g}%" for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set_xlim(least / 1.5, 1 - least / 1.5)
    title, gap = "P-P plot, as a difference", "empirical less fitted, in standard errors"
    style.label(axes, title, "empirical probability", gap)
    if axes.get_legend_handles_labels()[0]:
        style.legend(axes, columns=1 + len(curves) // 4)


def tail_plot(
    axes: Axes,
    sample: Sample,
    axis: TailAxis,
    tail: Callable[[Array], Array],
    extreme: float,
    label: str = "fitted law",
    is_free: bool = False,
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
    fitted, floor = tail(grid), shares[0] / _FAR
    axes.plot(grid, np.maximum(fitted, floor), color=style.LAW, label=label, scaley=False)
    if sample.has_band:
        least, most = np.maximum(bands.shares(fitted, sample.size, is_free), floor)
        axes.fill_between(grid, least, most, **bands.LOOK)
    if far.size:
        text = f"{np.count_nonzero(~near)} farther out, up to {values[0]:.3g}"
        edge, marker = np.full(far.size, grid[-1]), ">" if axis.side > 0 else "<"
        axes.plot(edge, shares[far], marker, color="k", clip_on=False, label=text)
    if (piles := near & censored).any():
        axes.plot(values[piles], shares[piles], **style.CENSORED)
    axes.set_ylim(shares[0] / 5, 1.2)


def _thinned(count: int) -> AnyArray:
    """Return ranks that are evenly spaced on a logarithmic axis, and so include all the first."""
    return np.unique(np.rint(np.geomspace(1, max(count, 1), _MARKERS) - 1).astype(int))[:count]
