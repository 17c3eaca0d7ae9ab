"""Several series: two of them with the fitted law over them, and checks that use them all."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alphastable._base.types import AnyArray, Array
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.mixture import Mixture
from alphastable._laws.spectral import Spectral
from alphastable._report.picture import Picture
from alphastable._report.plot import style
from alphastable._report.plot.panels import Sheet, probability_plot, tail_plot
from alphastable._report.plot.sample import Sample
from alphastable._report.plot.tail_axis import TailAxis

_COVERAGES = (0.95, 0.8, 0.5)
_GRID = 200
# Points of the grid times masses, for about half a second.
_SPECTRAL_WORK = 60_000
_LEAST_DRAWS = 2000
# How far below the lowest contour a log density is cut off.
_DEPTH = 10
_MAX_POINTS = 20_000
# The laws offer no distribution of the radius or the density, so both come from this many draws,
# made in batches to bound the memory at any dimension.
_BATCHES, _BATCH_SIZE = 20, 10_000
_MAX_MARGINS = 6
_HEIGHT = 1.25 * style.ROW_HEIGHT


def sheet(picture: Picture) -> Sheet:
    """Return the panels that suit the picture's law."""
    law, x = picture.law, picture.data
    if isinstance(law, Spectral):
        return Sheet(
            [
                partial(_spectral_plane, picture=picture),
                partial(_masses, law=law),
                partial(_margins, picture=picture),
            ],
            {"ncols": 3, "width_ratios": (4, 2.5, 3.5)},
            _HEIGHT,
        )
    law = Mixture([law]) if isinstance(law, Elliptical) else law
    return Sheet(
        [partial(_elliptical_plane, picture=picture, law=law), partial(_radial, law=law, x=x)],
        {"ncols": 2},
        _HEIGHT,
    )


def _names(picture: Picture) -> Sequence[str]:
    return picture.columns or [f"column {index}" for index in range(picture.data.shape[1])]


def _elliptical_plane(axes: Axes, picture: Picture, law: Mixture) -> None:
    count = len(law.components)
    colours = [style.component_colour(i) for i in range(count)] if count > 1 else [style.CLOUD]
    _scatter(axes, picture, "Contours", law.predict(picture.data), colours)
    margins = [part.marginal(list(picture.shown)) for part in law.components]
    plane = Mixture(margins, law.weights)
    curves, texts = _contours(axes, plane.logpdf, plane.rvs(_BATCHES * _BATCH_SIZE, rng=0), _GRID)
    for text in axes.clabel(curves, fmt=texts, fontsize="small", inline=False) if curves else ():
        text.set_path_effects(style.HALO)


def _spectral_plane(axes: Axes, picture: Picture) -> None:
    _scatter(axes, picture, "Directions", np.zeros(len(picture.data), int), [style.CLOUD])
    _directions(axes, picture)
    if (law := picture.law._plane(picture.shown)) is not None:
        # The cost of a density grows with the masses. Where it is doubtful, no contour passes.
        side = int(np.clip(np.sqrt(_SPECTRAL_WORK / law.masses.size), _GRID / 8, _GRID / 2))
        draws = law.rvs(max(side**2 // 2, _LEAST_DRAWS), rng=0)
        curves, texts = _contours(axes, lambda x: law._logpdf_and_errors(x)[0], draws, side)
        if curves:
            # Labels on the curves would be mistaken for those of the arrows.
            text = f"holds {', '.join(reversed(texts.values()))}"
            axes.legend(curves.legend_elements()[0][:1], [text], loc="upper left", fontsize="small")


def _scatter(
    axes: Axes, picture: Picture, title: str, labels: AnyArray, colours: Sequence[str]
) -> None:
    x, names = picture.data[:, picture.shown], _names(picture)
    # Each cluster brings its own view, except for one of a few stray points.
    clusters = [x[labels == label] for label in range(len(colours))]
    sizeable = [points for points in clusters if len(points) >= max(3, len(x) / 100)] or [x]
    views = np.array([[Sample(values).window() for values in points.T] for points in sizeable])
    low, high = views[..., 0].min(axis=0), views[..., 1].max(axis=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))

    shown = 0
    opacity = float(np.clip(30 / np.sqrt(len(x)), 0.2, 0.9))
    for index, (points, colour) in enumerate(zip(clusters, colours, strict=True)):
        points = points[np.all((points >= low) & (points <= high), axis=1)]
        shown += len(points)
        thinned = points[:: 1 + len(x) // _MAX_POINTS].T
        text = f"component {index}"
        axes.plot(
            *thinned, color=colour, alpha=opacity, label=text, rasterized=True, **style.POINTS
        )
    if len(colours) > 1:
        style.legend(axes)
    if len(names) > 2:
        title += f" in 2 of {len(names)} columns"
    axes.locator_params(nbins=6)
    style.label(axes, title + style.outside(len(x) - shown), *(names[i] for i in picture.shown))


def _contours(
    axes: Axes, logpdf: Callable[[Array], Array], draws: Array, side: int
) -> tuple[Any, dict[float, str]]:
    """Draw the level curves that enclose each of `_COVERAGES`; return any, and their labels."""
    levels = Sample(np.nan_to_num(logpdf(draws), nan=-np.inf)).quantile(1 - np.array(_COVERAGES))
    grid = np.meshgrid(np.linspace(*axes.get_xlim(), side), np.linspace(*axes.get_ylim(), side))
    # Matplotlib would leave a gap where a curve runs along the edge of the support.
    heights = np.maximum(logpdf(np.stack(grid, axis=-1)), levels[0] - _DEPTH)
    texts = {
        level: f"{coverage:.0%}"
        for level, coverage in zip(levels, _COVERAGES, strict=True)
        if heights.min() < level < heights.max()
    }
    if not texts:
        return None, texts
    look: dict[str, Any] = {"colors": style.LAW, "linestyles": "solid", "linewidths": 1.2}
    return axes.contour(*grid, heights, levels=list(texts), zorder=3, **look), texts


def _radial(axes: Axes, law: Mixture, x: Array) -> None:
    rng = np.random.default_rng(0)
    batches = [_radii(law, law.rvs(_BATCH_SIZE, rng=rng)) for _ in range(_BATCHES)]
    simulated = Sample(np.concatenate(batches))

    def tail(radii: Array) -> Array:
        return 1 - np.searchsorted(simulated.values, radii) / len(simulated.values)

    extreme = simulated.quantile(1 - 0.5 / len(x))
    tail_plot(axes, Sample(_radii(law, x)), TailAxis(0.0, 1), tail, extreme)
    style.legend(axes, "lower left")
    centre = "centre" if len(law.components) == 1 else "nearest centre"
    style.label(axes, "Radial tail", f"Mahalanobis distance from {centre}", "probability of more")


def _radii(law: Mixture, x: Array) -> Array:
    """Return each row's Mahalanobis distance from the nearest component."""
    radii = []
    for part in law.components:
        whitening = np.linalg.inv(np.linalg.cholesky(part.dispersion))
        with np.errstate(invalid="ignore"):  # an overflow gives NaN, which counts as infinite
            radii.append(np.hypot.reduce((x - part.loc) @ whitening.T, axis=1))
    nearest = np.fmin.reduce(radii)
    return np.where(np.isnan(nearest), np.inf, nearest)


def _directions(axes: Axes, picture: Picture) -> None:
    """Draw an arrow for each mass, as long as that mass's scale, up to a common factor."""
    law, centre = picture.law, np.median(picture.data[:, picture.shown], axis=0)
    lengths = (law.masses / law.masses.max()) ** (1 / law.alpha)
    arrows = law.directions[:, picture.shown] * lengths[:, None]
    extent = np.max(np.abs(arrows) / np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1))
    arrow = {"arrowstyle": "<-", "color": style.LAW, "linewidth": 1.5, "shrinkB": 0}
    look: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": style.HALO}
    for index in np.flatnonzero(arrows.any(axis=1)):
        tip = centre + 0.4 * arrows[index] / extent
        axes.annotate(str(index), tuple(centre), tuple(tip), arrowprops=arrow, **look)


def _masses(axes: Axes, law: Spectral) -> None:
    axes.bar(np.arange(len(law.masses)), law.masses, color=style.LAW)
    axes.locator_params(axis="x", integer=True, nbins=8)
    style.label(axes, "Masses", "direction", "mass")


def _margins(axes: Axes, picture: Picture) -> None:
    law, x, names = picture.law, picture.data, _names(picture)
    # A column that no mass reaches has no law.
    reached = law.directions[law.masses > 0].any(axis=0)
    columns = [i for i in dict.fromkeys([*picture.shown, *range(len(names))]) if reached[i]]
    curves = []
    for place, index in enumerate(columns[:_MAX_MARGINS]):
        margin = law.project(np.arange(x.shape[1]) == index)
        look = {"color": style.component_colour(place), "label": style.shortened(names[index])}
        curves.append((Sample(x[:, index]), margin.cdf, look))
    probability_plot(axes, curves)
