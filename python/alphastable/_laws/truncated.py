"""A stable law restricted to an interval."""

from __future__ import annotations

import reprlib
from typing import Any, Generic, Literal, TypeVar

from alphastable_rs import _native

from alphastable._base import checks, random
from alphastable._base.arrays import allocate, fill, unwrap
from alphastable._base.types import Array, ArrayLike, Seed, Size, Values
from alphastable._base.value import Value
from alphastable._laws.parameters import Parameters

_Parent = TypeVar("_Parent", bound=Parameters)


class Truncated(Value, Generic[_Parent]):
    """The law of a stable X given a <= X <= b, as `Stable.truncate` returns it.

    Examples:
        >>> half_cauchy = Stable(1).truncate(a=0)
        >>> half_cauchy.cdf([-1, 1]).round(4)
        array([0. , 0.5])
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
        return self._evaluate("pdf", "x", x)

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density."""
        return self._evaluate("logpdf", "x", x)

    def cdf(self, x: ArrayLike) -> Values:
        """The probability of [a, x]."""
        return self._evaluate("cdf", "x", x)

    def sf(self, x: ArrayLike) -> Values:
        """The probability of (x, b]."""
        return self._evaluate("sf", "x", x)

    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`, for q in [0, 1]."""
        return self._evaluate("ppf", "q", q)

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

    def _evaluate(
        self, function: Literal["pdf", "logpdf", "cdf", "sf", "ppf"], name: str, value: ArrayLike
    ) -> Values:
        def kernel(x: Array, out: Array) -> None:
            if function == "ppf":
                checks.probabilities(x)
            _native.truncated(function, self._parent._law, self._bounds, x, out)

        x = checks.real(name, value)
        out = allocate(x.shape)
        fill(kernel, out, x.shape, x)
        return unwrap(out)
