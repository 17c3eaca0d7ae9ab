"""The law of some coordinates of an elliptical vector, given the others."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random
from alphastable._base.arrays import allocate, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Size, Values
from alphastable._base.value import KINDS, Value
from alphastable._laws.radial import ALPHA, ConditionalProjection


class Conditional(Value):
    """What `Elliptical.conditional` returns: the law of the coordinates that are not given.

    It is elliptical, about the normal law's conditional centre, but not stable. It widens with the
    shock, and given k coordinates its tail index is alpha + k. Its density and its draws are exact.

    Args:
        law: An `Elliptical` law.
        given: The values of some coordinates, by name or by position: a dict or a pandas Series.

    Examples:
        >>> market = Elliptical(1.7, [[1, 0.5], [0.5, 1]], names=["bank", "fund"])
        >>> rest = market.conditional({"bank": -10})
        >>> rest.names, rest.mean().tolist()
        (('fund',), [-5.0])
        >>> print(f"{rest.project([1]).ppf(0.01):.1f}")
        -30.1
    """

    __slots__ = ("_contours", "_given", "_parent", "_radius", "_rest")

    def __init__(self, law: Any, given: Mapping[Any, float]) -> None:
        # By name, since that class imports this one.
        checks.instance("law", law, KINDS["Elliptical"])
        checks.number("alpha", law.alpha, ALPHA)
        self._parent, self._given = law, _positions(given, law.loc.size, law.names)
        known, k = [*self._given], len(self._given)
        self._rest = [i for i in range(law.loc.size) if i not in self._given]
        # With the given coordinates first, the factor holds the regression and what it leaves.
        factor = law.marginal(known + self._rest)._cholesky
        with np.errstate(all="ignore"):
            shock, units = [*self._given.values()] - law.loc[known], factor.diagonal()[:k]
            white = np.linalg.solve(factor[:k, :k] / units[:, None], shock / units)
            centre = law.loc[self._rest] + factor[k:, :k] @ white
        self._radius = math.hypot(*white)
        if not (math.isfinite(self._radius) and np.isfinite(centre).all()):
            raise ValueError("the given values are too far out: their radius overflows")
        names = law.names and [law.names[i] for i in self._rest]
        # The stable law with the same contours.
        self._contours = type(law)(
            law.alpha, factor[k:, k:] @ factor[k:, k:].T, centre, names=names
        )

    @property
    def law(self) -> Any:
        """The elliptical law before the conditions."""
        return self._parent

    @property
    def given(self) -> dict[int, float]:
        """The given values, by position in `law`."""
        return dict(self._given)

    @property
    def names(self) -> labels.Names:
        """The names of the coordinates that are left, in their old order, or None."""
        names: labels.Names = self._contours.names
        return names

    def mean(self) -> Array:
        """The mean, which exists for every alpha."""
        centre: Array = self._contours.loc
        return centre

    def pdf(self, x: ArrayLike) -> Values:
        """The density."""
        with np.errstate(over="ignore", under="ignore"):
            return unwrap(np.asarray(np.exp(self.logpdf(x))))

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, accurate also where the density underflows."""
        if self._parent.alpha == 2:
            # The two logs below would grow as the square of the shock, and cancel.
            return self._contours.logpdf(x)
        points = checks.points("x", x, len(self._rest), self.names)
        known, values = [*self._given], [*self._given.values()]
        whole = allocate((*points.shape[:-1], self._parent.loc.size))
        whole[..., self._rest], whole[..., known] = points, values
        return self._parent.logpdf(whole) - self._parent.marginal(known).logpdf(values)

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Array:
        """Random draws, with the coordinates that are left along the last axis.

        `out`, a contiguous float64 or float32 array, is filled and returned, and sets the size.
        """

        def write(draws: Array) -> None:
            key, given = random.key(random.generator(rng)), (len(self._given), self._radius)
            _native.conditional_sample(self._contours._law, given, key, draws.reshape(-1))

        return buffers.drawn(write, size, out, (len(self._rest),))

    def project(self, w: ArrayLike) -> ConditionalProjection:
        """The law of w'X over the coordinates that are left. Rows of `w` give an array of laws."""
        line, k = self._contours.project(w), len(self._given)
        law = ConditionalProjection(line.alpha, k, self._radius, loc=line.loc, scale=line.scale)
        return law._labelled(line._labels)

    def _state(self) -> dict[str, Any]:
        return {"law": self._parent, "given": self._given}

    def _fields(self) -> dict[str, Any]:
        return {"law": self._parent, "positions": [*self._given], "values": [*self._given.values()]}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        given = dict(zip(fields["positions"], fields["values"], strict=True))
        return {"law": fields["law"], "given": given}


def _positions(given: Any, d: int, names: labels.Names) -> dict[int, float]:
    """The checked values, by increasing position."""
    if not hasattr(given, "items"):
        raise TypeError(f"given must map names or positions to values, got {reprlib.repr(given)}")
    values = {}
    for key, value in given.items():
        at = checks.coordinates("the keys of given", key, names)[0] if isinstance(key, str) else key
        position = checks.count("a position in given", at, least=-d, most=d - 1) % d
        if position in values:
            raise ValueError(f"given has coordinate {key!r} twice")
        values[position] = checks.number(f"given[{key!r}]", value, checks.FINITE)
    if not 0 < len(values) < d:
        raise ValueError(
            f"given must hold at least one of the {d} coordinates and leave at least one, "
            f"got {len(values)}"
        )
    return dict(sorted(values.items()))
