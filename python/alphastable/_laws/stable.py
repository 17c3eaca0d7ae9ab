"""The univariate stable law."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels, random
from alphastable._base.arrays import BLOCK, allocate, as_complex, broadcast, unwrap
from alphastable._base.types import Array, ArrayLike, Seed, Size, Values
from alphastable._laws.parameters import Parameters
from alphastable._laws.truncated import Truncated
from alphastable._laws.univariate import Univariate

if TYPE_CHECKING:
    from alphastable_rs._native import _Function, _Laws, _Property

_NON_ZERO = checks.Domain("finite and not zero", lambda x: np.isfinite(x) & (x != 0))
_LOGS = ("logpdf", "logcdf", "logsf")
_LARGEST = sys.float_info.max

# Every step of the search for a law computes each of them.
_MAX_QUANTILES = 10_000


class Stable(Parameters, Univariate):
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

    Examples:
        >>> law = Stable(1.5, 0.5)
        >>> print(law.pdf([0, 1]).round(4), law.ppf([0.01, 0.99]).round(3))
        [0.2843 0.1986] [-4.888 10.292]
        >>> 2 * law + 1
        Stable(alpha=1.5, beta=0.5, loc=1.0, scale=2.0, param=0)
        >>> Stable([1, 1.5, 2]).sf(3).round(4)
        array([0.1024, 0.0516, 0.0169])
    """

    __slots__ = ()
    # Makes `array * law` come to `__rmul__`, instead of giving an array of objects.
    __array_ufunc__ = None
    # Likewise `series * law`: this is above the priority of every pandas object.
    __pandas_priority__ = 5000

    @classmethod
    def from_quantiles(cls, q: ArrayLike, x: ArrayLike, param: int = 0, **pins: float) -> Stable:
        """The law whose `q`-quantiles come closest to `x`, as in a table of percentiles.

        Args:
            q: Probabilities in (0, 1), at least one for each free parameter and at most 10,000.
            x: The quantiles, which must increase with `q`.
            param: The form of the result, and of a pinned loc.
            **pins: Values for any of alpha, beta, loc and scale.

        The sum of the squared misses is least. A miss counts as it is in the body of the table, and
        in proportion in its tails. Compare `ppf(q)` with `x`: no stable law fits every table.

        Examples:
            >>> q = [0.05, 0.25, 0.5, 0.75, 0.95]
            >>> law = Stable.from_quantiles(q, [-2.254, -0.783, 0.134, 1.203, 3.934])
            >>> print(f"{law.alpha:.2f} {law.beta:.2f} {law.scale:.2f}")
            1.50 0.50 1.00
        """
        if unknown := pins.keys() - checks.PARAMETERS.keys():
            raise TypeError(f"{min(unknown)!r} is not a parameter: pin alpha, beta, loc or scale")
        pinned = [
            None if pins.get(name) is None else checks.parameter(name, pins[name])
            for name in checks.PARAMETERS
        ]
        levels = checks.array("q", q, checks.OPEN_UNIT)
        values = checks.array("x", checks.matched("x", x, labels.axes(q)), checks.FINITE)
        if levels.ndim != 1 or values.shape != levels.shape:
            shapes = f"{levels.shape} and {values.shape}"
            raise ValueError(f"q and x must be lists of one length, got shapes {shapes}")
        checks.count("the number of quantiles", levels.size, least=0, most=_MAX_QUANTILES)
        order = np.argsort(levels)
        found = _native.from_quantiles(levels[order], values[order], pinned, checks.form(param))
        return cls(found[0], found[1], loc=found[2], scale=found[3], param=found[4])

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

    def score(self, x: ArrayLike, of: str = "logpdf") -> Array:
        """The derivatives in alpha, beta, loc and scale, along a new last axis.

        On a bound of alpha or beta they are those from inside, and may be infinite in a light
        tail. They are NaN where the log is -inf, and in alpha where S1 jumps at alpha = 1.

        Args:
            x: The points.
            of: The function: "logpdf", "logcdf" or "logsf".
        """
        return self._map(
            partial(_native.stable_score, checks.choice("of", of, _LOGS)), "x", x, (4,)
        )

    def hessian(self, x: ArrayLike, of: str = "logpdf") -> Array:
        """The second derivatives, as `score` gives the first, along two new last axes."""
        kernel = partial(_native.stable_hessian, checks.choice("of", of, _LOGS))
        return self._map(kernel, "x", x, (4, 4))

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
        if type(size) is int and 0 < size <= BLOCK and not self._shape:
            # For a few draws, the general checks would be most of the cost.
            out = np.empty(size)
            _native.stable_draws(self._law, random.key(random.generator(rng)), out)
            return out
        shape = self._shape if size is None else checks.size(size)
        if self._shape and checks.common_shape(size=shape, parameters=self._shape) != shape:
            raise ValueError(f"size must hold the parameters' shape {self._shape}, got {shape}")
        source = random.generator(rng)
        out = allocate(shape)
        self._fill(
            lambda laws, part: _native.stable_sample(laws, random.key(source), part), out, shape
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

    def entropy(self) -> Values:
        """The differential entropy -E[logpdf(X)], in nats."""
        out = allocate(self._shape)
        self._fill(_native.stable_entropy, out, self._shape)
        return unwrap(out)

    def fisher_information(self) -> Array:
        """The information in one observation on alpha, beta, loc and scale, shape (..., 4, 4).

        Its inverse, over n, is the covariance of maximum-likelihood estimates from n values.

        On a bound (alpha = 2, or else |beta| = 1) that parameter's information is infinite, and the
        rest of its row and column is NaN; the other entries are the information with it pinned.
        At alpha = 2, beta has none. S1 jumps at alpha = 1 unless beta is 0, so alpha's entries are
        then NaN. Alpha must be at least 0.02, below which the entry of loc overflows.
        """
        out = allocate((*self._shape, 4, 4))
        self._fill(_native.stable_information, out, self._shape)
        return out

    def mode(self) -> Values:
        """The point of greatest density."""
        return self._property("mode")

    def support(self) -> tuple[Values, Values]:
        """The ends of the support. One is finite only if alpha < 1 and |beta| = 1."""
        return self._property("lower"), self._property("upper")

    def to_param(self, param: int) -> Stable:
        """The same law in the form S0 (0) or S1 (1)."""
        param = checks.form(param)
        if param == self.param:
            return self
        loc = self._property("loc1" if param else "loc0")
        return Stable(
            self.alpha, self.beta, loc=loc, scale=self.scale, param=param, _labels=self._labels
        )

    def truncate(self, a: float = -math.inf, b: float = math.inf) -> Truncated[Stable]:
        """The law of X given a <= X <= b. Either end may be infinite."""
        return Truncated(self, (a, b))

    def __add__(self, other: Stable | ArrayLike) -> Stable:
        if isinstance(other, Stable):
            term = other._facing("the first term", self._labels) if other._labels else other
            return self._with(term, self._convolve(term.to_param(self.param)))
        shift = self._operand("the shift", other, checks.FINITE)
        with np.errstate(all="ignore"):
            loc = self.loc + shift
        law = Stable(self.alpha, self.beta, loc=loc, scale=self.scale, param=self.param)
        return self._with(other, law)

    __radd__ = __add__

    def __sub__(self, other: Stable | ArrayLike) -> Stable:
        if isinstance(other, Stable):
            return self + -other
        return self._with(other, self + -self._operand("the shift", other, checks.FINITE))

    def __rsub__(self, other: ArrayLike) -> Stable:
        return -self + other

    def __neg__(self) -> Stable:
        return self * -1.0

    def __pos__(self) -> Stable:
        return self

    def __mul__(self, factor: ArrayLike) -> Stable:
        by = self._operand("the factor", factor, _NON_ZERO)
        return self._with(factor, self._rescale(operator.mul, by))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Stable:
        by = self._operand("the divisor", divisor, _NON_ZERO)
        return self._with(divisor, self._rescale(operator.truediv, by))

    def _operand(self, name: str, value: ArrayLike, domain: checks.Domain) -> Array:
        operand = checks.array(name, checks.matched(name, value, self._labels), domain)
        checks.common_shape(parameters=self._shape, operand=operand.shape)
        return operand

    def _with(self, operand: Any, result: Stable) -> Stable:
        """The result of arithmetic, with the labels of its two sides."""
        axes = operand._labels if isinstance(operand, Stable) else labels.axes(operand)
        return result._labelled(labels.merged(self._labels, axes))

    def _rescale(self, apply: Callable[[Any, Any], Any], by: Array) -> Stable:
        with np.errstate(all="ignore"):
            loc, scale = apply(self.loc, by), apply(self.scale, np.abs(by))
            beta = self.beta * np.sign(by) + 0.0  # the sum turns -0.0 into 0.0
            if self.param == 1 and np.any(self.alpha == 1):
                loc = loc + self._map(_native.stable_slip, "the factor", apply(1.0, by))
        return Stable(self.alpha, beta, loc=loc, scale=scale, param=self.param)

    def _convolve(self, other: Stable) -> Stable:
        shape = checks.common_shape(left=self._shape, right=other._shape)
        alpha = self.alpha
        if np.any(alpha != other.alpha):
            raise ValueError(
                f"a sum is stable only if its terms have one alpha, got {alpha} and {other.alpha}"
            )

        def kernel(left: _Laws, a: Array, b: Array, m: Array, s: Array, part: Array) -> None:
            _native.stable_sum(left, (a, b, m, s, self.param), part)

        out = allocate((*shape, 3))
        self._fill(kernel, out, shape, *(broadcast(np.asarray(p), shape) for p in other._law[:4]))
        beta, loc, scale = np.moveaxis(out, -1, 0)
        return Stable(alpha, beta, loc=loc, scale=scale, param=self.param)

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
            checks.probabilities(levels)
            _native.stable(function, laws, levels, out)

        return unwrap(self._map(kernel, "q", q))

    def _property(self, name: _Property) -> Values:
        out = allocate(self._shape)
        self._fill(lambda laws, part: _native.stable_property(name, laws, part), out, self._shape)
        return unwrap(out)
