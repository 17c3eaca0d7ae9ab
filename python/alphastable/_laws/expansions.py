"""The functions that the frameworks differentiate, with their derivatives, on NumPy arrays.

Each has five operands, which broadcast: an argument, alpha, beta, loc and scale. The argument of
"quantile" is the log odds, and "mean" ignores its own. Nothing here raises: invalid parameters
give NaN. Where a value is not finite its derivatives are zero, and no derivative is infinite, so a
weight of zero takes any point out of a gradient.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import AnyArray, Shape

Function = Literal["logpdf", "logcdf", "logsf", "quantile", "mean"]

OPERANDS = 5
# The leading axes at each order: of the value; of it and the gradient; of the Hessian.
_LEADING: tuple[Shape, ...] = ((), (1 + OPERANDS,), (OPERANDS, OPERANDS))


class Expansion(NamedTuple):
    """A function of the laws in one form, and the order of its derivatives: 0, 1 or 2."""

    function: Function
    param: int
    order: int = 0

    def at(self, order: int) -> Expansion:
        return self._replace(order=order)

    def shape(self, points: Shape) -> Shape:
        return (*_LEADING[self.order], *points)

    def compute(self, operands: Sequence[AnyArray], dtype: np.typing.DTypeLike) -> AnyArray:
        out = np.empty(self.shape(np.broadcast(*operands).shape), dtype)
        self.fill(operands, [out])
        return out

    def fill(self, operands: Sequence[AnyArray], blocks: Sequence[AnyArray]) -> None:
        """`blocks` are the result, whole or cut along its leading axes: contiguous arrays, all of
        float32 or all of float64."""
        if blocks[0].size == 0 or self._fill_ready(operands, blocks):
            return
        shape, dtype = np.broadcast(*operands).shape, blocks[0].dtype
        spread = [np.broadcast_to(operand, shape) for operand in operands]
        # The core is quickest on runs of one alpha and beta, so their axes go first.
        axes = sorted(range(len(shape)), key=lambda i: not any(a.strides[i] for a in spread[1:3]))
        flat = [
            np.require(a.transpose(axes) if any(a.strides) else a.flat[:1], dtype, ["C", "A"])
            for a in spread
        ]
        back = [axis - len(shape) for axis in axes]
        views = [block.transpose([*range(block.ndim - len(shape)), *back]) for block in blocks]
        buffers = [
            view if view.flags.c_contiguous else np.empty(view.shape, dtype) for view in views
        ]
        self._fill_ready(flat, buffers)
        for view, buffer in zip(views, buffers, strict=True):
            if buffer is not view:
                view[...] = buffer

    def _fill_ready(self, operands: Sequence[AnyArray], blocks: Sequence[AnyArray]) -> bool:
        return _native.stable_expansion(self.function, self.order, self.param, operands, blocks)
