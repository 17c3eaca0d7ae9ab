"""The parameters of a family of laws, and how they broadcast with its functions' arguments."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.arrays import broadcast, fill, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Shape, Values
from alphastable._laws.univariate import Scaling, Univariate

# With this many points to each law of an array, the laws are taken one by one, so that each
# gets the core's bulk path.
_POINTS_PER_LAW = 256
# The functions that `score` differentiates.
LOGS = ("logpdf", "logcdf", "logsf")


def checked(
    domains: Mapping[str, checks.Domain], given: tuple[Any, ...], axes: labels.Axes
) -> tuple[list[Array], labels.Axes, Shape]:
    """Parameters as arrays that are matched by label, with those labels and their common shape."""
    arrays = {}
    for (name, domain), value in zip(domains.items(), given, strict=True):
        arrays[name] = checks.array(name, checks.matched(name, value, axes), domain)
        axes = labels.merged(axes, labels.axes(value))
    shape = checks.common_shape(**{name: array.shape for name, array in arrays.items()})
    return list(arrays.values()), axes, shape


class Parameters(Univariate, saved=False):
    """The laws of one family, whose parameters are numbers or arrays.

    A family sets `_KIND` to its name in src/law/catalogue.rs, and `_DOMAINS`. Its `__init__` takes
    each parameter and setting by name, and `_labels`, and hands them to `_set`. It has a property
    for each parameter of its shape, and says by `_mirrored` what a change of sign does to those.
    """

    __slots__ = ("_labels", "_law", "_shape")

    # The parameters, in the order of the core. The last two are loc and scale.
    _DOMAINS: ClassVar[Mapping[str, checks.Domain]]
    # What follows them in `_law`, and is never an array.
    _SETTINGS: ClassVar[tuple[str, ...]] = ()
    _law: tuple[Any, ...]

    @property
    def loc(self) -> Values:
        """The location."""
        return self._law[len(self._DOMAINS) - 2]

    @property
    def scale(self) -> Values:
        """The scale."""
        return self._law[len(self._DOMAINS) - 1]

    def _set(self, given: tuple[Any, ...], axes: labels.Axes, *settings: float) -> None:
        arrays, self._labels, self._shape = checked(self._DOMAINS, given, axes)
        self._law = (*map(unwrap, arrays), *settings)

    def _mirrored(self, sign: Values) -> dict[str, Any]:
        """The parameters of the shape that differ in the law of `sign * X`; a sign is 1 or -1."""
        raise NotImplementedError

    def _replaced(self, **changes: Any) -> Self:
        return type(self)(**self._state() | changes)

    def _state(self) -> dict[str, Any]:
        return dict(zip((*self._DOMAINS, *self._SETTINGS), self._law, strict=True))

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
        state, axes = self._state(), list(self._labels)
        for back, (given, own) in enumerate(zip(wanted, self._labels, strict=False), 1):
            if (positions := labels.order(name, given, own)) is not None:
                order, axes[back - 1] = np.argsort(positions), given
                state |= {
                    key: p.take(order, -back)
                    for key, p in state.items()
                    if np.shape(p)[-back:][:1] == order.shape and np.ndim(p) >= back
                }
        return self._replaced(**state, _labels=tuple(axes))

    def _operand(self, name: str, value: ArrayLike, domain: checks.Domain) -> Values:
        operand = checks.array(name, checks.matched(name, value, self._labels), domain)
        checks.common_shape(parameters=self._shape, operand=operand.shape)
        return operand

    def _with(self, operand: Any, result: Self) -> Self:
        axes = operand._labels if isinstance(operand, Parameters) else labels.axes(operand)
        return result._labelled(labels.merged(self._labels, axes))

    def _shifted(self, shift: Values) -> Self:
        with np.errstate(all="ignore"):
            return self._replaced(loc=self.loc + shift)

    def _scaled(self, apply: Scaling, by: Values) -> Self:
        with np.errstate(all="ignore"):
            place = {"loc": apply(self.loc, by), "scale": apply(self.scale, np.abs(by))}
        return self._replaced(**place | self._mirrored(np.sign(by)))

    def _fill(self, kernel: Callable[..., None], out: Array, shape: Shape, *x: AnyArray) -> None:
        if out.size == 0:
            return
        count = len(self._DOMAINS)
        settings = self._law[count:]

        def run(*arrays: Array) -> None:
            kernel(arrays[:count] + settings, *arrays[count:])

        parameters = [np.asarray(p) for p in self._law[:count]]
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
