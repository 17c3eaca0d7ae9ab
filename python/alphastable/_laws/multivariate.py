"""What the elliptical and spectral laws share."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import allocate, as_complex, fill
from alphastable._base.labels import Names
from alphastable._base.types import AnyArray, Array, ArrayLike, Shape, Values
from alphastable._base.value import Value

Kernel = Callable[[Array, Array], None]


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


def over_rows(kernel: Kernel, points: AnyArray, value: Shape = ()) -> Array:
    """`kernel(x, out)` over points along the last axis; one result has shape `value`."""
    out = allocate(points.shape[:-1] + value)
    fill(kernel, out, points.shape[:-1], points)
    return out


def characteristic_function(kernel: Kernel, t: ArrayLike, d: int, names: Names) -> Values:
    return as_complex(over_rows(kernel, checks.points("t", t, d, names), (2,)))


def projections(kernel: Kernel, w: ArrayLike, d: int, names: Names, count: int) -> Array:
    """The `count` parameters of the law of w'X that `kernel` gives, along the first axis."""
    rows = checks.array("w", checks.points("w", w, d, names), checks.FINITE)
    if not rows.any(axis=-1).all():
        raise ValueError("w must not be zero: the projection would be a constant")
    return np.moveaxis(over_rows(kernel, rows, (count,)), -1, 0)
