"""Profile, Wald and percentile intervals: a row of lower ends and one of upper ends."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from alphastable_rs import _native

from alphastable._base import layout
from alphastable._base.types import Array
from alphastable._fit.result.fitted import Fitted
from alphastable._laws.stable import Stable

METHODS = ("profile", "wald", "bootstrap")

_NORMAL = Stable(2.0, scale=math.sqrt(0.5))


def critical(level: float) -> float:
    """The half-width of a standard normal interval of this level."""
    return float(_NORMAL.isf((1 - level) / 2))


def wald(fit: Fitted, level: float) -> Array:
    """Cut off at the ends of each range; on the diagonal of a dispersion, even in the log."""
    estimates, positions = layout.flatten(fit.params), layout.positions(fit.params)
    diagonal = [name == "dispersion" and index[-1] == index[-2] for name, index in positions]
    with np.errstate(all="ignore"):
        reach = critical(level) * fit._standard_errors * [[-1], [1]]
        ends = np.where(diagonal, estimates * np.exp(reach / estimates), estimates + reach)
    return ends.clip(*_limits(fit))


def _limits(fit: Fitted) -> Array:
    ends = {name: fit._range(name)[1:] for name in fit.params}
    return np.array([ends[name] for name, _ in layout.positions(fit.params)], float).T


def profile(fit: Fitted, level: float, names: Sequence[str]) -> Array:
    """From the profile likelihood for these parameters, and Wald's for the others."""
    which = [j for j, (name, _) in enumerate(layout.positions(fit.params)) if name in names]
    size = fit._standard_errors.size
    ends = wald(fit, level) if len(which) < size else np.empty((2, size))
    ends[:, which] = np.nan
    # A fit that stopped short of a maximum has none to measure from.
    if which and fit.converged:
        estimate = fit._model, fit._data.native(), fit._parameters.tolist()
        with suppress(ValueError):
            found, _ = _native.intervals(*estimate, fit._places[which].tolist(), critical(level))
            ends[:, which] = np.transpose(found)
    return ends


def percentile(replicates: Array, level: float) -> Array:
    """From estimates in rows. What never varies is pinned, or on a bound, and has no interval."""
    ends = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.where((replicates == replicates[0]).all(axis=0), np.nan, ends)
