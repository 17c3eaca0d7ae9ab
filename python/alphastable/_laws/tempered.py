"""The tempered stable law."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels
from alphastable._base.arrays import allocate, as_complex, broadcast, fill, unwrap
from alphastable._base.types import Array, ArrayLike, Values
from alphastable._laws.parameters import LOGS, Parameters, checked

_CGMY = {
    "C": checks.POSITIVE,
    "G": checks.NON_NEGATIVE,
    "M": checks.NON_NEGATIVE,
    "Y": checks.Domain("in (0, 2)", lambda x: (x > 0) & (x < 2)),
    "mean": checks.FINITE,
    "beta": checks.PARAMETERS["beta"],
}
_DOMAINS = {
    "alpha": checks.PARAMETERS["alpha"],
    "beta": checks.PARAMETERS["beta"],
    "left": checks.NON_NEGATIVE,
    "right": checks.NON_NEGATIVE,
    "loc": checks.FINITE,
    "scale": checks.POSITIVE,
}


class Tempered(Parameters):
    """A tempered stable law, or an array of them: a stable law whose large jumps are thinned.

    Args:
        alpha: The index of the jumps, in (0, 2]: 2 is the normal law, of variance `2 * scale**2`.
        beta: The balance of the jumps, in [-1, 1]: at 1 all are upward.
        left: The rate at which the lower tail is cut off, as by `exp(-left * |x| / scale)`.
            A rate of 0 leaves that tail stable.
        right: The same for the upper tail.
        loc: The centre.
        scale: The width, which is positive.

    With both rates 0 it is `Stable(alpha, beta, param=0)`. For every shape, the characteristic
    function of `(X - loc) / scale` is `exp(-1)` at 1. The parameters may be arrays, which broadcast
    with each other and with the argument of any method. Draws are quantiles of uniform numbers.

    Examples:
        >>> law = Tempered(1.2, 0.1, left=0.3, right=0.4)
        >>> print(law.pdf([0, 1]).round(4), law.ppf([0.01, 0.99]).round(3))
        [0.293 0.206] [-4.772  4.473]
        >>> 1 - 2 * law
        Tempered(alpha=1.2, beta=-0.1, left=0.4, right=0.3, loc=1.0, scale=2.0)
    """

    __slots__ = ()
    _KIND = "tempered"
    _DOMAINS = _DOMAINS

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0.0,
        left: ArrayLike = 0.0,
        right: ArrayLike = 0.0,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        _labels: labels.Axes = (),
    ) -> None:
        self._set((alpha, beta, left, right, loc, scale), _labels)

    @property
    def alpha(self) -> Values:
        """The index of the jumps."""
        return self._law[0]

    @property
    def beta(self) -> Values:
        """The balance of upward and downward jumps."""
        return self._law[1]

    @property
    def left(self) -> Values:
        """The rate of the lower tail, per unit of `scale`."""
        return self._law[2]

    @property
    def right(self) -> Values:
        """The rate of the upper tail, per unit of `scale`."""
        return self._law[3]

    @classmethod
    def from_cgmy(
        cls,
        C: ArrayLike,
        G: ArrayLike,
        M: ArrayLike,
        Y: ArrayLike,
        mean: ArrayLike = 0.0,
        *,
        beta: ArrayLike = 0.0,
    ) -> Tempered:
        """The CGMY law, whose jumps have the density `C * exp(-rate * |x|) / |x|**(1 + Y)`.

        Args:
            C: The intensity, which is positive.
            G: The rate of downward jumps, per unit of x. It may be 0 if Y > 1.
            M: The same for upward jumps.
            Y: The index, in (0, 2).
            mean: The law's mean.
            beta: Multiplies the intensity by `1 + beta` upward, and by `1 - beta` downward.

        Examples:
            >>> print(f"{Tempered.from_cgmy(1, 5, 5, 0.5).var():.6f}")
            0.158533
        """
        arrays, axes, shape = checked(_CGMY, (C, G, M, Y, mean, beta), ())
        out = allocate((*shape, len(_DOMAINS)))
        spread = (broadcast(array, shape) for array in arrays)
        fill(lambda *all: _native.tempered_from_cgmy(all[:-1], all[-1]), out, shape, *spread)
        return cls._from_rows(out, axes)

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, E[exp(itX)]."""
        return as_complex(self._map(partial(_native.tempered_map, "cf"), "t", t, (2,)))

    def mgf(self, s: ArrayLike) -> Values:
        """E[exp(sX)]. It is finite from `-left / scale` to `right / scale`, ends included.

        It is also finite on a side that has no jumps, and infinite elsewhere.
        """
        return unwrap(self._map(partial(_native.tempered_map, "mgf"), "s", s))

    def tilt(self, s: ArrayLike) -> Tempered:
        """The law whose density is `exp(s * x) * pdf(x) / mgf(s)`, where `mgf(s)` is finite."""
        return self._moved("tilt", "s", s)

    def score(self, x: ArrayLike, of: str = "logpdf") -> Array:
        """The derivatives in alpha, beta, left, right, loc and scale, along a new last axis.

        On a bound they are those from inside. They may be infinite in a light tail, and at a rate
        of 0 that rate's is infinite unless alpha > 1. They are NaN where the log is -inf, and
        may be from 1e150 scales out, where they overflow.

        Args:
            x: The points.
            of: The function: "logpdf", "logcdf" or "logsf".
        """
        kernel = partial(_native.tempered_score, checks.choice("of", of, LOGS))
        return self._map(kernel, "x", x, (len(_DOMAINS),))

    def mode(self) -> Values:
        """The point of greatest density."""
        return self.loc + self.scale * self._each(partial(_native.tempered_figure, "mode"))

    def skewness(self) -> Values:
        """The third standardised moment. It is NaN if the variance is infinite."""
        return self._each(partial(_native.tempered_figure, "skewness"))

    def kurtosis(self) -> Values:
        """The excess kurtosis, which is 0 for the normal law, and NaN without a variance."""
        return self._each(partial(_native.tempered_figure, "kurtosis"))

    def _moved(self, how: Literal["tilt", "after"], name: str, by: ArrayLike) -> Tempered:
        """The law after a tilt, or after a time as a Levy process."""
        given = labels.axes(by)
        law = self._facing(name, given) if self._labels and given else self
        amounts = checks.array(name, by, checks.FINITE)
        rows = law._map(partial(_native.tempered_map, how), name, amounts, (len(_DOMAINS),))
        return self._from_rows(rows, labels.merged(given, law._labels))

    @classmethod
    def _from_rows(cls, rows: Array, axes: labels.Axes) -> Tempered:
        alpha, beta, left, right, loc, scale = np.moveaxis(rows, -1, 0)
        return cls(alpha, beta, left, right, loc=loc, scale=scale)._labelled(axes)

    def _mirrored(self, sign: Values) -> dict[str, Any]:
        left, right = (np.where(sign < 0, a, b) for a, b in (self._law[3:1:-1], self._law[2:4]))
        return {"beta": self.beta * sign + 0.0, "left": left, "right": right}
