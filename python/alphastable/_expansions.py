"""The expansions that the adapters call: the core's, completed at a finite end of the support."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from alphastable._base.types import AnyArray
from alphastable._laws import expansions
from alphastable._laws.expansions import OPERANDS

_ALPHA, _LOC, _SCALE = 1, 3, 4


class Expansion(expansions.Expansion):
    """The core differentiates a quantile through the density, which vanishes at such an end."""

    def at(self, order: int) -> Expansion:
        return self._replace(order=order)

    def fill(self, operands: Sequence[AnyArray], blocks: Sequence[AnyArray]) -> None:
        super().fill(operands, blocks)
        if self.function != "quantile" or self.order == 0 or not np.isinf(operands[0]).any():
            return
        odds, alpha, beta, loc, scale = np.broadcast_arrays(*operands)
        valid = (alpha > 0) & np.isfinite(loc) & np.isfinite(scale) & (scale > 0)
        ends = np.isinf(odds) & (alpha < 1) & (beta == -np.sign(odds)) & valid
        if not ends.any():
            return
        rows = [block.reshape(-1, *ends.shape) for block in blocks]
        columns = [row[i, ...] for row in rows for i in range(len(row))]
        derivatives = self._of_the_end(*(a[ends].astype(float) for a in (alpha, beta, scale)))
        for column, values in zip(columns[-len(derivatives) :], derivatives, strict=True):
            column[ends] = values

    def _of_the_end(self, alpha: AnyArray, beta: AnyArray, scale: AnyArray) -> AnyArray:
        """It is `loc` in S1, less `beta * scale * tan(pi alpha / 2)` in S0. With any other beta
        the quantile is infinite, so the derivatives in beta are zero."""
        weight, tangent = -beta * (self.param == 0), np.tan(np.pi / 2 * alpha)
        slope = weight * np.pi / 2 * (1 + tangent**2)
        if self.order == 1:
            gradient = np.zeros((OPERANDS, alpha.size))
            gradient[_ALPHA], gradient[_LOC], gradient[_SCALE] = scale * slope, 1, weight * tangent
            return gradient
        hessian = np.zeros((OPERANDS, OPERANDS, alpha.size))
        hessian[_ALPHA, _ALPHA] = scale * slope * np.pi * tangent
        hessian[_ALPHA, _SCALE] = hessian[_SCALE, _ALPHA] = slope
        return hessian.reshape(-1, alpha.size)
