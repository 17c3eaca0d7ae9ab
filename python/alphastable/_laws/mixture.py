"""Finite mixtures of stable laws."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from alphastable._base import checks, random
from alphastable._base.arrays import allocate, blocks, map_points, read_only, unwrap
from alphastable._base.labels import Names
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Shape, Size, Values
from alphastable._base.value import Value
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.roots import solve_increasing
from alphastable._laws.stable import Stable

# Weights copied from a printout sum to 1 only roughly.
_WEIGHT_SLACK = 1e-6
# Weights this close to normalised are kept as they are, so that a saved mixture returns exactly.
_ROUNDING = 1e-15
# A residual of a log tail, relative, after which one more Newton step leaves only rounding.
_QUANTILE_TOLERANCE = 1e-12
# Temporary numbers that the root finder holds for each point.
_QUANTILE_WORK = 8


class Mixture(Value):
    """A mixture of `Stable` laws, or of `Elliptical` laws of one dimension.

    Args:
        components: The laws.
        weights: Their probabilities, which sum to 1. By default they are equal.

    The tails and quantiles belong to univariate mixtures only.

    Examples:
        >>> mixture = Mixture([Stable(1.8, loc=-3), Stable(1.2, loc=3)], [0.7, 0.3])
        >>> mixture.cdf([-3, 3]).round(4)
        array([0.3601, 0.8469])
        >>> mixture.predict([-2.5, 4]).tolist()
        [0, 1]
    """

    __slots__ = ("_components", "_point", "_weights")

    def __init__(
        self, components: Iterable[Stable] | Iterable[Elliptical], weights: ArrayLike | None = None
    ) -> None:
        if not isinstance(components, Iterable):
            raise TypeError(f"components must be a list of laws, got {components!r}")
        # Unpacking refuses an absurd length at once, where a newer Python's `tuple` fills memory.
        self._components: tuple[Any, ...] = (*components,)
        self._point = _point_shape(self._components)
        if self._point:
            self._components = tuple(
                law._ordered(self.names, "a component") for law in self._components
            )
        self._weights = _normalised(weights, len(self._components))

    @property
    def components(self) -> tuple[Any, ...]:
        """The laws: all `Stable`, or all `Elliptical`."""
        return self._components

    @property
    def weights(self) -> Array:
        """The probability of each component."""
        return self._weights

    @property
    def names(self) -> Names:
        """The names of an elliptical mixture's coordinates, or None."""
        return next((law.names for law in self._components if self._point and law.names), None)

    def pdf(self, x: ArrayLike) -> Values:
        """The density."""
        return self._map(lambda part: self._average("pdf", part), x)

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, accurate also where the density underflows."""
        return self._map(lambda part: self._log_average("logpdf", part), x)

    def cdf(self, x: ArrayLike) -> Values:
        """P(X <= x)."""
        self._require_univariate("cdf")
        return self._map(lambda part: self._average("cdf", part), x)

    def sf(self, x: ArrayLike) -> Values:
        """P(X > x), computed directly and so accurate far into the tail."""
        self._require_univariate("sf")
        return self._map(lambda part: self._average("sf", part), x)

    def logcdf(self, x: ArrayLike) -> Values:
        """log P(X <= x)."""
        self._require_univariate("logcdf")
        return self._map(lambda part: self._log_tail("logcdf", "sf", part), x)

    def logsf(self, x: ArrayLike) -> Values:
        """log P(X > x)."""
        self._require_univariate("logsf")
        return self._map(lambda part: self._log_tail("logsf", "cdf", part), x)

    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`, for q in [0, 1]."""
        self._require_univariate("ppf")
        return unwrap(map_points(self._quantiles, checks.real("q", q), work=self._work()))

    def isf(self, q: ArrayLike) -> Values:
        """The inverse of `sf`, for q in [0, 1]."""
        self._require_univariate("isf")
        mirror = self._reflected()
        levels = checks.real("q", q)
        return unwrap(map_points(lambda part: -mirror._quantiles(part), levels, work=self._work()))

    def rvs(self, size: Size = None, *, rng: Seed = None) -> Values:
        """Random draws, of shape `size`, with a last axis of d if the laws are elliptical."""
        source = random.generator(rng)
        out = allocate(checks.size(size) + self._point)
        draws = out.reshape(-1, *self._point)
        for index in blocks(draws.shape[:1], math.prod(self._point)):
            block = draws[index]
            labels = source.choice(self._weights.size, len(block), p=self._weights)
            for label, law in enumerate(self._components):
                chosen = np.flatnonzero(labels == label)
                block[chosen] = law.rvs(chosen.size, rng=source)
        return unwrap(out)

    def predict_proba(self, x: ArrayLike) -> Array:
        """The probability that each point came from each component, along a new last axis.

        It is NaN for a point that is missing, or that no component could have produced.
        """
        probabilities: Array = self._map(self._posterior, x, value=self._weights.shape)
        return probabilities

    def predict(self, x: ArrayLike) -> Values:
        """The likeliest component of each point, from 0; -1 where `predict_proba` is NaN."""

        def labels(part: Array) -> AnyArray:
            posterior = self._posterior(part)
            return np.where(np.isnan(posterior[:, 0]), -1, posterior.argmax(axis=1))

        return self._map(labels, x, dtype=np.int64)

    def _state(self) -> dict[str, Any]:
        return {"components": list(self._components), "weights": self._weights}

    def _named(self, names: Names) -> "Mixture":
        if not self._point:
            return self
        return Mixture([law._named(names) for law in self._components], self._weights)

    def _require_univariate(self, method: str) -> None:
        if self._point:
            raise TypeError(f"{method} needs a univariate mixture, but this one is elliptical")

    def _reflected(self) -> "Mixture":
        return Mixture([-law for law in self._components], self._weights)

    def _work(self) -> int:
        return max(_QUANTILE_WORK, self._weights.size)

    def _map(self, function: Callable[[Array], AnyArray], x: ArrayLike, **result: Any) -> Values:
        points = (
            checks.points("x", x, self._point[0], self.names)
            if self._point
            else checks.real("x", x)
        )
        work = max((self._weights.size, *self._point))
        return unwrap(map_points(function, points, point=self._point, work=work, **result))

    def _each(self, method: str, x: Array) -> tuple[Array, Array]:
        """The positive weights, as a column, and a row of values for each."""
        present = np.flatnonzero(self._weights)
        values = [getattr(self._components[j], method)(x) for j in present]
        return self._weights[present, None], np.array(values)

    def _average(self, method: str, x: Array) -> Values:
        weights, values = self._each(method, x)
        # Summing both in one order makes a cdf end at exactly 1.
        return sum(weights * values) / sum(weights)

    def _log_average(self, method: str, x: Array) -> Values:
        weights, logs = self._each(method, x)
        largest = logs.max(axis=0)
        total = np.log(sum(weights * np.exp(logs - largest)))
        return np.where(np.isinf(largest), largest, largest + total)

    def _log_tail(self, method: str, complement: str, x: Array) -> Values:
        logs = self._log_average(method, x)
        large = logs > -math.log(2)
        logs[large] = np.log1p(-self._average(complement, x[large]))
        return logs

    def _posterior(self, x: Array) -> Array:
        weights, logs = self._each("logpdf", x)
        joint = np.zeros((self._weights.size, len(x)))
        joint[self._weights > 0] = weights * np.exp(logs - logs.max(axis=0))
        posterior: Array = (joint / joint.sum(axis=0)).T
        return posterior

    def _quantiles(self, q: Array) -> Array:
        checks.probabilities(q)
        upper = q > 0.5
        out = np.empty_like(q)
        out[~upper] = self._lower_quantiles(q[~upper])
        out[upper] = -self._reflected()._lower_quantiles(1 - q[upper])
        return out

    def _lower_quantiles(self, q: Array) -> Array:
        def log_cdf(x: Array) -> tuple[Array, Array]:
            logs = self._log_average("logcdf", x)
            return logs, np.exp(self._log_average("logpdf", x) - logs)

        # A mixture's quantile lies between the least and the greatest of its components'.
        _, ends = self._each("ppf", q)
        lower = ends.min(axis=0)
        upper = np.where(q == 0, lower, ends.max(axis=0))
        targets = np.log(q)
        return solve_increasing(log_cdf, targets, lower, upper, -_QUANTILE_TOLERANCE * targets)


def _point_shape(components: tuple[Any, ...]) -> Shape:
    """The shape of one draw, which all the components must share."""
    if not components:
        raise ValueError("components must hold at least one law, got none")
    if all(isinstance(law, Stable) for law in components):
        for law in components:
            law._single("each component")
        return ()
    if not all(isinstance(law, Elliptical) for law in components):
        kinds = ", ".join(sorted({type(law).__name__ for law in components}))
        raise TypeError(f"components must be all Stable or all Elliptical, got {kinds}")
    dimensions = sorted({law.loc.size for law in components})
    if len(dimensions) > 1:
        raise ValueError(f"components must have one dimension, got {dimensions}")
    return tuple(dimensions)


def _normalised(weights: ArrayLike | None, k: int) -> Array:
    given = checks.array("weights", [1 / k] * k if weights is None else weights, checks.UNIT)
    if given.shape != (k,):
        raise ValueError(f"weights must be {k} numbers, one to a law, got shape {given.shape}")
    total = math.fsum(given)
    if abs(total - 1) > _WEIGHT_SLACK:
        raise ValueError(f"weights must sum to 1, got a sum of {total}")
    return given if abs(total - 1) <= _ROUNDING else read_only(given / total)
