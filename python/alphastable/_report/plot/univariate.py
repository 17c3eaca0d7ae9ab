"""One series: the density over a histogram, a P-P plot, and both tails."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from alphastable._base.types import Array
from alphastable._laws.mixture import Mixture
from alphastable._laws.stable import Stable
from alphastable._laws.truncated import Truncated
from alphastable._report.picture import Picture
from alphastable._report.plot import style
from alphastable._report.plot.panels import CURVE_POINTS, Sample, probability_plot, tail_plot

# A component is in view out to this many scales from its centre.
_COMPONENT_REACH = 3.0
_BINS = (25, 100)


def draw(figure: Figure | SubFigure, picture: Picture) -> None:
    """Fill `figure` with the four panels."""
    law, sample = _on_the_line(picture.law), Sample(picture.data.ravel(), picture.weights)

    (body, probabilities), tails = figure.subplots(2, 2)
    name = picture.columns[0] if picture.columns else picture.name
    _density(body, sample, law, name or "value")
    probability_plot(probabilities, sample, law.cdf, color=style.DATA)
    for axes, side in zip(tails, (-1, 1), strict=True):
        _tail(axes, sample, law, side)


def _on_the_line(law: Any) -> Any:
    """Return a multivariate law of one dimension as a univariate one."""
    if isinstance(law, Mixture):
        return Mixture(map(_on_the_line, law.components), law.weights)
    return law if isinstance(law, Stable | Truncated) else law.project([1.0])


def _density(axes: Axes, sample: Sample, law: Any, name: str) -> None:
    low, high = sample.window()
    components = law.components if isinstance(law, Mixture) else ()
    width = high - low
    for part in components:
        # One that only soaks up a distant outlier must not shrink the rest to a line.
        reach = min(_COMPONENT_REACH * part.scale, width / 2)
        if abs(part.loc - (low + high) / 2) < 10 * width:
            low, high = min(low, part.loc - reach), max(high, part.loc + reach)

    inside = (sample.values >= low) & (sample.values <= high)
    edges = _edges(sample.values[inside], sample.weights.sum(), low, high)
    shares, _ = np.histogram(sample.values[inside], edges, weights=sample.shares[inside])
    heights = shares / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color=style.BARS, label="data")

    # Further points around each centre resolve a peak that is narrower than the even grid.
    grid = np.linspace(low, high, CURVE_POINTS)
    peaks = [part.loc + part.scale * np.linspace(-3, 3, 61) for part in components]
    grid = np.unique(np.clip(np.concatenate([grid, *peaks]), low, high))
    density = law.pdf(grid)
    axes.plot(grid, density, color=style.LAW, label="fitted law")
    for index, part in enumerate(components):
        weight, colour = law.weights[index], style.component_colour(index)
        text = f"component {index} ({weight:.0%})"
        axes.plot(grid, weight * part.pdf(grid), "--", color=colour, linewidth=1, label=text)
    top = max(heights.max(), min(density.max(), 2 * heights.max()))
    axes.set(xlim=(low, high), ylim=(0, 1.05 * top))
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


def _tail(axes: Axes, sample: Sample, law: Any, side: int) -> None:
    centre = sample.quantile(0.5)
    rare = 0.5 / len(sample.values)
    extreme = side * (law.ppf(rare if side < 0 else 1 - rare) - centre)
    tail = law.cdf if side < 0 else law.sf
    tail_plot(axes, *sample.beyond(centre, side), lambda t: tail(centre + side * t), extreme)
    title, where = ("Lower tail", "below") if side < 0 else ("Upper tail", "above")
    style.label(axes, title, f"distance {where} the median", "probability of more")
