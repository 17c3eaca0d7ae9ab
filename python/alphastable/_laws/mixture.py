"""Finite mixtures."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, random
from alphastable._base.arrays import allocate, blocks, fill, map_points, read_only, unwrap
from alphastable._base.labels import Names
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Shape, Size, Values
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.univariate import Scaling, Univariate

if TYPE_CHECKING:
    from alphastable_rs._native import _Function

# Weights copied from a printout sum to 1 only roughly.
_WEIGHT_SLACK = 1e-6
# Weights this close to normalised are kept as they are, so that a saved mixture returns exactly.
_ROUNDING = 1e-15


class Mixture(Univariate):
    """A mixture of univariate laws of any kinds, or of `Elliptical` laws of one dimension.

    Args:
        components: The laws.
        weights: Their probabilities, which sum to 1. By default they are equal.

    An elliptical mixture has only its density, its draws and its predictions.

    Examples:
        >>> mixture = Mixture([Stable(1.8, loc=-3), Stable(1.2, loc=3)], [0.7, 0.3])
        >>> mixture.cdf([-3, 3]).round(4)
        array([0.3601, 0.8469])
        >>> mixture.predict([-2.5, 4]).tolist()
        [0, 1]
    """

    __slots__ = ("_components", "_point", "_weights")
    _KIND = "mixture"

    def __init__(
        self,
        components: Iterable[Univariate] | Iterable[Elliptical],
        weights: ArrayLike | None = None,
    ) -> None:
        if not np.iterable(components):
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
        """The laws: all univariate, or all `Elliptical`."""
        return self._components

    @property
    def weights(self) -> Array:
        """The probability of each component."""
        return self._weights

    @property
    def names(self) -> Names:
        """The names of an elliptical mixture's coordinates, or None."""
        return next((law.names for law in self._components if self._point and law.names), None)

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Values:
        """Random draws, of shape `size`, with a last axis of d if the laws are elliptical.

        `out`, a contiguous float64 or float32 array, is filled and returned, and sets the size.
        """
        draws = buffers.drawn(partial(self._draw, random.generator(rng)), size, out, self._point)
        return unwrap(draws) if out is None else draws

    def predict_proba(self, x: ArrayLike) -> Array:
        """The probability that each point came from each component, along a new last axis.

        It is NaN for a point that is missing, or that no component could have produced.
        """
        points = self._points(x)
        shape = points.shape[: points.ndim - len(self._point)]
        out = allocate(shape + self._weights.shape)
        kernel = _native.elliptical_mixture_posterior if self._point else _native.mixture_posterior
        fill(partial(kernel, self._law), out, shape, points)
        return out

    def predict(self, x: ArrayLike) -> Values:
        """The likeliest component of each point, from 0; -1 where `predict_proba` is NaN."""

        def labels(part: Array) -> AnyArray:
            posterior = self.predict_proba(part)
            return np.where(np.isnan(posterior[:, 0]), -1, posterior.argmax(axis=1))

        points, work = self._points(x), max((self._weights.size, *self._point))
        return unwrap(map_points(labels, points, point=self._point, work=work, dtype=np.int64))

    def _state(self) -> dict[str, Any]:
        return {"components": list(self._components), "weights": self._weights}

    def _named(self, names: Names) -> Mixture:
        if not self._point:
            return self
        return Mixture([law._named(names) for law in self._components], self._weights)

    @property
    def _law(self) -> tuple[list[Any], list[float]]:
        laws = [law._law if self._point else (law._KIND, law._law) for law in self._components]
        return laws, self._weights.tolist()

    def _points(self, x: ArrayLike) -> AnyArray:
        if self._point:
            return checks.points("x", x, self._point[0], self.names)
        return checks.real("x", x)

    def _require_univariate(self, what: str) -> None:
        if self._point:
            raise TypeError(f"{what} needs a univariate mixture, but this one is elliptical")

    def _shifted(self, shift: Values) -> Self:
        return type(self)([law._shifted(shift) for law in self._components], self._weights)

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        return type(self)([law._scaled(apply, by) for law in self._components], self._weights)

    def _draw(self, source: np.random.Generator, out: Array) -> None:
        draws = out.reshape(-1, *self._point)
        for index in blocks(draws.shape[:1], math.prod(self._point)):
            block = draws[index]
            labels = source.choice(self._weights.size, len(block), p=self._weights)
            for label, law in enumerate(self._components):
                chosen = np.flatnonzero(labels == label)
                block[chosen] = law.rvs(chosen.size, rng=source)

    def _at_points(self, function: _Function, x: ArrayLike) -> Values:
        if not self._point:
            return super()._at_points(function, x)
        if function not in ("pdf", "logpdf"):
            self._require_univariate(function)
        points = self._points(x)
        out = allocate(points.shape[:-1])
        fill(partial(_native.elliptical_mixture, function, self._law), out, out.shape, points)
        return unwrap(out)


def _point_shape(components: tuple[Any, ...]) -> Shape:
    """The shape of one draw, which all the components must share."""
    if not components:
        raise ValueError("components must hold at least one law, got none")
    if all(isinstance(law, Univariate) for law in components):
        for law in components:
            law._single("each component")
        return ()
    if not all(isinstance(law, Elliptical) for law in components):
        kinds = ", ".join(sorted({type(law).__name__ for law in components}))
        raise TypeError(
            f"components must be laws on one space, say all Stable or all Elliptical, got {kinds}"
        )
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
