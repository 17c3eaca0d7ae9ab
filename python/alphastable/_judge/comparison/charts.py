"""Coordinates in which a rival's likelihood is easy to climb, and places to start from.

They have no unit, so a fit is the same in any. The default rivals have coordinates of their own,
in which a limit such as the normal law is a bound, and not the end of a curved ridge.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from alphastable._base.types import Array
from alphastable._judge.comparison.evidence import Evidence
from alphastable._judge.comparison.scipy_laws import is_scipys
from alphastable._report.plot.sample import Sample

_FREE = (-math.inf, math.inf)
# Of a log: of a scale, or of a distance, in units of the spread.
_LOG = (-40.0, 600.0)
# SciPy's own fit gets so many quantiles, as it gives only a start.
_QUANTILES = 60


class Frame(NamedTuple):
    """Where a sample lies. The support must reach down to `least`, and up to `most`."""

    centre: float
    spread: float
    least: float
    most: float
    mean: float
    deviation: float
    quantiles: Array

    @classmethod
    def of(cls, evidence: Evidence) -> Frame:
        sample = Sample(evidence.values, evidence.weights)
        centre = float(sample.quantile(0.5))
        distances = np.abs(sample.values - centre)
        spread = float(Sample(distances, sample.weights * (distances > 0)).quantile(0.5))
        # Squares of the distances themselves could overflow.
        z = (sample.values - centre) / distances.max()
        mean = z @ sample.shares
        deviation = distances.max() * math.sqrt((z - mean) ** 2 @ sample.shares)
        quantiles = sample.quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        ends = float(evidence.last.min()), float(evidence.first.max())
        return cls(centre, spread, *ends, centre + mean * distances.max(), deviation, quantiles)

    def standard(self, x: Any) -> Any:
        return (x - self.centre) / self.spread


class Chart(NamedTuple):
    """`parameters` takes a point within `bounds` to SciPy's shapes, loc and scale."""

    parameters: Callable[[Array], Sequence[float]]
    bounds: Sequence[tuple[float, float]]
    starts: Sequence[Sequence[float]]


def free(family: Any, frame: Frame) -> Chart:
    """The chart of all the parameters."""
    own = _OWN.get(family.name) if is_scipys(family) else None
    return _general(family, frame) if own is None else own(frame)


def from_zero(family: Any, frame: Frame) -> Chart:
    """The chart of the laws whose loc is 0, for positive data."""
    unit = frame.centre

    def parameters(at: Array) -> Sequence[float]:
        return *np.sinh(at[:-1]), 0.0, unit * np.exp(at[-1])

    found = [(*[1.0] * family.numargs, 0, 1), *_fits(family, frame.quantiles / unit, [0.0])]
    starts = [(*np.arcsinh(shapes), np.log(scale)) for *shapes, _, scale in found]
    return Chart(parameters, [*[_FREE] * family.numargs, _LOG], starts)


def _general(family: Any, frame: Frame) -> Chart:
    def parameters(at: Array) -> Sequence[float]:
        loc, scale = frame.centre + frame.spread * np.sinh(at[-2]), frame.spread * np.exp(at[-1])
        return *np.sinh(at[:-2]), loc, scale

    least, most = frame.standard(np.array([frame.least, frame.most]))
    z = np.concatenate([[least], frame.standard(frame.quantiles), [most]])
    # A law with an end often stalls in SciPy's fit, unless it is told where that end is.
    ends = [least - gap for gap in (1e-6, 0.1, 1, 10)] if math.isfinite(family.a) else []
    found = [*_fits(family, z, [None, *ends])]
    for shape in (1.0, 0.1, -0.1, 3.0) if family.numargs else (0.0,):
        width = most - least
        places = (0, 1), (0, width), (least - 0.1, 1), (least - 0.01 * width, 1.02 * width)
        found += [(*[shape] * family.numargs, *place) for place in places]
    starts = [(*np.arcsinh(own[:-1]), np.log(own[-1])) for own in found]
    return Chart(parameters, [*[_FREE] * (family.numargs + 1), _LOG], starts)


def _fits(family: Any, z: Array, locs: Sequence[float | None]) -> Iterator[Sequence[float]]:
    """SciPy's own fits with each of these locs, or a free one. Any may fail, in any way."""
    for loc in locs:
        with suppress(Exception):
            yield family.fit(z) if loc is None else family.fit(z, floc=loc)


def _norm(frame: Frame) -> Chart:
    """By the natural parameters. Once truncated, the law is exponential at their bound."""

    def parameters(at: Array) -> Sequence[float]:
        return frame.mean + frame.deviation * at[0] / at[1], frame.deviation / np.sqrt(at[1])

    return Chart(parameters, [_FREE, (1e-5, math.inf)], [(0, 1)])


def _t(frame: Frame) -> Chart:
    """By 1 / df, whose bound is the normal law."""

    def parameters(at: Array) -> Sequence[float]:
        return 1 / at[0], frame.centre + frame.spread * at[1], frame.spread * np.exp(at[2])

    normal = 1e-8, frame.standard(frame.mean), math.log(frame.deviation / frame.spread)
    return Chart(parameters, [(1e-8, 50), _FREE, _LOG], [(0.25, 0, 0.3), (1, 0, 0), normal])


def _norminvgauss(frame: Frame) -> Chart:
    """By the log of sqrt(a^2 - b^2), atanh(b / a), and the centre and width of the body.

    Past the bounds, SciPy's density would lose its digits to cancellation.
    """

    def parameters(at: Array) -> Sequence[float]:
        root, slant = np.exp(at[0]), np.sinh(at[1])
        pull = slant * root / (1 + root)
        scale = frame.spread * np.exp(at[3]) * np.sqrt((1 + root) / (1 + pull**2))
        loc = frame.centre + frame.spread * at[2] - scale * pull
        return root * np.cosh(at[1]), root * slant, loc, scale

    least, most = frame.standard(np.array([frame.least, frame.most]))
    # The density underflows at the farthest value, unless the tails are at least this long.
    long = min(-math.log(max(-least, most, 1)), -1)
    lower, upper = frame.standard(frame.quantiles[[_QUANTILES // 10, -1 - _QUANTILES // 10]])
    side = math.copysign(1, lower + upper)
    normal = frame.standard(frame.mean), math.log(frame.deviation / frame.spread)
    starts = [(0, 0, 0, 0.5), (long, 0, 0, 0), (long, 2 * side, 0, 0), (3, 2 * side, *normal)]
    return Chart(parameters, [(-600, 11), (-7, 7), _FREE, _LOG], [*starts, (9, 0, *normal)])


def _lognorm(frame: Frame) -> Chart:
    """By the log of the gap below the least value, and the centre and width of the body."""
    height = max(-frame.standard(frame.least), 0.1)

    def parameters(at: Array) -> Sequence[float]:
        gap = np.exp(at[0])
        scale = (gap + height) * np.exp(at[1] / (gap + height))
        return (
            np.exp(at[2]) / (gap + height),
            frame.least - frame.spread * gap,
            frame.spread * scale,
        )

    starts: list[Sequence[float]] = [(gap, 0, 0.4) for gap in (-5, -2, 0, 2, 6)]
    # A truncated sample may be only the far tail.
    starts += [(gap, -4 * (math.exp(gap) + height), 1 + max(gap, 0)) for gap in (-1, 1)]
    return Chart(parameters, [(_LOG[0], 14), _FREE, _LOG], starts)


def _genpareto(frame: Frame) -> Chart:
    """The gap below the least value is mostly 0. Below c = -1 the likelihood has no bound."""

    def parameters(at: Array) -> Sequence[float]:
        return at[0], frame.least - frame.spread * at[1], frame.spread * np.exp(at[2])

    height, width = (
        max(-frame.standard(frame.least), 0.1),
        (frame.most - frame.least) / frame.spread,
    )
    starts = [(c, gap, math.log(height)) for c in (0.1, 1) for gap in (0, 0.5)]
    starts += [(c, 0, np.log(-c * width) + room) for c, room in ((-1, 1e-9), (-0.5, 0.05))]
    return Chart(parameters, [(-1, math.inf), (0, math.inf), _LOG], starts)


def _pareto(frame: Frame, is_lomax: bool = False) -> Chart:
    """As the generalised Pareto laws with c > 0, whose bound is the exponential law."""
    general = _genpareto(frame)

    def parameters(at: Array) -> Sequence[float]:
        c, start, scale = general.parameters(at)
        # A law that began a rounding error too late would miss the least value.
        return 1 / c, start if is_lomax else start - scale / c * (1 + 1e-15), scale / c

    return Chart(parameters, [(1e-6, math.inf), *general.bounds[1:]], general.starts)


_OWN: dict[str, Callable[[Frame], Chart]] = {
    "norm": _norm,
    "t": _t,
    "norminvgauss": _norminvgauss,
    "lognorm": _lognorm,
    "genpareto": _genpareto,
    "pareto": _pareto,
    "lomax": partial(_pareto, is_lomax=True),
}
