"""Affine maps of a multivariate law."""

import operator
from typing import Any, Self

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.labels import Names
from alphastable._base.types import AnyArray, Array, ArrayLike
from alphastable._laws.multivariate import Multivariate
from alphastable._laws.stable import Stable
from alphastable._laws.univariate import Scaling

# Unit rows this close to dependent have a Gram matrix that is singular to rounding.
_DEPENDENT = 3e-8


class Mappable(Multivariate, saved=False):
    """A law whose family holds its images: `matrix @ law`, `law * vector` and `law + vector`."""

    __slots__ = ("_loc",)
    # As in `Univariate`, arrays and series leave the arithmetic to the law.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    _loc: Array

    def project(self, w: ArrayLike) -> Stable:
        raise NotImplementedError

    def __add__(self, shift: ArrayLike) -> Self:
        by, names = self._operand("the shift", shift)
        with np.errstate(all="ignore"):
            return self._image(names, loc=self._loc + by)

    __radd__ = __add__

    def __sub__(self, shift: ArrayLike) -> Self:
        by, names = self._operand("the shift", shift)
        return self._named(names) + -by

    def __rsub__(self, shift: ArrayLike) -> Self:
        return -self + shift

    def __neg__(self) -> Self:
        return self * -1.0

    def __pos__(self) -> Self:
        return self

    def __mul__(self, factor: ArrayLike) -> Self:
        return self._by_coordinate(operator.mul, "the factor", factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Self:
        return self._by_coordinate(operator.truediv, "the divisor", divisor)

    def __rmatmul__(self, matrix: ArrayLike) -> Any:
        """The law of `matrix @ X`. A vector gives the univariate law of `project`."""
        given = checks.real("the matrix", matrix)
        return self.project(matrix) if given.ndim == 1 else self._times(given, labels.axes(matrix))

    def __matmul__(self, matrix: ArrayLike) -> Any:
        """The law of `X @ matrix`. A table's index is matched, and its columns name the result."""
        given = checks.real("the matrix", matrix)
        if given.ndim == 1:
            return self.project(matrix)
        return self._times(given.T, labels.axes(matrix)[::-1], side="rows")

    def _stretched(self, apply: Scaling, by: Array) -> dict[str, Any]:
        """The parameters but loc that change when `apply(_, by)` acts on each coordinate."""
        raise NotImplementedError

    def _multiplied(self, matrix: Array) -> dict[str, Any]:
        """Likewise for `matrix @ X`. It calls `require_independent`."""
        raise NotImplementedError

    def _operand(self, name: str, value: ArrayLike) -> tuple[Array, Names]:
        names = self._names or labels.names_of(value, d=self._loc.size)
        return checks.vector(name, value, self._loc.size, names=names), names

    def _by_coordinate(self, apply: Scaling, name: str, value: ArrayLike) -> Self:
        by, names = self._operand(name, value)
        if not by.all():
            at = int(np.argmin(by != 0))
            raise ValueError(
                f"{name} is zero for coordinate {names[at] if names else at!r}, which would make "
                "the law singular"
            )
        with np.errstate(all="ignore"):
            return self._image(names, loc=apply(self._loc, by), **self._stretched(apply, by))

    def _times(self, given: AnyArray, axes: labels.Axes, side: str = "columns") -> Self:
        d = self._loc.size
        if given.ndim != 2 or given.shape[1] != d or not given.size:
            shape = given.shape if side == "columns" else given.shape[::-1]
            raise ValueError(f"the matrix must have two axes and {d} {side}, got shape {shape}")
        given = labels.aligned("the matrix", given, axes, (self._names,))
        matrix = checks.array("the matrix", given, checks.FINITE)
        rows = axes[1] if axes else None
        names = None if rows is None or labels.is_default(rows) else tuple(map(str, rows))
        with np.errstate(all="ignore"):
            return self._image(names, loc=matrix @ self._loc, **self._multiplied(matrix))

    def _image(self, names: Names, **changes: Any) -> Self:
        try:
            return type(self)(**self._state() | changes | {"names": names})
        except ValueError as error:
            raise ValueError(f"the mapped law is beyond the range of doubles: {error}") from None


def require_independent(rows: Array) -> None:
    """Of a map's rows, in units in which the law has about the same spread in each direction."""
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    if not np.isfinite(sizes).all():
        raise ValueError("the mapped law is beyond the range of doubles")
    rank = np.linalg.matrix_rank(rows / np.where(sizes > 0, sizes, 1), _DEPENDENT)
    if rank < len(rows):
        raise ValueError(
            f"the matrix would make the law singular: its {len(rows)} combinations have rank "
            f"{rank}. Drop those that depend on others, or take each alone with project"
        )
