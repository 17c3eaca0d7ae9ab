"""SciPy's laws at given parameters, made quickly, and with tails that are quick too."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from alphastable._base.types import Array

# SciPy integrates these afresh at each point, which takes seconds for a sample.
_INTEGRATED = ("norminvgauss", "genhyperbolic")
# Knots are one of these apart in asinh(x / width), out to where nothing is left of the tail.
_STEPS, _REACH = (0.25, 0.06, 0.015), 44.0
# The peak may be this much narrower than the law's scale.
_WIDTH = 1e-4
_TOLERANCE = 1e-6


@cache
def _rule() -> tuple[Array, Array]:
    """Gauss's nodes and weights."""
    return np.polynomial.legendre.leggauss(8)


def family_of(law: Any) -> Any:
    """SciPy's continuous distribution that is `law`, or has that name; else None."""
    from scipy import stats

    found = getattr(stats, law, None) if isinstance(law, str) else law
    return found if isinstance(found, stats.rv_continuous) else None


def is_scipys(family: Any) -> bool:
    """Whether its name says what it is, as that of a user's subclass need not."""
    return type(family_of(family.name)) is type(family)


def parameter_names(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


class Member:
    """A law of the family. To freeze one would take longer than its density at 1,000 points."""

    def __init__(self, family: Any, parameters: Sequence[float]) -> None:
        self._family, self._parameters = family, parameters

    def logpdf(self, x: Array) -> Any:
        return self._family.logpdf(x, *self._parameters)

    def logcdf(self, x: Array) -> Any:
        return self._tail(x, 0, self._family.logcdf)

    def logsf(self, x: Array) -> Any:
        return self._tail(x, 1, self._family.logsf)

    def _tail(self, x: Array, side: int, own: Any) -> Any:
        if self._table is None:
            return own(x, *self._parameters)
        knots, tails = self._table
        x = np.clip(x, knots[0], knots[-1])
        near = np.searchsorted(knots, x) if side else np.searchsorted(knots, x, "right") - 1
        return np.log(np.minimum(tails[side, near] + np.abs(self._masses(knots[near], x)), 1))

    def _masses(self, a: Array, b: Array) -> Array:
        half, (nodes, weights) = (b - a) / 2, _rule()
        x = (a + half)[..., None] + half[..., None] * nodes
        masses: Array = np.nan_to_num(self._family.pdf(x, *self._parameters)) @ weights * half
        return masses

    @cached_property
    def _table(self) -> tuple[Array, Array] | None:
        """Knots, and the sums of SciPy's density below and above each; None if they miss 1."""
        if self._family.name not in _INTEGRATED or not is_scipys(self._family):
            return None
        *_, a, b, loc, scale = self._parameters
        if not abs(b) < a:
            return None
        # Near the mode: the mean of a law that is nearly normal, and loc if it is nearly Cauchy's.
        root = np.sqrt((a - b) * (a + b))
        centre = loc + scale * b / (1 + root)
        for step in _STEPS:
            knots = centre + _WIDTH * scale * np.sinh(np.arange(-_REACH, _REACH, step))
            masses = self._masses(knots[:-1], knots[1:])
            if abs(masses.sum() - 1) < _TOLERANCE:
                below, above = np.cumsum([masses, masses[::-1]], axis=1) / masses.sum()
                return knots, np.array([np.append(0, below), np.append(above[::-1], 0)])
        return None
