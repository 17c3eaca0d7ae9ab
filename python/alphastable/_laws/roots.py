"""Roots of many increasing functions at once."""

from collections.abc import Callable

import numpy as np

from alphastable._base.types import AnyArray, Array

# After this many steps only bisection is left, which needs at most 64 more.
_NEWTON_STEPS = 40
_SIGN_BIT = np.int64(-(2**63))


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]],
    targets: Array,
    lower: Array,
    upper: Array,
    tolerance: Array,
) -> Array:
    """Where `function`, which gives its value and slope, meets each target within its bracket.

    Newton's method, with bisection wherever a step leaves the bracket or gains too little.
    Brackets may be infinite.
    """
    roots = lower.copy()
    active = np.flatnonzero(lower < upper)
    lower, upper = lower[active], upper[active]
    x = _midpoint(lower, upper)
    previous = np.full(active.size, np.inf)
    steps = 0
    while active.size:
        value, slope = function(x)
        residual = value - targets[active]
        lower, upper = np.where(residual < 0, (x, upper), (lower, x))
        newton, middle = x - residual / slope, _midpoint(lower, upper)
        inside = (lower <= newton) & (newton <= upper) & (slope < np.inf)
        close = np.abs(residual) <= tolerance[active]
        exhausted = middle == lower
        # Between an infinity and the largest float, the root has overflowed.
        end = np.where(np.isinf(lower), lower, upper)
        roots[active] = np.where(close, np.where(inside, newton, x), end)

        steps += 1
        gaining = inside & (np.abs(residual) < previous / 2) & (steps < _NEWTON_STEPS)
        going = ~(close | exhausted)
        x = np.where(gaining, newton, middle)[going]
        active, lower, upper = active[going], lower[going], upper[going]
        previous = np.abs(residual)[going]
    return roots


def _midpoint(lower: Array, upper: Array) -> Array:
    """The float with as many floats between it and either end, rounding down."""
    a, b = _flip_negatives(lower.view(np.int64)), _flip_negatives(upper.view(np.int64))
    return _flip_negatives((a >> 1) + (b >> 1) + (a & b & 1)).view(np.float64)


def _flip_negatives(bits: AnyArray) -> AnyArray:
    """Maps floats' bits to integers in the same order, and back."""
    return np.where(bits < 0, _SIGN_BIT - bits, bits)
