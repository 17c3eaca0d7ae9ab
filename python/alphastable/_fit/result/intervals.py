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

METHODS = ("profile", "wald", "bootstrap", "blocks")
# The ends, and why they cannot be trusted, if they cannot.
Ends = tuple[Array, str | None]

# A gain in log-likelihood that neither rounding nor the default tolerance explains.
_BETTER = 1e-3
_MAX_SHOWN = 20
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
    return ends.clip(*limits(fit))


def limits(fit: Fitted) -> Array:
    ends = {name: fit._range(name)[1:] for name in fit.params}
    return np.array([ends[name] for name, _ in layout.positions(fit.params)], float).T


def profile(fit: Fitted, level: float, names: Sequence[str]) -> Ends:
    """From the profile likelihood for these parameters, and Wald's for the others."""
    which = [j for j, (name, _) in enumerate(layout.positions(fit.params)) if name in names]
    size = fit._standard_errors.size
    ends = wald(fit, level) if len(which) < size else np.empty((2, size))
    ends[:, which], better = np.nan, None
    # A fit that stopped short of a maximum has none to measure from.
    if which and fit.converged:
        estimate = fit._model, fit._data.native(), fit._parameters.tolist()
        with suppress(ValueError):
            found, better = _native.intervals(
                *estimate, fit._places[which].tolist(), critical(level)
            )
            ends[:, which] = np.transpose(found)
    return ends, contradiction(fit, "the profile", better)


def contradiction(fit: Fitted, source: str, point: tuple[float, list[float]] | None) -> str | None:
    """The words for a log-likelihood and its parameters, if they beat the estimate."""
    if point is None or not (gain := point[0] - fit.loglik) > _BETTER:
        return None
    values = np.array(point[1])
    if values.size == fit._places.size:
        shown = list(map("{}={:.6g}".format, fit._labels(), values[fit._places]))
        where = ", ".join(shown[:_MAX_SHOWN]) + ", ..." * (len(shown) > _MAX_SHOWN)
    else:
        where = repr(fit._dist_of(fit._model, fit._data, values))
    return (
        f"the estimate is not the maximum, so its tests and intervals are in doubt: {source} "
        f"found a better point, whose log-likelihood is higher by {gain:.3g}, at {where}"
    )


def percentile(replicates: Array, level: float) -> Array:
    """From estimates in rows. What never varies is pinned, or on a bound, and has no interval."""
    with np.errstate(invalid="ignore"):
        ends = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    # No interpolation reaches an infinite value, such as the mean of a law that has none.
    if np.isnan(ends).any():
        ends = np.quantile(replicates, [(1 - level) / 2, (1 + level) / 2], axis=0, method="nearest")
    return np.where((replicates == replicates[0]).all(axis=0), np.nan, ends)
