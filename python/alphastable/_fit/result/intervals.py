"""Wald and percentile intervals, in the flat layout of the estimates."""

import math

import numpy as np

from alphastable._base import layout
from alphastable._base.types import Array
from alphastable._laws.stable import Stable

METHODS = ("profile", "wald", "bootstrap")

_RANGES = {
    "rate": (0, math.inf),
    "alpha": (0, 2),
    "beta": (-1, 1),
    "scale": (0, math.inf),
    "weights": (0, 1),
}
_NORMAL = Stable(2.0, scale=math.sqrt(0.5))


def critical(level: float) -> float:
    """The half-width of a standard normal interval of this level."""
    return float(_NORMAL.isf((1 - level) / 2))


def wald(params: layout.Params, errors: Array, level: float) -> tuple[Array, Array]:
    """Cut off at the ends of each range; on the diagonal of a dispersion, even in the log."""
    estimates, positions = layout.flatten(params), layout.positions(params)
    least, most = np.array([_RANGES.get(name, (-np.inf, np.inf)) for name, _ in positions]).T
    diagonal = [name == "dispersion" and index[-1] == index[-2] for name, index in positions]
    with np.errstate(all="ignore"):
        reach = critical(level) * errors * [[-1], [1]]
        ends = np.where(diagonal, estimates * np.exp(reach / estimates), estimates + reach)
    return np.maximum(ends[0], least), np.minimum(ends[1], most)


def percentile(replicates: Array, level: float) -> tuple[Array, Array]:
    """From estimates in rows. What never varies is pinned, or on a bound, and has no interval."""
    lower, upper = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    fixed = (replicates == replicates[0]).all(axis=0)
    return np.where(fixed, np.nan, lower), np.where(fixed, np.nan, upper)
