"""What the elliptical and spectral laws share."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import as_complex, map_points
from alphastable._base.labels import Names
from alphastable._base.types import Array, ArrayLike, Values
from alphastable._base.value import Value

# Temporary arrays that the exponent of a characteristic function holds at once.
_TEMPORARIES = 4


class Multivariate(Value, saved=False):
    """A law whose coordinates may have names, by which labelled arguments are matched."""

    __slots__ = ("_names",)

    _names: Names

    @property
    def names(self) -> Names:
        """The names of the coordinates, or None. A fit takes them from its table's columns."""
        return self._names

    def _named(self, names: Names) -> Self:
        return self if names == self._names else type(self)(**self._state() | {"names": names})

    def _labelling(self) -> dict[str, Any]:
        return {"names": self._names}


def characteristic_function(
    exponent: Callable[[Array], tuple[Array, Array]], t: ArrayLike, d: int, terms: int, names: Names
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

    points = checks.points("t", t, d, names)
    work = _TEMPORARIES * max(d, terms)
    return as_complex(map_points(pairs, points, point=(d,), value=(2,), work=work))


def projection_weights(w: ArrayLike, d: int, names: Names) -> Array:
    rows = checks.array("w", checks.points("w", w, d, names), checks.FINITE)
    if not rows.any(axis=-1).all():
        raise ValueError("w must not be zero: the projection would be a constant")
    return rows
