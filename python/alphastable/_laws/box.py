"""The probability of a box under an elliptical law."""

from __future__ import annotations

import warnings

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import Array
from alphastable._base.warnings import ConvergenceWarning

# Coordinates drawn in each replicate before giving up: a few seconds in all.
_MAX_WORK = 1 << 23


def probability(
    law: tuple[float, Array, Array],
    corners: tuple[Array, Array],
    tol: float,
    rtol: float,
    rng: np.random.Generator,
) -> float:
    """The estimate for a law's alpha, loc and flat dispersion, with a warning if it falls short."""

    def seeds(count: int) -> list[int]:
        return [int(rng.integers(2**63)) for _ in range(count)]

    estimate, error = _native.elliptical_box(law, corners, (tol, rtol, _MAX_WORK), seeds)
    if error > min(tol, rtol * estimate):
        goal = f"tol={tol:.2g}" if error > tol else f"rtol={rtol:.2g}"
        message = (
            f"box_probability reached {estimate:.6g} with an error of {error:.2g}, short of {goal}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return estimate
