"""The univariate stable law."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from alphastable_rs import _native

from alphastable import _checks, _random
from alphastable._arrays import allocate, as_complex, broadcast, fill, unwrap
from alphastable._drift import drift
from alphastable._truncated import Truncated
from alphastable._types import AnyArray, Array, ArrayLike, Seed, Shape, Size, Values
from alphastable._value import Value

if TYPE_CHECKING:
    from alphastable_rs._native import _Function, _Law, _Laws

_PLAIN = (float, int)
_NON_ZERO = _checks.Domain("finite and not zero", lambda x: np.isfinite(x) & (x != 0))
_LARGEST = sys.float_info.max
# With this many points to each law of an array, the laws are taken one by one, so that each
# gets the core's bulk path.
_POINTS_PER_LAW = 256


class Stable(Value):
    """A stable law, or an array of them.

    Args:
        alpha: The tail index, in (0, 2]: 2 is the normal law, with variance `2 * scale**2`.
        beta: The skewness, in [-1, 1].
        loc: The location.
        scale: The scale, which is positive.
        param: 0 for Nolan's form S0, which is continuous in every parameter, or 1 for the
            classical form S1. They differ only in the meaning of `loc`.

    The four parameters may be arrays, which broadcast with each other and with the argument of
    any method. `a * law + b` is the law of an affine map, and `law + other` and `law - other`
    combine independent variables with one alpha.
    """

    __slots__ = ("_law", "_shape")
    # Makes `array * law` come to `__rmul__`, instead of giving an array of objects.
    __array_ufunc__ = None

    _law: tuple[Any, Any, Any, Any, int]
    _shape: Shape

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0.0,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        param: int = 0,
    ) -> None:
        given: tuple[Any, ...] = (alpha, beta, loc, scale)
        if type(param) is int and param in (0, 1) and _are_plainly_valid(*given):
            a, b, m, s = given
            self._law = (float(a), float(b), float(m), float(s), param)
            self._shape = ()
            return
        arrays = {
            name: _checks.array(name, value, domain)
            for (name, domain), value in zip(_checks.PARAMETERS.items(), given, strict=True)
        }
        self._shape = _checks.common_shape(**{name: a.shape for name, a in arrays.items()})
        a, b, m, s = map(unwrap, arrays.values())
        self._law = (a, b, m, s, _checks.form(param))

    @property
    def alpha(self) -> Values:
        """The tail index."""
        return self._law[0]

    @property
    def beta(self) -> Values:
        """The skewness."""
        return self._law[1]

    @property
    def loc(self) -> Values:
        """The location, in the form `param`."""
        return self._law[2]

    @property
    def scale(self) -> Values:
        """The scale."""
        return self._law[3]

    @property
    def param(self) -> int:
        """0 for S0, 1 for S1."""
        return self._law[4]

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

    def expected_shortfall(self, q: ArrayLike) -> Values:
        """E[X | X <= ppf(q)]; -inf where it diverges."""
        return self._at_levels("expected_shortfall", q)

    def score(self, x: ArrayLike) -> Array:
        """The derivatives of `logpdf` in alpha, beta, loc and scale, along a new last axis."""
        return self._map(_native.stable_score, "x", x, (4,))

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, E[exp(itX)]."""
        return as_complex(self._map(_native.stable_cf, "t", t, (2,)))

    def rvs(self, size: Size = None, *, rng: Seed = None) -> Values:
        """Random draws, by the method of Chambers, Mallows and Stuck.

        Args:
            size: The shape of the result, to which the parameters must broadcast. By default,
                one draw from each law.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
        """
        shape = self._shape if size is None else _checks.size(size)
        if self._shape and _checks.common_shape(size=shape, parameters=self._shape) != shape:
            raise ValueError(f"size must hold the parameters' shape {self._shape}, got {shape}")
        source = _random.generator(rng)
        out = allocate(shape)
        self._fill(
            lambda laws, part: _native.stable_sample(laws, _random.key(source), part), out, shape
        )
        return unwrap(out)

    def mean(self) -> Values:
        """The mean. For alpha <= 1 it is infinite if only one tail is heavy, else NaN."""
        return self._property("mean")

    def var(self) -> Values:
        """The variance, which is infinite unless alpha is 2."""
        with np.errstate(over="ignore", under="ignore"):
            variance = np.where(self.alpha == 2, 2 * np.square(self.scale), np.inf)
        return unwrap(broadcast(variance, self._shape).copy())

    def median(self) -> Values:
        """The median."""
        return self.ppf(0.5)

    def mode(self) -> Values:
        """The point of greatest density."""
        return self._property("mode")

    def support(self) -> tuple[Values, Values]:
        """The ends of the support. One is finite only if alpha < 1 and |beta| = 1."""
        return self._property("lower"), self._property("upper")

    def to_param(self, param: int) -> Stable:
        """The same law in the form S0 (0) or S1 (1)."""
        param = _checks.form(param)
        if param == self.param:
            return self
        loc = self._property("loc1" if param else "loc0")
        return Stable(self.alpha, self.beta, loc=loc, scale=self.scale, param=param)

    def truncate(self, a: float = -math.inf, b: float = math.inf) -> Truncated:
        """The law of X given a <= X <= b. Either end may be infinite."""
        return Truncated(self, (a, b))

    def __add__(self, other: Stable | ArrayLike) -> Stable:
        if isinstance(other, Stable):
            return self._convolve(other.to_param(self.param))
        shift = self._operand("the shift", other, _checks.FINITE)
        with np.errstate(all="ignore"):
            loc = self.loc + shift
        return Stable(self.alpha, self.beta, loc=loc, scale=self.scale, param=self.param)

    __radd__ = __add__

    def __sub__(self, other: Stable | ArrayLike) -> Stable:
        if isinstance(other, Stable):
            return self + -other
        return self + -self._operand("the shift", other, _checks.FINITE)

    def __rsub__(self, other: ArrayLike) -> Stable:
        return -self + other

    def __neg__(self) -> Stable:
        return self * -1.0

    def __pos__(self) -> Stable:
        return self

    def __mul__(self, factor: ArrayLike) -> Stable:
        return self._rescale(operator.mul, self._operand("the factor", factor, _NON_ZERO))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Stable:
        return self._rescale(operator.truediv, self._operand("the divisor", divisor, _NON_ZERO))

    def _operand(self, name: str, value: ArrayLike, domain: _checks.Domain) -> Array:
        operand = _checks.array(name, value, domain)
        _checks.common_shape(parameters=self._shape, operand=operand.shape)
        return operand

    def _rescale(self, apply: Callable[[Any, Any], Any], by: Array) -> Stable:
        with np.errstate(all="ignore"):
            loc, scale = apply(self.loc, by), apply(self.scale, np.abs(by))
            beta = self.beta * np.sign(by) + 0.0  # the sum turns -0.0 into 0.0
            if self.param == 1 and np.any(self.alpha == 1):
                # S1 is not a location-scale family at alpha = 1.
                moved = loc + beta * self.scale * drift(1.0, apply(1.0, np.abs(by)))
                loc = np.where(self.alpha == 1, moved, loc)
        return Stable(self.alpha, beta, loc=loc, scale=scale, param=self.param)

    def _convolve(self, other: Stable) -> Stable:
        _checks.common_shape(left=self._shape, right=other._shape)
        alpha = self.alpha
        if np.any(alpha != other.alpha):
            raise ValueError(
                f"a sum is stable only if its terms have one alpha, got {alpha} and {other.alpha}"
            )
        with np.errstate(all="ignore"):
            # Relative to the larger scale, no power overflows.
            larger = np.maximum(self.scale, other.scale)
            left, right = (self.scale / larger) ** alpha, (other.scale / larger) ** alpha
            scale = larger * (left + right) ** (1 / np.float64(alpha))
            beta = (self.beta * left + other.beta * right) / (left + right)
            loc = self.loc + other.loc
            if self.param == 0:
                moves = (term.beta * drift(alpha, term.scale / scale) for term in (self, other))
                loc = loc + scale * sum(moves)
        return Stable(alpha, beta, loc=loc, scale=scale, param=self.param)

    def _state(self) -> dict[str, Any]:
        return dict(zip((*_checks.PARAMETERS, "param"), self._law, strict=True))

    def _single(self, name: str) -> _Law:
        """The parameters, where an array of laws will not do."""
        if self._shape:
            raise ValueError(f"{name} must have scalar parameters, got shape {self._shape}")
        return self._law

    def _at_points(self, function: _Function, x: ArrayLike) -> Values:
        if isinstance(x, float) and not self._shape:
            return _native.stable_at(function, self._law, x)
        if type(x) is int and abs(x) <= _LARGEST:
            return self._at_points(function, float(x))
        return unwrap(self._map(lambda *arrays: _native.stable(function, *arrays), "x", x))

    def _at_levels(self, function: _Function, q: ArrayLike) -> Values:
        if isinstance(q, float) and not self._shape and 0 <= q <= 1:
            return _native.stable_at(function, self._law, q)

        def kernel(laws: _Laws, levels: Array, out: Array) -> None:
            _checks.probabilities(levels)
            _native.stable(function, laws, levels, out)

        return unwrap(self._map(kernel, "q", q))

    def _property(self, name: Literal["mean", "mode", "lower", "upper", "loc0", "loc1"]) -> Values:
        out = allocate(self._shape)
        self._fill(lambda laws, part: _native.stable_property(name, laws, part), out, self._shape)
        return unwrap(out)

    def _map(
        self, kernel: Callable[..., None], name: str, argument: ArrayLike, value: Shape = ()
    ) -> Array:
        """`kernel(laws, x, out)` over the broadcast argument; one result has shape `value`."""
        x = _checks.real(name, argument)
        shape = x.shape
        if self._shape:
            shape = _checks.common_shape(**{name: shape, "parameters": self._shape})
        out = allocate(shape + value)
        self._fill(kernel, out, shape, broadcast(x, shape))
        return out

    def _fill(self, kernel: Callable[..., None], out: Array, shape: Shape, *x: AnyArray) -> None:
        """Run `kernel(laws, *x, out)`, with the parameters broadcast to `shape`."""
        if out.size == 0:
            return

        def run(alpha: Array, beta: Array, loc: Array, scale: Array, *arrays: Array) -> None:
            kernel((alpha, beta, loc, scale, self.param), *arrays)

        parameters = [np.asarray(p) for p in self._law[:4]]
        if not self._shape:
            fill(run, out, shape, *parameters, *x)
        elif math.prod(shape) < _POINTS_PER_LAW * math.prod(self._shape):
            spread = (broadcast(p, shape) if p.ndim else p for p in parameters)
            fill(run, out, shape, *spread, *x)
        else:
            grid = (1,) * (len(shape) - len(self._shape)) + self._shape
            parameters = [broadcast(p, grid) for p in parameters]
            rest = tuple(n for n, laws in zip(shape, grid, strict=True) if laws == 1)
            for at in np.ndindex(grid):
                part = tuple(i if n > 1 else slice(None) for i, n in zip(at, grid, strict=True))
                law = (np.asarray(p[at]) for p in parameters)
                fill(run, out[part], rest, *law, *(array[part] for array in x))


def _are_plainly_valid(alpha: Any, beta: Any, loc: Any, scale: Any) -> bool:
    """A quick test for the usual call. What it turns down gets the full checks."""
    return (
        isinstance(alpha, _PLAIN)
        and isinstance(beta, _PLAIN)
        and isinstance(loc, _PLAIN)
        and isinstance(scale, _PLAIN)
        and 0 < alpha <= 2
        and -1 <= beta <= 1
        and -_LARGEST <= loc <= _LARGEST
        and 0 < scale <= _LARGEST
    )
