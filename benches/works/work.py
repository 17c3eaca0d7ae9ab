"""A piece of work with its peer and its target, and the new inputs of each timed call."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from alphastable import Stable
from timing import Call

Shape = tuple[float, ...]
Generator = np.random.Generator

SHAPE = (1.5, 0.5)
MILLION = 1_000_000
# Enough to make a law that no cache has met, and too little to change its cost.
NUDGE = 1e-4


class Case(NamedTuple):
    """One call on each side, and the check of our result."""

    ours: Call
    peer: Call
    check: Callable[[Any], object]
    # SciPy's levy_stable and levy-stable: each a call, and the factor that scales it to the work.
    others: tuple[tuple[Call, float] | None, tuple[Call, float] | None] = (None, None)


class Work(NamedTuple):
    name: str
    peer: str
    # The largest ratio of our time to the peer's that meets the target.
    target: float
    case: Callable[[Generator], Case]
    # Calls in a round: enough that a quick one does not run on the caches that the peer left.
    batch: int = 1
    # What scales our call and the peer's to the work that is named.
    factors: tuple[float, float] = (1.0, 1.0)


class UnavailableError(Exception):
    """The data of a row are absent."""


def nudged(shape: Shape, rng: Generator) -> Shape:
    """A new shape next to this one. Whole numbers stay, as they are what makes a shape hard."""
    return tuple(x if x == round(x) else x + rng.uniform(-NUDGE, NUDGE) for x in shape)


def sample(shape: Shape, n: int, rng: Generator) -> np.ndarray:
    return Stable(*shape).rvs(n, rng=rng)
