"""A regression: its standardised residuals against the fit, and against their law."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from alphastable._base.types import AnyArray, Array
from alphastable._report.picture import Picture, Residuals
from alphastable._report.plot import style, univariate
from alphastable._report.plot.panels import Sheet

# More markers than this only overprint each other, and make a PDF slow.
_MARKERS = 4000
# The share of the law between each pair of lines, and their style.
_BANDS = ((0.5, "--"), (0.95, ":"))
# Matplotlib's ticks overflow on an axis that ends near the largest float.
_LIMIT = 1e100
_BODY = 2.0  # scales
# Scales that differ by more than this factor get a logarithmic axis.
_WIDE = 20


def sheet(residuals: Residuals) -> Sheet:
    """Return two scatter plots of the residuals, and the four panels of any series."""
    picture, locs, scales = residuals
    rows = np.arange(len(locs), dtype=float)
    second, label = (scales, "fitted scale") if np.ptp(scales) else (rows, "row")
    wide = bool(scales.max() / _WIDE > scales.min())
    scatters: list[Callable[[Axes], None]] = [
        partial(_scatter, picture=picture, across=across, name=name, log=log)
        for across, name, log in ((locs, "fitted loc", False), (second, label, wide))
    ]
    panels = [*scatters, *univariate.sheet(picture).panels]
    return Sheet(panels, {"nrows": 3, "ncols": 2}, 2.7 * style.ROW_HEIGHT)


def _scatter(axes: Axes, picture: Picture, across: Array, name: str, log: bool) -> None:
    low, high = picture.censored or (-np.inf, np.inf)
    censored = (picture.data <= low) | (picture.data >= high)
    z = np.clip(picture.data, low, high).clip(-_LIMIT, _LIMIT)
    shown = _thinned(z, picture.weights)
    # A power tail would leave the body a line, so the axis turns logarithmic past a few scales.
    axes.set_yscale("asinh", linear_width=_BODY)
    exact, past = shown[~censored[shown]], shown[censored[shown]]
    axes.plot(across[exact], z[exact], color=style.CLOUD, **style.POINTS)
    if past.size:
        axes.plot(across[past], z[past], markersize=2.5, **style.CENSORED)
    for share, dashes in _BANDS:
        ends = picture.law.ppf([(1 - share) / 2, (1 + share) / 2])
        for end, label in zip(ends, (f"{share:.0%} of the law", None), strict=True):
            axes.axhline(end, color=style.LAW, linestyle=dashes, linewidth=1.2, label=label)
    # Room above the points for the legend.
    bottom, top = np.arcsinh(np.array(axes.get_ylim()) / _BODY)
    axes.set_ylim(top=_BODY * np.sinh(top + 0.12 * (top - bottom)))
    axes.set_yticks(_ticks(*axes.get_ylim()))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:g}".replace("-", "\N{MINUS SIGN}"))
    )
    axes.yaxis.set_minor_locator(NullLocator())
    if log:
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=6)
    style.label(axes, f"Residuals by {name}", name, "standardised residual")
    style.legend(axes, "upper left", 3)


def _ticks(low: float, high: float) -> list[float]:
    decades = int(np.log10(max(-low, high, 1.0)))
    sizes = (
        [1.0, 3.0, 10.0, 30.0]
        if decades < 2
        else 10.0 ** np.arange(decades, 0, -(decades // 4 + 1))
    )
    return sorted(x for x in (0.0, *sizes, *(-size for size in sizes)) if low <= x <= high)


def _thinned(z: Array, weights: Array | None) -> AnyArray:
    """Return the rows to draw: the farthest, and an even share of the others."""
    rows = np.arange(len(z)) if weights is None else np.flatnonzero(weights)
    if rows.size <= _MARKERS:
        return rows
    farthest = rows[np.argpartition(-np.abs(z[rows]), _MARKERS // 100)[: _MARKERS // 100]]
    return np.union1d(farthest, np.random.default_rng(0).choice(rows, _MARKERS, replace=False))
