"""One series: the density over a histogram, a P-P plot, and both tails."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from alphastable._base.types import Array
from alphastable._laws.mixture import Mixture
from alphastable._laws.univariate import Truncated
from alphastable._report.picture import Picture
from alphastable._report.plot import style
from alphastable._report.plot.panels import CURVE_POINTS, Sheet, probability_plot, tail_plot
from alphastable._report.plot.sample import Sample
from alphastable._report.plot.tail_axis import TailAxis

# A component is in view out to this many scales from its centre.
_COMPONENT_REACH = 3.0
_BINS = (25, 100)
_RIVAL = {"linestyle": "-", "linewidth": 1, "marker": ""}


class _Scene(NamedTuple):
    """What the panels share. Each rival comes with its style, and `name` is that of the values."""

    sample: Sample
    law: Any
    label: str
    rivals: list[tuple[Any, dict[str, Any]]]
    name: str


def sheet(picture: Picture) -> Sheet:
    """Return the four panels of a series, or of the one column of a table that is shown."""
    table, column = picture.data.reshape(len(picture.data), -1), picture.shown[0]
    law = picture.law
    if picture.data.ndim > 1:
        law = _projected(law, np.arange(table.shape[1]) == column)
    sample = Sample(table[:, column], picture.weights, picture.censored, picture.resolution)
    name = picture.name or "value"
    if picture.columns or table.shape[1] > 1:
        name = picture.columns[column] if picture.columns else f"column {column}"
    rivals = [
        (rival, {**_RIVAL, "color": style.component_colour(place), "label": label})
        for place, (label, rival) in enumerate(picture.rivals.items())
    ]
    own: dict[str, Any] = (
        {"color": style.LAW, "label": picture.label} if rivals else {"color": style.DATA}
    )
    curves = [(sample, each.cdf, look) for each, look in [(law, own), *rivals]]
    scene = _Scene(sample, law, picture.label, rivals, picture.quantity or name)
    return Sheet(
        [
            partial(_density, scene=scene),
            partial(probability_plot, curves=curves, is_free=picture.is_free),
            partial(_tail, scene=scene, side=-1, is_free=picture.is_free),
            partial(_tail, scene=scene, side=1, is_free=picture.is_free),
        ],
        {"nrows": 2, "ncols": 2},
        2 * style.ROW_HEIGHT,
    )


def _projected(law: Any, direction: Any) -> Any:
    if isinstance(law, Mixture):
        return Mixture((_projected(part, direction) for part in law.components), law.weights)
    return law.project(direction)


def _density(axes: Axes, scene: _Scene) -> None:
    sample, law, label, rivals, name = scene
    low, high = sample.window()
    components = law.components if isinstance(law, Mixture) else ()
    width = high - low
    for part in components:
        # One that only soaks up a distant outlier must not shrink the rest to a line.
        reach = min(_COMPONENT_REACH * part.scale, width / 2)
        if abs(part.loc - (low + high) / 2) < 10 * width:
            low, high = min(low, part.loc - reach), max(high, part.loc + reach)

    inside = (sample.values >= low) & (sample.values <= high)
    counted, limits = inside & (sample.sides == 0), _limits(sample, law)
    edges = _edges(sample.values[counted], sample.weights.sum(), low, high)
    if not sample.margins.any():
        edges = _cut(edges, [limit for _, limit in limits.values()])
    shares, _ = np.histogram(sample.values[counted], edges, weights=sample.shares[counted])
    heights = shares / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=style.BARS, label="data")

    # Further points around each centre resolve a peak that is narrower than the even grid.
    grid = np.linspace(low, high, CURVE_POINTS)
    peaks = [part.loc + part.scale * np.linspace(-3, 3, 61) for part in components]
    grid = np.unique(np.clip(np.concatenate([grid, *peaks]), low, high))
    density = law.pdf(grid)
    axes.plot(grid, density, color=style.LAW, label=label)
    for rival, look in rivals:
        axes.plot(grid, rival.pdf(grid), **look)
    for index, part in enumerate(components):
        weight, colour = law.weights[index], style.component_colour(index)
        text = f"component {index} ({weight:.0%})"
        axes.plot(grid, weight * part.pdf(grid), "--", color=colour, linewidth=1, label=text)
    top = max(heights.max(), min(density.max(), 2 * heights.max()))
    axes.set(xlim=(low, high), ylim=(0, 1.05 * top))
    _mark_limits(axes, limits)
    axes.locator_params(axis="x", nbins=6)
    style.label(axes, "Density" + style.outside(sample.weights[~inside].sum()), name, "density")
    style.legend(axes)


def _edges(values: Array, count: float, low: float, high: float) -> Array:
    """Return bin edges. Rounded data get whole steps to a bin, or the bars would alternate."""
    width = (high - low) / np.clip(1.5 * np.sqrt(count), *_BINS)
    distinct = np.unique(values)
    if 1 < len(distinct) < count:
        step = np.diff(distinct).min()
        if step > width / 10:
            width = step * np.ceil(width / step)
            low = distinct[0] - step / 2 - width * np.ceil((distinct[0] - low) / width)
    return np.unique(low + width * np.arange(np.ceil((high - low) / width) + 1))


def _cut(edges: Array, limits: list[float]) -> Array:
    """Return the edges with the nearest moved onto each limit, so that no bin is half empty."""
    edges = edges.copy()
    for limit in limits:
        if edges[0] < limit < edges[-1]:
            edges[np.abs(edges - limit).argmin()] = limit
    return edges


def _limits(sample: Sample, law: Any) -> dict[int, tuple[str, float]]:
    """Return for each side the place past which nothing was seen, if any, and the reason."""
    limits = {}
    for side, end in ((-1, 0), (1, -1)):
        if sample.sides[end] == side:
            limits[side] = "censored", float(sample.values[end])
        elif isinstance(law, Truncated) and np.isfinite(law.bounds[end]):
            limits[side] = "truncated", law.bounds[end]
    return limits


def _mark_limits(axes: Axes, limits: dict[int, tuple[str, float]]) -> None:
    low, high = axes.get_xlim()
    for reason, limit in limits.values():
        if low <= limit <= high:
            axes.axvline(limit, label=f"{reason} at {limit:.6g}", **style.LIMIT)


def _tail(axes: Axes, scene: _Scene, side: int, is_free: bool) -> None:
    sample, law, label, rivals, name = scene
    tail, inverse = (law.cdf, law.ppf) if side < 0 else (law.sf, law.isf)
    axis = TailAxis(float(sample.quantile(0.5)), side)
    tail_plot(axes, sample, axis, tail, inverse(0.5 / len(sample.values)), label, is_free)
    if axes.lines:
        grid, floor = np.asarray(axes.lines[1].get_xdata()), axes.get_ylim()[0] / 10
        for rival, look in rivals:
            axes.plot(grid, np.maximum((rival.cdf if side < 0 else rival.sf)(grid), floor), **look)
        _mark_limits(axes, _limits(sample, law))
        style.legend(axes, "lower left" if side > 0 else "lower right")
    title, where = ("Lower tail", "less") if side < 0 else ("Upper tail", "more")
    style.label(axes, title, name, f"probability of this value or {where}")
