"""The terms in tan(pi alpha / 2) by which sums of skewed laws move, free of cancellation."""

import numpy as np

from alphastable._base.types import Values


def tan_half_pi(alpha: Values) -> Values:
    """tan(pi alpha / 2), from the exact distance to the nearest zero or pole; 0 at alpha = 1."""
    nearest = np.rint(alpha)
    tangent = np.tan(np.pi / 2 * (alpha - nearest))
    with np.errstate(all="ignore"):
        return np.where((nearest == 1) & (alpha != 1), -1 / tangent, tangent)


def drift(alpha: Values, u: Values) -> Values:
    """tan(pi alpha / 2) (sgn(u) |u|^alpha - u), whose limit at alpha = 1 is -2/pi u log|u|."""
    with np.errstate(all="ignore"):
        log = np.log(np.abs(u))
        exponent = (alpha - 1) * log
        # The plain difference cancels only where the two terms are close.
        difference = np.where(
            np.abs(exponent) < 1, u * np.expm1(exponent), np.copysign(np.abs(u) ** alpha, u) - u
        )
        value = np.where(alpha == 1, -2 / np.pi * u * log, tan_half_pi(alpha) * difference)
    return np.where(u == 0, 0.0, value)
