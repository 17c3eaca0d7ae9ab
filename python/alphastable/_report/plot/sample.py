"""The empirical law that the panels draw."""

from typing import Any

import numpy as np

from alphastable._base.types import AnyArray, Array

# A view of the body reaches this many interquartile ranges beyond the quartiles, at most.
_REACH = 4.0
# Turnbull's iteration is exact at once unless both sides are censored at varying limits. Then it
# ends on a change that no eye would see.
_MAX_ROUNDS, _SETTLED = 50, 1e-5


class Sample:
    """Sorted values with frequency weights, which may have been censored or rounded.

    Attributes:
        sides: -1 for a value known only to be at most this, 1 for at least, and 0 if it was seen.
        margins: Half the step to which each value was rounded.
        shares: The probability that the empirical law gives to each value.
        size: The sum of the weights.
        has_band: Whether the shares are plain counts. Censoring among the values adds to their
            errors, by more than the bands allow.
    """

    def __init__(
        self,
        values: Array,
        weights: Array | None = None,
        censored: tuple[Any, Any] | None = None,
        resolution: Any = None,
    ) -> None:
        weights = np.ones(len(values)) if weights is None else weights
        sides = np.zeros(len(values), np.int8)
        if censored is not None:
            sides[values <= censored[0]], sides[values >= censored[1]] = -1, 1
            values = np.clip(values, *censored)
        # A value that is at least c may be c, so it comes before any that were seen there.
        order = np.argsort(values) if censored is None else np.lexsort((-sides, values))
        order = order[weights[order] > 0]
        steps = np.broadcast_to(0.0 if resolution is None else resolution, values.shape)
        self.values, self.weights, self.sides = values[order], weights[order], sides[order]
        self.margins = steps[order] / 2
        self.shares = _shares(self.weights / self.weights.sum(), self.sides)
        self.size = float(self.weights.sum())
        self.has_band = self.size >= 2 and np.allclose(self.shares * self.size, self.weights)
        # The middle of each step of the empirical distribution function.
        self.levels = np.cumsum(self.shares) - self.shares / 2

    def quantile(self, q: Any) -> Any:
        """Return order statistics, which no outlier can spoil as it would an interpolation."""
        return self.values[np.minimum(np.searchsorted(self.levels, q), len(self.values) - 1)]

    def window(self) -> tuple[float, float]:
        """Return an interval that shows the body of the sample."""
        least, lower, upper, most = self.quantile([0, 0.25, 0.75, 1])
        if lower == upper:  # most of the values are tied
            others = np.abs(self.values[self.values != lower] - lower)
            spread = np.sort(others)[others.size // 4] if others.size else abs(lower) or 1.0
        else:
            spread = upper - lower
        low, high = max(least, lower - _REACH * spread), min(most, upper + _REACH * spread)
        return low - spread / 4, high + spread / 4

    def below(self) -> tuple[Array, Array]:
        """Return points at which the distribution function was seen, and its values there."""
        rounded = self.margins > 0
        shown = (self.sides == 0) & ~(rounded & _is_repeated(self.values))
        levels = np.where(rounded, self.levels + self.shares / 2, self.levels)
        return (self.values + self.margins)[shown], levels[shown]

    def beyond(self, centre: float, side: int) -> tuple[Array, Array, AnyArray]:
        """Return the values on one side of `centre`, farthest first, with the share as far out,
        and which are censored. A rounded value stands at the inner edge of its cell."""
        values, margins, sides = self.values[::-side], self.margins[::-side], self.sides[::-side]
        shares = self.shares[::-side]
        piled = ((margins > 0) | (sides != 0)) & _is_repeated(values)
        values = values - side * margins
        shown = (side * (values - centre) > 0) & (shares > 0) & ~piled
        return values[shown], np.cumsum(shares)[shown], sides[shown] != 0


def _is_repeated(values: Array) -> AnyArray:
    """Return whether the next value is the same."""
    return np.append(values[1:] == values[:-1], False)


def _shares(weights: Array, sides: AnyArray) -> Array:
    """Return Turnbull's estimate: a censored value passes its weight to those seen beyond it.

    One with none beyond it keeps its weight, so that the shares sum to 1.
    """
    seen = np.flatnonzero(sides == 0)
    if seen.size in (0, sides.size):
        return weights
    places = np.arange(sides.size)
    left, right = (sides < 0) & (places > seen[0]), (sides > 0) & (places < seen[-1])
    own, at_most = weights * ~(left | right), weights * left
    shares: Array = own / own.sum()
    for _ in range(_MAX_ROUNDS):
        # Those censored on the left are spread by the last estimate; Kaplan and Meier do the rest.
        claims = np.divide(at_most, np.cumsum(shares), out=np.zeros_like(own), where=left)
        events = own + shares * np.cumsum(claims[::-1])[::-1]
        at_risk = np.cumsum((events + weights * right)[::-1])[::-1]
        hazards = np.divide(events, at_risk, out=np.zeros_like(own), where=events > 0)
        last, shares = shares, hazards * np.append(1.0, np.cumprod(1 - hazards[:-1]))
        if np.abs(shares - last).sum() < _SETTLED:
            break
    return shares
