"""A stable law restricted to an interval."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from alphastable_rs import _native

from alphastable import _checks, _random
from alphastable._arrays import allocate, fill, unwrap
from alphastable._types import Array, ArrayLike, Seed, Size, Values
from alphastable._value import Value

if TYPE_CHECKING:
    from alphastable._stable import Stable


class Truncated(Value):
    """The law of a stable X given a <= X <= b, as `Stable.truncate` returns it."""

    __slots__ = ("_bounds", "_parent")

    def __init__(self, law: Stable, bounds: tuple[float, float]) -> None:
        from alphastable._stable import Stable

        _checks.instance("law", law, Stable)
        a, b = bounds
        self._parent = law
        self._bounds = _checks.interval(a, b)
        # This rejects an interval that holds no probability.
        _native.truncated_log_mass(law._single("a law to be truncated"), self._bounds)

    @property
    def law(self) -> Stable:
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
        out = allocate(_checks.size(size))
        key = _random.key(_random.generator(rng))
        _native.truncated_sample(self._parent._law, self._bounds, key, out.reshape(-1))
        return unwrap(out)

    def _state(self) -> dict[str, Any]:
        return {"law": self._parent, "bounds": self._bounds}

    def _evaluate(
        self, function: Literal["pdf", "logpdf", "cdf", "sf", "ppf"], name: str, value: ArrayLike
    ) -> Values:
        def kernel(x: Array, out: Array) -> None:
            if function == "ppf":
                _checks.probabilities(x)
            _native.truncated(function, self._parent._law, self._bounds, x, out)

        x = _checks.real(name, value)
        out = allocate(x.shape)
        fill(kernel, out, x.shape, x)
        return unwrap(out)
