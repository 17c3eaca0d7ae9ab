"""Bands that a whole sample stays inside, 95 times in 100, if its law is the true one.

The probability at the r-th of n ordered values is Beta(r, n + 1 - r). Each rank gets the same small
chance of leaving (equal local levels), so the tails count as much as the body.
A law that was fitted freely lies nearer to its sample, so its band is narrower.
benches/notes.py measures how often a true sample leaves.
"""

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv

from alphastable._base.types import Array
from alphastable._report.plot import style

_MISSES = 0.05
LOOK: dict[str, Any] = {"color": style.LAW, "alpha": 0.15, "linewidth": 0, "label": "95% band"}


def limits(ranks: Array, n: float, is_free: bool) -> tuple[Array, Array]:
    """Return the least and the greatest probability of the values with these ranks, from 1."""
    # A sample has about as many chances to leave as the square of log n, from 10 values to 1e6.
    level = _MISSES / max(math.log(n), 1) ** 2
    if is_free:
        # By simulation, a little below the level that 5% of stable samples pass, at any shape.
        level = max(level, 0.15 / math.sqrt(n))
    ranks = np.clip(ranks, 1, n)
    least, most = betaincinv(ranks, n + 1 - ranks, [[level / 2], [1 - level / 2]])
    return least, most


def shares(tails: Array, n: float, is_free: bool) -> tuple[Array, Array]:
    """Return the least and the greatest share of a sample that reaches a value with this tail."""
    ranks = np.geomspace(1, n, 200)
    least, most = (
        np.interp(tails, end, ranks / n, left=0) for end in limits(ranks, n, is_free)[::-1]
    )
    return least, most
