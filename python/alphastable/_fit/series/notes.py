"""What a summary says of a fitted series: whether it is stationary, and what it has left."""

import math

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import Array
from alphastable._fit.result.dependence import centred_ranks
from alphastable._laws.series import Arma, Garch

_LAGS = 10
# For each of the two tests, so that one true model in a hundred gets a note.
_SIGNIFICANT = 0.005
# A longer run would tell no more, and a summary should be quick.
_MAX_ROWS = 100_000
# A root that is nearer to 1 has ended on the bound of the search.
_UNIT_ROOT = 1 - 2e-6


def stationarity(dist: Arma | Garch) -> list[str]:
    ar, ma = (np.abs(np.roots([1, *own])).max(initial=0) for own in (-dist.ar, dist.ma))
    growth = dist.growth if isinstance(dist, Garch) else -math.inf
    if growth >= 0:
        grows = f"the log of a large s^power grows by {growth:.2g} a step"
        notes = [f"The model is not stationary: {grows}."]
    elif ar > _UNIT_ROOT:
        notes = ["The model is on the edge of those that are stationary: ar has a unit root."]
    else:
        notes = ["The model is stationary."]
        if isinstance(dist, Garch) and not (dist.arch.any() or dist.leverage.any()):
            notes[0] += " Its volatility responds to no error, so garch says little."
        elif isinstance(dist, Garch) and growth > -math.inf:
            notes[0] += f" A large volatility halves in {_halving(growth / dist.power)}."
    if ma > _UNIT_ROOT:
        notes.append("ma has a unit root, as when a series has been differenced once too often.")
    return notes


def _halving(growth: float) -> str:
    return f"{-math.log(2) / growth:.3g} steps"


def dependence(dist: Arma | Garch, residuals: Array) -> list[str]:
    """By the test of Ljung and Box on ranks, which have the moments that it needs."""
    residuals, is_garch = residuals[:_MAX_ROWS], isinstance(dist, Garch)
    sizes = np.abs(residuals - np.median(residuals))
    fitted = dist.ar.size + dist.ma.size
    cases = (
        ("the residuals", residuals, fitted, "a higher ar or ma"),
        ("the residuals' sizes", sizes, 0, "a higher p, o or q" if is_garch else "fit_garch"),
    )
    return [
        f"Dependence is left in {subject}: their ranks are autocorrelated (Ljung-Box p-value "
        f"{'below 1e-15' if pvalue < 1e-15 else format(pvalue, '.2g')}). Try {remedy}."
        for subject, values, spent, remedy in cases
        if (pvalue := _ljung_box(values, spent)) < _SIGNIFICANT
    ]


def _ljung_box(values: Array, spent: int) -> float:
    """The p-value, where a fit has spent so many degrees of freedom."""
    ranks, n = centred_ranks(values), len(values)
    lags = range(1, min(_LAGS + spent, n // 2) + 1)
    if not ranks.any():
        return 1.0
    rho = np.array([ranks[lag:] @ ranks[:-lag] for lag in lags]) / (ranks @ ranks)
    statistic = n * (n + 2) * float(np.sum(rho**2 / (n - np.array(lags))))
    return _native.chi_square_tail(statistic, len(lags) - spent, None)
