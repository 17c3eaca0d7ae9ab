"""A regression's data, as the core takes them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base import random
from alphastable._base.arrays import flat
from alphastable._base.types import Array, Seed, Shape
from alphastable._fit.recording import Observed
from alphastable._fit.result.model import Pins
from alphastable._laws.stable import Stable

if TYPE_CHECKING:
    from alphastable_rs._native import _ModelFit, _Regression


class CollinearError(ValueError):
    """`column` is the position in its table of the first that those before it make redundant."""

    column: int


class Model(NamedTuple):
    """The tables have a row for each value, and no column for an intercept.

    `names` has those of the coefficients of the loc, and of the log scale.
    """

    sample: Observed
    x: Array
    scale_x: Array
    intercept: bool
    names: tuple[tuple[str, ...], tuple[str, ...]]
    bounds: tuple[float, float] | None
    param: int

    def native(self, pins: Pins) -> _Regression:
        return {
            "observed": self.sample.native(),
            "bounds": self.bounds,
            "x": flat(self.x),
            "scale_x": flat(self.scale_x),
            "intercept": self.intercept,
            "pinned": pins,
            "param": self.param,
        }

    def fit(self, pins: Pins, max_iter: int, tol: float) -> _ModelFit:
        try:
            return _native.fit_regression(self.native(pins), max_iter, tol)
        except _native.ColumnError as error:
            _, columns, of_scale = error.args
            *others, last = (repr(self.names[of_scale][j]) for j in columns)
            relation = f"a linear function of {', '.join(others)}" if others else "always zero"
            table = "scale_x" if of_scale else "x"
            fault = CollinearError(f"the columns of {table} are collinear: {last} is {relation}")
            fault.column = columns[-1] - (of_scale or self.intercept)
            raise fault from None

    def split(self, estimates: Array) -> tuple[float, float, Array, Array]:
        """Alpha, beta, and the coefficients of the loc and of the log scale."""
        middle = 2 + len(self.names[0])
        return float(estimates[0]), float(estimates[1]), estimates[2:middle], estimates[middle:]

    def laws(self, estimates: Array) -> Stable:
        """The law of each row."""
        alpha, beta, coef, scale_coef = self.split(estimates)
        with np.errstate(all="ignore"):
            loc = self.x @ coef[self.intercept :] + (coef[0] if self.intercept else 0.0)
            slopes = self.scale_x @ scale_coef[1:] if scale_coef.size > 1 else 0.0
            scale = np.exp(scale_coef[0] + slopes)
        return Stable(alpha, beta, loc=loc, scale=scale, param=self.param)

    def repeated(self) -> Model:
        """The same with a row for each observation, in place of weights."""
        if self.sample.weights is None:
            return self
        rows = self.sample.repeats()
        sample = self.sample._replace(weights=None).rows(rows)
        return self._replace(sample=sample, x=self.x[rows], scale_x=self.scale_x[rows])


class Confined(NamedTuple):
    """An array of laws, each truncated to the same interval."""

    laws: Stable
    bounds: tuple[float, float]

    def cdf(self, x: Array) -> Array:
        (a, b), (below, above) = self._sides(), self._tails(np.clip(x, *self.bounds))
        shares: Array = (np.where(self._is_upper(), above, below) - a) / (b - a)
        return shares.clip(0, 1)

    def rvs(self, size: Shape, *, rng: Seed) -> Array:
        a, b = self._sides()
        tails = a + (b - a) * random.generator(rng).random(size)
        above, below = self.laws.isf(tails), self.laws.ppf(tails)
        draws: Array = np.clip(np.where(self._is_upper(), above, below), *self.bounds)
        return draws

    def _tails(self, x: Array | float) -> tuple[Array, Array]:
        return self.laws.cdf(x), self.laws.sf(x)

    def _is_upper(self) -> Array:
        """Where the upper tail is the one that keeps its digits."""
        upper: Array = self.laws.cdf(self.bounds[0]) > 0.5
        return upper

    def _sides(self) -> list[Array]:
        return [np.where(self._is_upper(), *self._tails(end)[::-1]) for end in self.bounds]
