"""The law of a value that can be seen, for the quantiles and the plot of a comparison."""

from typing import Any

import numpy as np

from alphastable._base.types import Array
from alphastable._judge.comparison.charts import Frame
from alphastable._judge.comparison.evidence import Evidence, log_mass

# Where each value has bounds of its own, so many stand for them all.
_MAX_BOUNDS = 50
# In asinh of the standardised value: where the doubles end, and the halvings that give 9 digits.
_REACH, _HALVINGS = 700.0, 42


class Seen:
    """A law within the sample's bounds. If those go by row, the mean of the rows' laws."""

    def __init__(self, law: Any, evidence: Evidence, frame: Frame) -> None:
        self._law, self._frame, bounds = law, frame, evidence.data.bounds
        if bounds is None:
            bounds = np.array([[-np.inf, np.inf]])
        elif len(bounds) > 1:
            order = np.lexsort(bounds.T[::-1])
            passed = np.cumsum(evidence.weights[order])
            places = (np.arange(_MAX_BOUNDS) + 0.5) / _MAX_BOUNDS * passed[-1]
            bounds = bounds[order[np.searchsorted(passed, places)]]
        self._a, self._b = bounds.T

    def pdf(self, x: Array) -> Array:
        inside = (x[..., None] >= self._a) & (x[..., None] <= self._b)
        return self._mean(lambda: np.where(inside, self._law.logpdf(x)[..., None], -np.inf))

    def cdf(self, x: Array) -> Array:
        return self._mean(lambda: log_mass(self._law, self._a, self._inside(x)))

    def sf(self, x: Array) -> Array:
        return self._mean(lambda: log_mass(self._law, self._inside(x), self._b))

    def ppf(self, q: Any) -> Array:
        return self._root(lambda x: self.cdf(x) < q, np.shape(q))

    def isf(self, q: Any) -> Array:
        return self._root(lambda x: self.sf(x) > q, np.shape(q))

    def _inside(self, x: Array) -> Array:
        return np.clip(np.asarray(x)[..., None], self._a, self._b)

    def _mean(self, logs: Any) -> Array:
        with np.errstate(all="ignore"):
            shares: Array = np.exp(logs() - log_mass(self._law, self._a, self._b)).mean(axis=-1)
        return shares

    def _root(self, is_below: Any, shape: tuple[int, ...]) -> Array:
        """By bisection, which needs nothing of the law but its tails."""

        def value(t: Array) -> Array:
            with np.errstate(over="ignore"):
                return self._frame.centre + self._frame.spread * np.sinh(t)

        t = np.zeros(shape)
        for halving in range(1, _HALVINGS + 1):
            t = t + np.where(is_below(value(t)), _REACH, -_REACH) / 2**halving
        return value(t)
