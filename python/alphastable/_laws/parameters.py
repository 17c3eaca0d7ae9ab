"""The parameters of a stable law, and how they broadcast with the arguments of its functions."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.arrays import allocate, broadcast, fill, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Shape, Values
from alphastable._base.value import Value

if TYPE_CHECKING:
    from alphastable_rs._native import _Law

_PLAIN = (float, int)
_LARGEST = sys.float_info.max
# With this many points to each law of an array, the laws are taken one by one, so that each
# gets the core's bulk path.
_POINTS_PER_LAW = 256


class Parameters(Value, saved=False):
    """Alpha, beta, loc and scale in one form, each a number or an array."""

    __slots__ = ("_labels", "_law", "_shape")

    _labels: labels.Axes
    _law: tuple[Any, Any, Any, Any, int]
    _shape: Shape

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike = 0.0,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        param: int = 0,
        _labels: labels.Axes = (),
    ) -> None:
        given: tuple[Any, ...] = (alpha, beta, loc, scale)
        if type(param) is int and param in (0, 1) and _are_plainly_valid(*given):
            a, b, m, s = given
            self._law = (float(a), float(b), float(m), float(s), param)
            self._shape = self._labels = ()
            return
        arrays = {}
        for (name, domain), value in zip(checks.PARAMETERS.items(), given, strict=True):
            arrays[name] = checks.array(name, checks.matched(name, value, _labels), domain)
            _labels = labels.merged(_labels, labels.axes(value))
        self._labels = _labels
        self._shape = checks.common_shape(**{name: a.shape for name, a in arrays.items()})
        a, b, m, s = map(unwrap, arrays.values())
        self._law = (a, b, m, s, checks.form(param))

    @property
    def alpha(self) -> Values:
        """The tail index."""
        return self._law[0]

    @property
    def beta(self) -> Values:
        """The skewness."""
        return self._law[1]

    @property
    def loc(self) -> Values:
        """The location, in the form `param`."""
        return self._law[2]

    @property
    def scale(self) -> Values:
        """The scale."""
        return self._law[3]

    @property
    def param(self) -> int:
        """0 for S0, 1 for S1."""
        return self._law[4]

    def _state(self) -> dict[str, Any]:
        return dict(zip((*checks.PARAMETERS, "param"), self._law, strict=True))

    def _labelling(self) -> dict[str, Any]:
        return {"labels": list(map(labels.saved, self._labels))} if self._labels else {}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        arguments = dict(fields)
        arguments["_labels"] = tuple(map(labels.restored, arguments.pop("labels", ())))
        return arguments

    def _labelled(self, axes: labels.Axes) -> Self:
        """This law, just made and not yet shared, with labels on its axes."""
        self._labels = axes if any(axis is not None for axis in axes) else ()
        return self

    def _facing(self, name: str, wanted: labels.Axes) -> Self:
        """The same laws, in the order of the labels of the argument `name` if they have those."""
        law, axes = self._law[:4], list(self._labels)
        for back, (given, own) in enumerate(zip(wanted, self._labels, strict=False), 1):
            if (positions := labels.order(name, given, own)) is not None:
                order, axes[back - 1] = np.argsort(positions), given
                law = tuple(
                    p.take(order, -back)
                    if np.shape(p)[-back:][:1] == order.shape and np.ndim(p) >= back
                    else p
                    for p in law
                )
        alpha, beta, loc, scale = law
        return type(self)(alpha, beta, loc=loc, scale=scale, param=self.param, _labels=tuple(axes))

    def _mirrored(self) -> Self:
        """The law of -X."""
        alpha, beta, loc, scale, param = self._law
        return type(self)(alpha, -beta, loc=-loc, scale=scale, param=param, _labels=self._labels)

    def _single(self, name: str) -> _Law:
        """The parameters, where an array of laws will not do."""
        if self._shape:
            raise ValueError(f"{name} must have scalar parameters, got shape {self._shape}")
        return self._law

    def _map(
        self, kernel: Callable[..., None], name: str, argument: ArrayLike, value: Shape = ()
    ) -> Array:
        """`kernel(laws, x, out)` over the broadcast argument; one result has shape `value`."""
        x = checks.real(name, argument)
        if self._labels and (axes := labels.axes(argument)):
            return self._facing(name, axes)._map(kernel, name, x, value)
        shape = x.shape
        if self._shape:
            shape = checks.common_shape(**{name: shape, "parameters": self._shape})
        out = allocate(shape + value)
        self._fill(kernel, out, shape, broadcast(x, shape))
        return out

    def _fill(self, kernel: Callable[..., None], out: Array, shape: Shape, *x: AnyArray) -> None:
        """Run `kernel(laws, *x, out)`, with the parameters broadcast to `shape`."""
        if out.size == 0:
            return

        def run(alpha: Array, beta: Array, loc: Array, scale: Array, *arrays: Array) -> None:
            kernel((alpha, beta, loc, scale, self.param), *arrays)

        parameters = [np.asarray(p) for p in self._law[:4]]
        if not self._shape:
            fill(run, out, shape, *parameters, *x)
        elif math.prod(shape) < _POINTS_PER_LAW * math.prod(self._shape):
            spread = (broadcast(p, shape) if p.ndim else p for p in parameters)
            fill(run, out, shape, *spread, *x)
        else:
            grid = (1,) * (len(shape) - len(self._shape)) + self._shape
            parameters = [broadcast(p, grid) for p in parameters]
            rest = tuple(n for n, laws in zip(shape, grid, strict=True) if laws == 1)
            for at in np.ndindex(grid):
                part = tuple(i if n > 1 else slice(None) for i, n in zip(at, grid, strict=True))
                law = (np.asarray(p[at]) for p in parameters)
                fill(run, out[part], rest, *law, *(array[part] for array in x))


def _are_plainly_valid(alpha: Any, beta: Any, loc: Any, scale: Any) -> bool:
    """A quick test for the usual call. What it turns down gets the full checks."""
    return (
        isinstance(alpha, _PLAIN)
        and isinstance(beta, _PLAIN)
        and isinstance(loc, _PLAIN)
        and isinstance(scale, _PLAIN)
        and 0 < alpha <= 2
        and -1 <= beta <= 1
        and -_LARGEST <= loc <= _LARGEST
        and 0 < scale <= _LARGEST
    )
