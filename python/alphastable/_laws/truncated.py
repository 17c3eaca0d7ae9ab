"""A stable law restricted to an interval."""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from alphastable_rs import _native

from alphastable._base import checks, random
from alphastable._base.arrays import allocate, fill, unwrap
from alphastable._base.types import Array, ArrayLike, Seed, Size, Values
from alphastable._base.value import Value
from alphastable._laws.parameters import Parameters
from alphastable._laws.univariate import Univariate, map_levels

if TYPE_CHECKING:
    from alphastable_rs._native import _Function

_Parent = TypeVar("_Parent", bound=Parameters)


class Truncated(Value, Univariate, Generic[_Parent]):
    """The law of a stable X given a <= X <= b, as `Stable.truncate` returns it.

    Examples:
        >>> half_cauchy = Stable(1).truncate(a=0)
        >>> half_cauchy.cdf([-1, 1]).round(4)
        array([0. , 0.5])
        >>> print(f"{Stable(1).truncate(0, 100).expected_shortfall(0.1, tail='upper'):.2f}")
        17.97
    """

    __slots__ = ("_bounds", "_parent")

    def __init__(self, law: _Parent, bounds: tuple[float, float]) -> None:
        if not isinstance(law, Parameters):
            raise TypeError(f"law must be of type Stable, got {reprlib.repr(law)}")
        a, b = bounds
        self._parent = law
        self._bounds = checks.interval(a, b)
        # This rejects an interval that holds no probability.
        _native.truncated_log_mass(law._single("a law to be truncated"), self._bounds)

    @property
    def law(self) -> _Parent:
        """The law before truncation."""
        return self._parent

    @property
    def bounds(self) -> tuple[float, float]:
        """The interval (a, b)."""
        return self._bounds

    def pdf(self, x: ArrayLike) -> Values:
        """The density, which is zero outside the interval."""
        return self._at_points("pdf", x)

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density."""
        return self._at_points("logpdf", x)

    def cdf(self, x: ArrayLike) -> Values:
        """The probability of [a, x]."""
        return self._at_points("cdf", x)

    def logcdf(self, x: ArrayLike) -> Values:
        """The log of `cdf`."""
        return self._at_points("logcdf", x)

    def sf(self, x: ArrayLike) -> Values:
        """The probability of (x, b]."""
        return self._at_points("sf", x)

    def logsf(self, x: ArrayLike) -> Values:
        """The log of `sf`."""
        return self._at_points("logsf", x)

    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`, for q in [0, 1]."""
        return self._at_levels("ppf", q)

    def isf(self, q: ArrayLike) -> Values:
        """The inverse of `sf`, for q in [0, 1]."""
        return self._at_levels("isf", q)

    def support(self) -> tuple[float, float]:
        """The part of the interval that lies in the support of `law`."""
        return self.ppf(0.0), self.ppf(1.0)

    def mean(self) -> float:
        """The mean; infinite or NaN if the interval keeps a tail that has none."""
        return _native.truncated_mean(self._parent._law, self._bounds)

    def rvs(self, size: Size = None, *, rng: Seed = None) -> Values:
        """Exact draws of shape `size`, at a cost that does not depend on the interval's mass."""
        out = allocate(checks.size(size))
        key = random.key(random.generator(rng))
        _native.truncated_sample(self._parent._law, self._bounds, key, out.reshape(-1))
        return unwrap(out)

    def _state(self) -> dict[str, Any]:
        return {"law": self._parent, "bounds": self._bounds}

    def _mirrored(self) -> Self:
        return type(self)(self._parent._mirrored(), (-self._bounds[1], -self._bounds[0]))

    def _at_points(self, function: _Function, x: ArrayLike) -> Values:
        points = checks.real("x", x)
        out = allocate(points.shape)
        fill(self._kernel(function), out, points.shape, points)
        return unwrap(out)

    def _at_levels(self, function: _Function, q: ArrayLike) -> Values:
        return map_levels(self._kernel(function), q)

    def _kernel(self, function: _Function) -> Callable[[Array, Array], None]:
        return partial(_native.truncated, function, self._parent._law, self._bounds)
