"""Laws that are truncated row by row, which `Truncated` is not."""

from typing import Any, NamedTuple

import numpy as np

from alphastable._base import random
from alphastable._base.types import Array, Seed, Shape
from alphastable._fit import families
from alphastable._fit.core import EXACT, Data
from alphastable._report.picture import Picture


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


def truncated(law: Any, bounds: tuple[Any, Any] | None) -> Any:
    """A result's law within its `bounds`."""
    if bounds is not None and any(map(np.ndim, bounds)):
        raise ValueError("each value has bounds of its own: take dist.truncate(a, b) for one")
    return law if bounds is None else law.truncate(*bounds)


def seen(laws: Any, bounds: Array | None) -> Any:
    """The law of a value that can be seen within the rows of `bounds`."""
    if bounds is None:
        return laws
    if len(bounds) == 1 and not getattr(laws, "_shape", ()):
        return laws.truncate(*bounds[0].tolist())
    return Confined(laws, (bounds[:, 0], bounds[:, 1]))


def differ_by_row(laws: Any, data: Data) -> bool:
    """Whether limits act on each row in another way, so that even residuals have no one law."""
    limits = [own for own in (data.rules, data.bounds) if own is not None]
    return any(len(own) > 1 or getattr(laws, "_shape", ()) for own in limits)


def uniforms(laws: Any, data: Data) -> Array:
    """Each value's probability under its own law; of an interval, a seeded draw from within it."""
    y, (low, high, step) = data.y, EXACT if data.rules is None else data.rules.T
    first = np.where(y <= low, -np.inf, np.where(y >= high, high, y - step / 2))
    last = np.where(y >= high, np.inf, np.where(y <= low, low, y + step / 2))
    a, b = map(seen(laws, data.bounds).cdf, (first, last))
    shares: Array = a + (b - a) * np.random.default_rng(0).random(len(y))
    return shares


def pictured(picture: Picture, laws: Any, standard: Any, bounds: Array | None) -> Picture:
    """The values, which follow `laws` within `bounds`, as values of the one law `standard`."""

    shape = families.of(laws).shape if bounds is None else ()
    is_scaled = bounds is None and not any(np.ptp(getattr(laws, name)) for name in shape)

    def moved(y: Any) -> Array:
        y = np.broadcast_to(y, picture.data.shape)
        if is_scaled:
            z: Array = (y - laws.loc) / laws.scale
        else:
            # Rows differ in their shape, or in where they are cut off. This has the same quantile.
            rare = 0.1 / len(y)
            z = standard.ppf(seen(laws, bounds).cdf(y).clip(rare, 1 - rare))
        return np.where(np.isinf(y), y, z)

    data, censored, steps = picture.data, picture.censored, picture.resolution
    return picture._replace(
        law=standard,
        data=moved(data),
        censored=None if censored is None else (moved(censored[0]), moved(censored[1])),
        resolution=None if steps is None else moved(data + steps / 2) - moved(data - steps / 2),
    )
