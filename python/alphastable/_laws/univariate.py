"""The interface of every univariate law, and truncation, which is part of it."""

from __future__ import annotations

import math
import operator
import reprlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random
from alphastable._base.arrays import allocate, broadcast, fill, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Shape, Size, Values
from alphastable._base.value import Value
from alphastable._laws.streams import Stream, seed_of

if TYPE_CHECKING:
    from alphastable_rs._native import _Figure, _Function

# `operator.mul` or `operator.truediv`: a reciprocal would cost a rounding.
Scaling = Callable[[Any, Any], Any]

NON_ZERO = checks.Domain("finite and not zero", lambda x: np.isfinite(x) & (x != 0))
_Parent = TypeVar("_Parent", bound="Univariate")


class Univariate(Value, saved=False):
    """A law on the line, or an array of them.

    The core computes every function from the pair `(_KIND, _law)`. A subclass gives those two, its
    `_state`, and the laws `_shifted` and `_scaled`. `Parameters` does most of that for a family.
    """

    __slots__ = ()
    # Makes `array * law` come to `__rmul__`, instead of giving an array of objects.
    __array_ufunc__ = None
    # Likewise `series * law`: this is above the priority of every pandas object.
    __pandas_priority__ = 5000

    _KIND: str
    # Only the laws of a family come in arrays.
    _shape: Shape = ()
    _labels: labels.Axes = ()

    if TYPE_CHECKING:

        @property
        def _law(self) -> tuple[Any, ...]: ...

    def pdf(self, x: ArrayLike) -> Values:
        """The density."""
        return self._at_points("pdf", x)

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, accurate also where the density underflows."""
        return self._at_points("logpdf", x)

    def cdf(self, x: ArrayLike) -> Values:
        """P(X <= x)."""
        return self._at_points("cdf", x)

    def logcdf(self, x: ArrayLike) -> Values:
        """log P(X <= x)."""
        return self._at_points("logcdf", x)

    def sf(self, x: ArrayLike) -> Values:
        """P(X > x), computed directly and so accurate far into the tail."""
        return self._at_points("sf", x)

    def logsf(self, x: ArrayLike) -> Values:
        """log P(X > x)."""
        return self._at_points("logsf", x)

    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`, for q in [0, 1]; infinite beyond the largest float."""
        return self._at_levels("ppf", q)

    def isf(self, q: ArrayLike) -> Values:
        """The inverse of `sf`, for q in [0, 1]."""
        return self._at_levels("isf", q)

    def hazard(self, x: ArrayLike) -> Values:
        """The density over `sf`: the rate of failure at x, given survival until then.

        It is accurate also where both underflow, and infinite from the end of the support on.
        """
        return self._at_points("hazard", x)

    def expected_shortfall(self, q: ArrayLike, tail: Literal["lower", "upper"] = "lower") -> Values:
        """The mean of a tail that has probability q; infinite where that diverges.

        Args:
            q: The probability of the tail, in [0, 1].
            tail: "lower" gives E[X | X <= ppf(q)], as for returns. "upper" gives
                E[X | X >= isf(q)], as for losses.
        """
        lower = checks.choice("tail", tail, ("lower", "upper")) == "lower"
        return self._at_levels("lower_shortfall" if lower else "upper_shortfall", q)

    def median(self) -> Values:
        """The median."""
        self._require_univariate("median")
        return self._at_levels("ppf", 0.5)

    def mean(self) -> Values:
        """The mean. It is infinite if one tail is too heavy to have one, and NaN if both are."""
        self._require_univariate("mean")
        return self._figure("mean")

    def var(self) -> Values:
        """The variance. It is infinite if a tail is too heavy, as stable ones are below alpha 2."""
        self._require_univariate("var")
        return self._figure("var")

    def support(self) -> tuple[Values, Values]:
        """The least and the greatest value that the law can take."""
        self._require_univariate("support")
        return self._figure("lower"), self._figure("upper")

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Values:
        """Random draws.

        Args:
            size: The shape of the result, to which the parameters must broadcast. By default,
                one draw from each law.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
            out: A contiguous float64 or float32 array to fill and return. It sets the size.
        """
        if size is None and out is None:
            size = self._shape

        def write(draws: Array) -> None:
            shape, own = draws.shape, self._shape
            if own and checks.common_shape(size=shape, parameters=own) != shape:
                name = "size" if out is None else "out"
                raise ValueError(f"{name} must hold the parameters' shape {own}, got {shape}")
            self._draw(random.generator(rng), draws)

        draws = buffers.drawn(write, size, out)
        return unwrap(draws) if out is None else draws

    def stream(self, *, rng: Seed = None) -> Stream:
        """Draws that can be read from any index, several times as fast as those of `rvs`.

        The law must have scalar parameters. `rng` is as for `rvs`, but gives other draws.
        """
        self._require_univariate("stream")
        self._single("the law of a stream")
        return Stream(self, seed_of(*random.key(random.generator(rng))[:2]))

    def truncate(self, a: float | None = -math.inf, b: float | None = math.inf) -> Truncated[Any]:
        """The law of X given a <= X <= b. An end that is None or infinite is open."""
        return Truncated(self, checks.interval(a, b))

    def __add__(self, other: ArrayLike) -> Self:
        return self._with(other, self._shifted(self._operand("the shift", other, checks.FINITE)))

    def __radd__(self, other: ArrayLike) -> Self:
        return self + other

    def __sub__(self, other: ArrayLike) -> Self:
        return self._with(other, self._shifted(-self._operand("the shift", other, checks.FINITE)))

    def __rsub__(self, other: ArrayLike) -> Self:
        return -self + other

    def __neg__(self) -> Self:
        return self * -1.0

    def __pos__(self) -> Self:
        return self

    def __mul__(self, factor: ArrayLike) -> Self:
        by = self._operand("the factor", factor, NON_ZERO)
        return self._with(factor, self._scaled(operator.mul, by))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Self:
        by = self._operand("the divisor", divisor, NON_ZERO)
        return self._with(divisor, self._scaled(operator.truediv, by))

    def _shifted(self, shift: Values) -> Self:
        """The law of X + shift."""
        raise NotImplementedError

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        """The law of apply(X, by)."""
        raise NotImplementedError

    def _operand(self, name: str, value: ArrayLike, domain: checks.Domain) -> Values:
        self._require_univariate("arithmetic")
        return checks.number(name, value, domain)

    def _with(self, operand: Any, result: Self) -> Self:
        """The result of arithmetic, with the labels of its two sides."""
        return result

    def _require_univariate(self, what: str) -> None:
        """Raise TypeError if this is a mixture of laws in several dimensions."""

    def _single(self, name: str) -> Any:
        """`_law`, where an array of laws will not do."""
        self._require_univariate(name)
        if self._shape:
            raise ValueError(f"{name} must have scalar parameters, got shape {self._shape}")
        return self._law

    def _draw(self, source: np.random.Generator, out: Array) -> None:
        """Fill `out`, to whose shape the parameters broadcast. By default, by inversion."""

        def kernel(laws: Any, part: Array) -> None:
            _native.law_sample((self._KIND, laws), random.key(source), part)

        self._fill(kernel, out, out.shape)

    def _at_points(self, function: _Function, x: ArrayLike) -> Values:
        return unwrap(self._map(partial(self._evaluate, function), "x", x))

    def _at_levels(self, function: _Function, q: ArrayLike) -> Values:
        self._require_univariate("expected_shortfall" if "shortfall" in function else function)

        def kernel(laws: Any, levels: Array, out: Array) -> None:
            checks.probabilities(levels)
            self._evaluate(function, laws, levels, out)

        return unwrap(self._map(kernel, "q", q))

    def _evaluate(self, function: _Function, laws: Any, x: Array, out: Array) -> None:
        _native.law_values(function, (self._KIND, laws), x, out)

    def _figure(self, name: _Figure) -> Values:
        return self._each(lambda laws, out: _native.law_figures(name, (self._KIND, laws), out))

    def _each(self, kernel: Callable[..., None], value: Shape = ()) -> Values:
        """`kernel(laws, out)` for each law; one result has shape `value`."""
        out = allocate(self._shape + value)
        self._fill(kernel, out, self._shape)
        return unwrap(out)

    def _map(
        self, kernel: Callable[..., None], name: str, argument: ArrayLike, value: Shape = ()
    ) -> Array:
        """`kernel(laws, x, out)` over the broadcast argument; one result has shape `value`."""
        x = checks.real(name, argument)
        if self._labels and (axes := labels.axes(argument)):
            return self._facing(name, axes)._map(kernel, name, x, value)
        shape = x.shape
        if self._shape:
            shape = checks.common_shape(**{name: shape, "parameters": self._shape})
        out = allocate(shape + value)
        self._fill(kernel, out, shape, broadcast(x, shape))
        return out

    def _facing(self, name: str, wanted: labels.Axes) -> Self:
        """The same laws, in the order of the labels of the argument `name` if they have those."""
        return self

    def _fill(self, kernel: Callable[..., None], out: Array, shape: Shape, *x: AnyArray) -> None:
        """Run `kernel(laws, *x, out)`, with the parameters broadcast to `shape`."""
        fill(partial(kernel, self._law), out, shape, *x)


class Truncated(Univariate, Generic[_Parent]):
    """The law of X given a <= X <= b, as `truncate` returns it for any univariate law.

    Its draws are exact, at a cost that does not depend on the interval's probability.

    Examples:
        >>> half_cauchy = Stable(1).truncate(a=0)
        >>> half_cauchy.cdf([-1, 1]).round(4)
        array([0. , 0.5])
        >>> print(f"{half_cauchy.truncate(None, 100).expected_shortfall(0.1, tail='upper'):.2f}")
        17.97
        >>> (1 - 2 * half_cauchy).support()
        (-inf, 1.0)
    """

    __slots__ = ("_bounds", "_parent")
    _KIND = "truncated"

    def __init__(self, law: _Parent, bounds: tuple[float | None, float | None]) -> None:
        if not isinstance(law, Univariate):
            raise TypeError(f"law must be a univariate law, got {reprlib.repr(law)}")
        self._parent = law
        self._bounds = checks.bounds(bounds)
        law._single("a law to be truncated")
        # This rejects an interval that holds no probability.
        self._figure("lower")

    @property
    def law(self) -> _Parent:
        """The law before truncation."""
        return self._parent

    @property
    def bounds(self) -> tuple[float, float]:
        """The interval (a, b)."""
        return self._bounds

    def truncate(self, a: float | None = -math.inf, b: float | None = math.inf) -> Self:
        """`law` truncated to the common part of the two intervals."""
        (a, b), (low, high) = checks.interval(a, b), self._bounds
        if a >= high or b <= low:
            raise ValueError(f"the interval {(a, b)} lies outside the support {self.support()}")
        return type(self)(self._parent, (max(a, low), min(b, high)))

    @property
    def _law(self) -> tuple[Any, ...]:
        return (self._parent._KIND, self._parent._law), self._bounds

    def _state(self) -> dict[str, Any]:
        return {"law": self._parent, "bounds": self._bounds}

    def _draw(self, source: np.random.Generator, out: Array) -> None:
        # The generator is advanced even for no draws, as released seeds expect.
        _native.law_sample((self._KIND, self._law), random.key(source), out.reshape(-1))

    def _shifted(self, shift: Values) -> Self:
        a, b = self._bounds
        return type(self)(self._parent._shifted(shift), (a + shift, b + shift))

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        a, b = sorted(apply(end, by) + 0.0 for end in self._bounds)
        return type(self)(self._parent._scaled(apply, by), (a, b))
