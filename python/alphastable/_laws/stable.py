"""The univariate stable law."""

from __future__ import annotations

import sys
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels, random
from alphastable._base.arrays import BLOCK, allocate, as_complex, broadcast, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Size, Values
from alphastable._laws.parameters import LOGS, Parameters
from alphastable._laws.tempered import Tempered
from alphastable._laws.univariate import Scaling

if TYPE_CHECKING:
    from alphastable_rs._native import _Function, _Laws, _Property

_PLAIN = (float, int)
_LARGEST = sys.float_info.max

# Every step of the search for a law computes each of them.
_MAX_QUANTILES = 10_000


class Stable(Parameters):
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
    _KIND = "stable"
    _DOMAINS = checks.PARAMETERS
    _SETTINGS = ("param",)
    _law: tuple[Any, Any, Any, Any, int]

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0.0,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        param: int = 0,
        _labels: labels.Axes = (),
    ) -> None:
        given: tuple[Any, ...] = (alpha, beta, loc, scale)
        if type(param) is int and param in (0, 1) and _are_plainly_valid(*given):
            a, b, m, s = given
            self._law = (float(a), float(b), float(m), float(s), param)
            self._shape = self._labels = ()
        else:
            self._set(given, _labels, checks.form(param))

    @property
    def alpha(self) -> Values:
        """The tail index."""
        return self._law[0]

    @property
    def beta(self) -> Values:
        """The skewness."""
        return self._law[1]

    @property
    def param(self) -> int:
        """0 for S0, 1 for S1. It fixes the meaning of `loc`."""
        return self._law[4]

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

    def score(self, x: ArrayLike, of: str = "logpdf") -> Array:
        """The derivatives in alpha, beta, loc and scale, along a new last axis.

        On a bound of alpha or beta they are those from inside, and may be infinite in a light
        tail. They are NaN where the log is -inf, and in alpha where S1 jumps at alpha = 1.

        Args:
            x: The points.
            of: The function: "logpdf", "logcdf" or "logsf".
        """
        return self._map(partial(_native.stable_score, checks.choice("of", of, LOGS)), "x", x, (4,))

    def hessian(self, x: ArrayLike, of: str = "logpdf") -> Array:
        """The second derivatives, as `score` gives the first, along two new last axes."""
        kernel = partial(_native.stable_hessian, checks.choice("of", of, LOGS))
        return self._map(kernel, "x", x, (4, 4))

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, E[exp(itX)]."""
        return as_complex(self._map(_native.stable_cf, "t", t, (2,)))

    def mgf(self, s: ArrayLike) -> Values:
        """E[exp(sX)]. It is infinite unless s is 0, or the tail on its side is light."""
        return self._tempered().mgf(s)

    def tilt(self, s: ArrayLike) -> Tempered:
        """The law whose density is `exp(s * x) * pdf(x) / mgf(s)`, where `mgf(s)` is finite.

        Examples:
            >>> tilted = Stable(0.5, 1, param=1).tilt(-2)
            >>> print(tilted.support(), round(tilted.mean(), 12))
            (0.0, inf) 0.5
        """
        return self._tempered().tilt(s)

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Values:
        """Random draws, by the method of Chambers, Mallows and Stuck.

        Args:
            size: The shape of the result, to which the parameters must broadcast. By default,
                one draw from each law.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
            out: A contiguous float64 or float32 array to fill and return. It sets the size.
        """
        if type(size) is int and 0 < size <= BLOCK and not self._shape and out is None:
            # For a few draws, the general checks would be most of the cost.
            out = np.empty(size)
            _native.stable_draws(self._law, random.key(random.generator(rng)), out)
            return out
        return super().rvs(size, rng=rng, out=out)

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
        return self._each(_native.stable_entropy)

    def fisher_information(self) -> Array:
        """The information in one observation on alpha, beta, loc and scale, shape (..., 4, 4).

        Its inverse, over n, is the covariance of maximum-likelihood estimates from n values.

        On a bound (alpha = 2, or else |beta| = 1) that parameter's information is infinite, and the
        rest of its row and column is NaN; the other entries are the information with it pinned.
        At alpha = 2, beta has none. S1 jumps at alpha = 1 unless beta is 0, so alpha's entries are
        then NaN. Alpha must be at least 0.02, below which the entry of loc overflows.
        """
        information: Array = self._each(_native.stable_information, (4, 4))
        return information

    def mode(self) -> Values:
        """The point of greatest density."""
        return self._property("mode")

    def to_param(self, param: int) -> Stable:
        """The same law in the form S0 (0) or S1 (1)."""
        param = checks.form(param)
        if param == self.param:
            return self
        loc = self._property("loc1" if param else "loc0")
        return self._replaced(loc=loc, param=param, _labels=self._labels)

    def __add__(self, other: Stable | ArrayLike) -> Self:
        if isinstance(other, Stable):
            term = other._facing("the first term", self._labels) if other._labels else other
            return self._with(term, self._convolve(term.to_param(self.param)))
        return super().__add__(other)

    def __sub__(self, other: Stable | ArrayLike) -> Self:
        return self + -other if isinstance(other, Stable) else super().__sub__(other)

    def _mirrored(self, sign: Values) -> dict[str, Any]:
        return {"beta": self.beta * sign + 0.0}  # the sum turns -0.0 into 0.0

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        law = super()._scaled(apply, by)
        if self.param == 0 or not np.any(self.alpha == 1):
            return law
        with np.errstate(all="ignore"):
            return law._shifted(self._map(_native.stable_slip, "the factor", apply(1.0, by)))

    def _convolve(self, other: Stable) -> Self:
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
        return self._replaced(beta=beta, loc=loc, scale=scale)

    def _at_points(self, function: _Function, x: ArrayLike) -> Values:
        if isinstance(x, float) and not self._shape:
            return _native.stable_at(function, self._law, x)
        if type(x) is int and abs(x) <= _LARGEST:
            return self._at_points(function, float(x))
        return super()._at_points(function, x)

    def _at_levels(self, function: _Function, q: ArrayLike) -> Values:
        if isinstance(q, float) and not self._shape and 0 <= q <= 1:
            return _native.stable_at(function, self._law, q)
        return super()._at_levels(function, q)

    def _draw(self, source: np.random.Generator, out: Array) -> None:
        self._fill(
            lambda laws, part: _native.stable_sample(laws, random.key(source), part), out, out.shape
        )

    def _tempered(self) -> Tempered:
        law = self.to_param(0)
        return Tempered(law.alpha, law.beta, loc=law.loc, scale=law.scale)._labelled(self._labels)

    def _property(self, name: _Property) -> Values:
        return self._each(partial(_native.stable_property, name))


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
