"""Intervals for a function of the fitted law, such as a quantile or a price."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks
from alphastable._base.types import Array
from alphastable._fit.result import intervals
from alphastable._fit.result.fitted import Fitted

# In standard errors: differences over this are exact to six digits, and far above any rounding.
_STEP = 1e-3


class Derived:
    """The argument `of`, as a function from the core's parameters to a flat array."""

    def __init__(self, fit: Fitted, of: Callable[[Any], Any]) -> None:
        if not callable(of):
            raise TypeError(f"of must be a function of the fitted dist, got {reprlib.repr(of)}")
        self._fit, self._of, self._model = fit, of, fit._model
        estimate = checks.array("of(dist)", of(fit.dist), checks.FINITE)
        self.shape, self._estimate = estimate.shape, estimate.ravel()

    def __call__(self, parameters: Any) -> Array:
        dist = self._fit._dist_of(self._model, self._fit._data, np.asarray(parameters))
        values = checks.real("of(dist)", self._of(dist))
        if values.shape != self.shape:
            raise ValueError(f"of(dist) must keep its shape {self.shape}, got {values.shape}")
        return values.astype(float).ravel()

    def wald(self, level: float) -> Array:
        """By the delta method. A parameter that is pinned, or on a bound, counts as known."""
        fit, errors = self._fit, self._fit._standard_errors
        free, (least, most) = np.flatnonzero(errors > 0), intervals.limits(fit)
        if not free.size or fit._lacks_errors():
            return np.full((2, self._estimate.size), np.nan)
        slopes = np.empty((free.size, self._estimate.size))
        for slope, j in zip(slopes, free, strict=True):
            place, step = fit._places[j], _STEP * errors[j]
            value, points = fit._parameters[place], np.tile(fit._parameters, (2, 1))
            ends = max(value - step, (value + least[j]) / 2), min(value + step, most[j])
            points[:, place] = ends
            slope[:] = (self(points[1]) - self(points[0])) / (ends[1] - ends[0])
        variances = np.einsum("ik,ij,jk->k", slopes, fit.cov[np.ix_(free, free)], slopes)
        reach = intervals.critical(level) * np.sqrt(variances.clip(0))
        return np.array([self._estimate - reach, self._estimate + reach])

    def profile(self, level: float) -> intervals.Ends:
        fit, ends, doubt = self._fit, np.full((2, self._estimate.size), np.nan), None
        estimate = fit._model, fit._data.native(), fit._parameters.tolist()
        # A fit that stopped short of a maximum has none to measure from.
        for j in range(self._estimate.size if fit.converged else 0):

            def entry(parameters: list[float], j: int = j) -> float:
                return float(self(parameters)[j])

            ends[:, j], better = _native.interval_of(*estimate, entry, intervals.critical(level))
            doubt = doubt or intervals.contradiction(fit, "the profile", better)
        return ends, doubt
