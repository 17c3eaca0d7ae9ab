"""What the elliptical and spectral laws share."""

from collections.abc import Callable

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import as_complex, map_points
from alphastable._base.types import Array, ArrayLike, Values

# Temporary arrays that the exponent of a characteristic function holds at once.
_TEMPORARIES = 4


def characteristic_function(
    exponent: Callable[[Array], tuple[Array, Array]], t: ArrayLike, d: int, terms: int
) -> Values:
    """exp(-decay + i phase), where `exponent` gives both for rows of t, as sums of `terms`."""

    def pairs(rows: Array) -> Array:
        decay, phase = exponent(rows)
        modulus = np.exp(-decay)
        parts: Array = modulus[:, None] * np.column_stack([np.cos(phase), np.sin(phase)])
        # Far out the phase is undefined, but the limit is not.
        parts[(modulus == 0) | np.isinf(rows).any(axis=1)] = 0.0
        parts[np.isnan(rows).any(axis=1)] = np.nan
        return parts

    points = checks.points("t", t, d)
    work = _TEMPORARIES * max(d, terms)
    return as_complex(map_points(pairs, points, point=(d,), value=(2,), work=work))


def projection_weights(w: ArrayLike, d: int) -> Array:
    rows = checks.array("w", checks.points("w", w, d), checks.FINITE)
    if not rows.any(axis=-1).all():
        raise ValueError("w must not be zero: the projection would be a constant")
    return rows
