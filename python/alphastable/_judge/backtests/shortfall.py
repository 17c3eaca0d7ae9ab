"""Du and Escanciano's (2017) unconditional test of the expected shortfall, with an exact p-value.

A value's depth is how far its probability lies below q, as a share of q. Under right forecasts
the depths of the hits are uniform, so their sum is of a binomial number of uniform variables. The
normal law would miss its skewness, and its atom at zero.
"""

import math

import numpy as np

from alphastable._base.types import Array
from alphastable._judge.backtests.hits import chances_of_counts, out_of_reach
from alphastable._judge.backtests.significance import Significance

# The exact sum costs the square of the hits expected. From this many the normal law serves: in a
# two-sided p-value the skewness cancels, and what is left is below 1e-3.
_MANY_HITS = 500


def shortfall(probabilities: Array, q: float) -> Significance:
    """Two-sided. A positive statistic means hits that are too many or too deep."""
    n = len(probabilities)
    total, mean = float(np.maximum(q - probabilities, 0).sum() / q), n * q / 2
    statistic = (total - mean) / math.sqrt(n * q * (1 / 3 - q / 4))
    if n * q > _MANY_HITS:
        return Significance(statistic, math.erfc(abs(statistic) / math.sqrt(2)))
    low, high = sorted((total, 2 * mean - total))
    chances = chances_of_counts(n, np.arange(min(n, out_of_reach(2 * high)) + 1), q)
    chances = np.trim_zeros(chances, "b")
    with np.errstate(under="ignore"):
        tails = _uniform_sums(len(chances), low, False) + _uniform_sums(len(chances), high, True)
        pvalue = chances @ tails
    return Significance(statistic, min(float(pvalue), 1.0))


def _uniform_sums(count: int, x: float, upper: bool) -> Array:
    """For each k below `count`, the chance that k uniform variables sum to at most x, or to more.

    This is the recursion of B-splines. Each step takes a weighted mean, where the usual alternating
    sum for Irwin and Hall's law would cancel every digit.
    """
    if not 0 <= x < count:
        return np.full(count, float(upper == (x < 0)))
    # The last point is negative, so its chance never changes.
    points = x - np.arange(math.floor(x) + 2)
    tails = ((points < 0) == upper).astype(float)
    found = np.full(count, tails[0])
    for k in range(1, count):
        weights = np.minimum(points[:-1] / k, 1)
        tails[:-1] = weights * tails[:-1] + (1 - weights) * tails[1:]
        found[k] = tails[0]
    return found
