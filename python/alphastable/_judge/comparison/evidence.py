"""What a sample says of any law that has SciPy's methods: its likelihood, and its distance."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import Array
from alphastable._fit import core
from alphastable._fit.core import EXACT, Data

# As a share of the sample's width.
_ON_THE_END = 1e-7


class Evidence:
    """Observations of positive weight, which may have been censored or truncated.

    Attributes:
        first, last: The ends of the interval in which each is known to lie.
    """

    def __init__(self, data: Data) -> None:
        self.data = data = data if data.weights is None else data.rows(data.weights > 0)
        self.weights = np.ones(len(data.y)) if data.weights is None else data.weights
        y, (low, high, _) = data.y, EXACT if data.rules is None else data.rules.T
        first = np.where(y <= low, -np.inf, np.minimum(y, high))
        last = np.where(y >= high, np.inf, np.maximum(y, low))
        a, b = (-np.inf, np.inf) if data.bounds is None else data.bounds.T
        self.first, self.last = np.maximum(first, a), np.minimum(last, b)
        self.is_exact = self.first == self.last
        self.values = np.clip(y, low, high)

    def logliks(self, law: Any) -> Array:
        """That of each observation."""
        exact, bounds = self.is_exact, self.data.bounds
        if exact.all():
            logs: Array = law.logpdf(self.values)
        else:
            logs = np.empty(exact.size)
            logs[exact] = law.logpdf(self.values[exact])
            logs[~exact] = log_mass(law, self.first[~exact], self.last[~exact])
        return logs if bounds is None else logs - log_mass(law, *bounds.T)

    def loglik(self, law: Any) -> float:
        """Minus infinity, unless it is finite."""
        total = float(self.weights @ self.logliks(law))
        return total if math.isfinite(total) else -math.inf

    def anderson_darling(self, law: Any) -> float:
        """The core's statistic. It is the same once values and law have been made normal."""
        from scipy.special import ndtri_exp

        def normal(x: Array) -> Array:
            below, above = log_tails(law, x)
            scores: Array = np.where(below < above, ndtri_exp(below), -ndtri_exp(above))
            return math.sqrt(2) * scores

        y, weights, rules, bounds, *_ = self.data
        y = normal(y)
        # A value on a fitted end of the support has a tail of zero, whose log would decide the
        # test. It is taken to lie a little beyond the others.
        step = _ON_THE_END * np.ptp(np.quantile(self.values, [0.1, 0.9]))
        for side in (-1, 1):
            y[self.is_exact & (law.logpdf(self.values + side * step) == -np.inf)] = side * np.inf
        inner = y[np.isfinite(y)]
        y = np.clip(y, inner.min(initial=0) - 0.5, inner.max(initial=0) + 0.5)
        if rules is not None:
            rules = np.column_stack([normal(rules[:, :2]), rules[:, 2]])
        moved = Data(y, weights, rules, None if bounds is None else normal(bounds))
        model = core.model("independent", pins=[2.0, 0.0, 0.0, 1.0])
        try:
            return _native.distances(model, moved.native(), model["pins"])[1]
        except ValueError:
            return math.nan

    def sketch(self, size: int) -> Evidence:
        """At most about `size` weighted rows, whose likelihood has nearly the same maximum.

        Each stands for a run of ordered values, and the runs shorten towards the extremes.
        """
        n = len(self.values)
        if n <= size:
            return self
        order = np.lexsort((self.values, self.is_exact))
        half = np.sinh(np.linspace(0, math.asinh(n / size), size // 2)) * size / 2
        edges = np.concatenate([half, n - half, [np.count_nonzero(~self.is_exact)]])
        edges = np.unique(np.rint(np.append(edges, [1, n - 1])).astype(int))
        rows = self.data._replace(weights=None).rows(order[(edges[:-1] + edges[1:]) // 2])
        return Evidence(rows._replace(weights=np.add.reduceat(self.weights[order], edges[:-1])))


def log_tails(law: Any, x: Array) -> tuple[Array, Array]:
    """The logs of the probabilities below and above. Limits repeat, and are worked out once."""
    distinct, places = np.unique(x, return_inverse=True)
    places = places.reshape(x.shape)
    return law.logcdf(distinct)[places], law.logsf(distinct)[places]


def log_mass(law: Any, a: Array, b: Array) -> Array:
    """The log of the probability between them, from the nearer tail."""
    below, above = log_tails(law, np.stack(np.broadcast_arrays(a, b)))
    large, small = np.where(below[0] > above[0], above, below[::-1])
    logs: Array = np.where(large > small, large + np.log(-np.expm1(small - large)), -np.inf)
    return logs
