"""What every univariate law derives from its other functions."""

from collections.abc import Callable
from typing import Any, Literal, Self

from alphastable._base import checks
from alphastable._base.arrays import allocate, fill, unwrap
from alphastable._base.types import Array, ArrayLike, Values


def map_levels(kernel: Callable[[Array, Array], None], q: ArrayLike) -> Values:
    """The output of `kernel(levels, out)` at each probability of q."""
    levels = checks.real("q", q)
    # First, so that a view too large for memory fails before it is read.
    out = allocate(levels.shape)
    checks.probabilities(levels)
    fill(kernel, out, out.shape, levels)
    return unwrap(out)


class Univariate:
    """The risk measures of `Stable`, `Truncated` and a `Mixture` of `Stable`."""

    __slots__ = ()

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
        if checks.choice("tail", tail, ("lower", "upper")) == "lower":
            return self._at_levels("expected_shortfall", q)
        return 0.0 - self._mirrored()._at_levels("expected_shortfall", q)

    def median(self) -> Values:
        """The median."""
        return self._at_levels("ppf", 0.5)

    def _mirrored(self) -> Self:
        """The law of -X."""
        raise NotImplementedError

    def _at_points(self, function: Any, x: ArrayLike) -> Values:
        raise NotImplementedError

    def _at_levels(self, function: Any, q: ArrayLike) -> Values:
        raise NotImplementedError
