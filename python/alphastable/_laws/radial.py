"""The univariate laws that come from an elliptical law's radial density."""

from typing import Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.types import ArrayLike, Values
from alphastable._laws.parameters import Parameters
from alphastable._laws.univariate import NON_ZERO, Scaling

# The core's limits, in src/law/multivariate/radial/scales.rs.
ALPHA = checks.Domain(
    "in [0.01, 2] for a radius or a conditional law", lambda x: (x >= 0.01) & (x <= 2)
)
_COUNT = checks.Domain(
    "a whole number from 1 to 99,999", lambda x: (x >= 1) & (x < 1e5) & (x == np.floor(x))
)


class Radius(Parameters):
    """The law of `loc + scale * R`, where R is the length of `Elliptical(alpha, np.eye(d))`.

    It is what `Elliptical.radius` gives. In the plane it is the amplitude of isotropic complex
    noise, and at alpha = 2 it is sqrt(2) times the chi law. A negative scale mirrors it.

    Examples:
        >>> amplitude = Elliptical(1, [[1, 0], [0, 1]]).radius
        >>> print(f"{amplitude.sf(0.75):.4f}")  # 1 / sqrt(1 + r**2)
        0.8000
    """

    __slots__ = ()
    _KIND = "radius"
    _DOMAINS: ClassVar = {"alpha": ALPHA, "d": _COUNT, "loc": checks.FINITE, "scale": NON_ZERO}

    def __init__(
        self,
        alpha: ArrayLike,
        d: ArrayLike,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        _labels: labels.Axes = (),
    ) -> None:
        self._set((alpha, d, loc, scale), _labels)

    @property
    def alpha(self) -> Values:
        """The tail index."""
        return self._law[0]

    @property
    def d(self) -> Values:
        """The dimension."""
        return self._law[1]

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        with np.errstate(all="ignore"):
            return self._replaced(loc=apply(self.loc, by), scale=apply(self.scale, by))


class ConditionalProjection(Parameters):
    """The law of `loc + scale * T`, as `Conditional.project` gives it.

    T is one coordinate of `Elliptical(alpha, np.eye(k + 1))`, given that the other k lie at the
    distance `radius` from the centre. It is symmetric, and below alpha = 2 its tail index is
    alpha + k: so it has a mean, and a variance if that is above 2.

    Examples:
        >>> import numpy as np
        >>> rest = Elliptical(1, np.eye(4)).conditional({0: 1, 1: 2, 2: 2})
        >>> print(f"{rest.project([1]).var():.4f}")  # Student's t, with 4 degrees of freedom
        5.0000
    """

    __slots__ = ()
    _KIND = "conditional"
    _DOMAINS: ClassVar = {
        "alpha": ALPHA,
        "k": _COUNT,
        "radius": checks.NON_NEGATIVE,
        "loc": checks.FINITE,
        "scale": checks.POSITIVE,
    }

    def __init__(
        self,
        alpha: ArrayLike,
        k: ArrayLike,
        radius: ArrayLike,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        _labels: labels.Axes = (),
    ) -> None:
        self._set((alpha, k, radius, loc, scale), _labels)

    @property
    def alpha(self) -> Values:
        """The tail index of the law before the conditions."""
        return self._law[0]

    @property
    def k(self) -> Values:
        """The number of coordinates that are given."""
        return self._law[1]

    @property
    def radius(self) -> Values:
        """Their Mahalanobis radius."""
        return self._law[2]

    def _mirrored(self, sign: Values) -> dict[str, Any]:
        return {}
