"""Laws that are truncated row by row, which `Truncated` is not."""

from typing import Any, NamedTuple

import numpy as np

from alphastable._base import random
from alphastable._base.types import Array, Seed, Shape


class Confined(NamedTuple):
    """One law, or one for each row, within limits that are numbers or have one for each row."""

    laws: Any
    bounds: tuple[Any, Any]

    def cdf(self, x: Array) -> Array:
        (a, b), (below, above) = self._sides(), self._tails(np.clip(x, *self.bounds))
        shares: Array = (np.where(self._is_upper(), above, below) - a) / (b - a)
        return shares.clip(0, 1)

    def rvs(self, size: Shape, *, rng: Seed) -> Array:
        a, b = self._sides()
        tails = a + (b - a) * random.generator(rng).random(size)
        above, below = self.laws.isf(tails), self.laws.ppf(tails)
        draws: Array = np.clip(np.where(self._is_upper(), above, below), *self.bounds)
        return draws

    def _tails(self, x: Array | float) -> tuple[Array, Array]:
        return self.laws.cdf(x), self.laws.sf(x)

    def _is_upper(self) -> Array:
        """Where the upper tail is the one that keeps its digits."""
        upper: Array = self.laws.cdf(self.bounds[0]) > 0.5
        return upper

    def _sides(self) -> list[Array]:
        return [np.where(self._is_upper(), *self._tails(end)[::-1]) for end in self.bounds]
