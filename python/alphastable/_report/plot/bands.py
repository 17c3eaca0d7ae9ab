"""Bands that a whole sample stays inside, 95 times in 100, if its law is the true one.

The probability at the r-th of n ordered values is Beta(r, n + 1 - r). Each rank gets the same small
chance of leaving (equal local levels), so the tails count as much as the body.
A law that was fitted to the sample lies nearer to it, most of all in the body.
"""

import math
from typing import Any

import numpy as np
from scipy.special import betaincinv

from alphastable._base.types import Array
from alphastable._report.plot import style

_MISSES = 0.05
LOOK: dict[str, Any] = {"color": style.LAW, "alpha": 0.15, "linewidth": 0, "label": "95% band"}


def limits(ranks: Array, n: float) -> tuple[Array, Array]:
    """Return the least and the greatest probability of the values with these ranks, from 1."""
    # A sample has about as many chances to leave as the square of log n, from 10 values to 1e6.
    level = _MISSES / max(math.log(n), 1) ** 2 / 2
    ranks = np.clip(ranks, 1, n)
    return betaincinv(ranks, n + 1 - ranks, level), betaincinv(ranks, n + 1 - ranks, 1 - level)


def shares(tails: Array, n: float) -> tuple[Array, Array]:
    """Return the least and the greatest share of a sample that reaches a value with this tail."""
    ranks = np.geomspace(1, n, 200)
    least, most = (np.interp(tails, end, ranks / n, left=0) for end in limits(ranks, n)[::-1])
    return least, most
