"""Kupiec's (1995) and Christoffersen's (1998) likelihood ratios, with exact p-values.

A sequence of hits enters them only by its count, its pairs (hits that follow a hit), and whether
its first and last values are hits. So a p-value is a short sum over those, where the chi-square
law would be far off if few hits or pairs are expected.
"""

import math
from typing import Any

import numpy as np

from alphastable._base.types import AnyArray, Array
from alphastable._judge.backtests.significance import Significance

# Statistics that are equal, as of a sequence and its reverse, may differ by rounding.
_TIE = 1e-9
# The sum for `coverage` grows with the pairs expected, and from this many the chi-square law
# serves. It also does from a statistic whose p-value is below 1e-12, where the sum is cut short.
_MANY_PAIRS = 200
_FAR_OUT = 60
# Whether the first value is a hit, and whether the last is.
_FIRST, _LAST = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])


def kupiec(hits: AnyArray, q: float) -> Significance:
    """Whether the share of hits is q."""
    n, count = len(hits), np.count_nonzero(hits)
    counts = np.arange(n + 1)
    ratios = _share_ratio(n, counts, q)
    chances = chances_of_counts(n, counts[_reaches(ratios, ratios[count])], q)
    return _outcome(ratios[count], chances.sum())


def independence(hits: AnyArray) -> Significance:
    """Whether a hit is as likely after a hit. The p-value is given their count, so for any q."""
    n, count = len(hits), int(np.count_nonzero(hits))
    if count in (0, n):
        return Significance(0.0, 1.0)
    statistic = _observed_ratio(hits)
    ratios, chances = _orders(n, count, np.arange(count)[:, None])
    return _outcome(statistic, chances[_reaches(ratios, statistic)].sum())


def coverage(hits: AnyArray, q: float) -> Significance:
    """Both at once: the sum of the two statistics."""
    if q > 0.5:
        # The same test, with fewer pairs to sum over.
        hits, q = ~hits, 1 - q
    n = len(hits)
    counts = np.arange(n + 1)
    shares = _share_ratio(n, counts, q)
    statistic = shares[np.count_nonzero(hits)] + _observed_ratio(hits)
    if n * q * q > _MANY_PAIRS or statistic > _FAR_OUT:
        return _outcome(statistic, math.exp(-statistic / 2))
    # Some counts reach the statistic in any order. With no hit, or no other value, there is one.
    enough = _reaches(shares, statistic)
    pvalue = chances_of_counts(n, counts[enough], q).sum()
    if (rest := counts[1:-1][~enough[1:-1], None, None]).size:
        pairs = np.arange(min(rest.max(), out_of_reach(rest.max() ** 2 / n)))[:, None]
        ratios, chances = _orders(n, rest, pairs)
        with np.errstate(under="ignore"):
            chances *= chances_of_counts(n, rest, q)
        pvalue += chances[_reaches(shares[rest] + ratios, statistic)].sum()
    return _outcome(statistic, pvalue)


def chances_of_counts(n: int, counts: AnyArray, q: float) -> Array:
    """The binomial law. `scipy.stats` would take a second to import."""
    logs = _log_choose(n, counts) + counts * math.log(q) + (n - counts) * math.log1p(-q)
    with np.errstate(under="ignore"):
        chances: Array = np.exp(logs)
    return chances


def out_of_reach(mean: float) -> int:
    """What a count of rare events with this mean exceeds with a chance below 1e-20."""
    return math.ceil(mean + 10 * math.sqrt(mean) + 30)


def _share_ratio(n: int, counts: AnyArray, q: float) -> Array:
    ratios: Array = _deviance(counts, n * q) + _deviance(n - counts, n * (1 - q))
    return ratios


def _observed_ratio(hits: AnyArray) -> float:
    table = np.bincount(2 * hits[:-1] + hits[1:], minlength=4)
    return float(_order_ratio(*table))


def _order_ratio(n00: Any, n01: Any, n10: Any, n11: Any) -> Any:
    """Of the counts of steps, where `n01` is that from another value to a hit."""
    steps = np.maximum(n00 + n01 + n10 + n11, 1)
    rows, columns = (n00 + n01, n10 + n11), (n00 + n10, n01 + n11)
    cells = (n00, 0, 0), (n01, 0, 1), (n10, 1, 0), (n11, 1, 1)
    return sum(_deviance(count, rows[i] * (columns[j] / steps)) for count, i, j in cells)


def _orders(n: int, count: Any, pairs: AnyArray) -> tuple[Array, Array]:
    """The ratio and the chance of each kind of order, given a count of hits from 1 to n - 1.

    The last axis has the four kinds of ends.
    """
    runs = count - pairs
    gaps = runs + 1 - _FIRST - _LAST
    ways = _log_choose(count - 1, runs - 1) + _log_choose(n - count - 1, gaps - 1)
    # An order that cannot be has no chance, whatever its ratio.
    table = [np.maximum(x, 0) for x in (n - count - gaps, runs - _FIRST, runs - _LAST, pairs)]
    with np.errstate(under="ignore"):
        return _order_ratio(*table), np.exp(ways - _log_choose(n, count))


def _deviance(count: Any, expected: Any) -> Any:
    """A cell's part of a likelihood ratio, with a term that sums to zero and keeps it positive."""
    from scipy.special import kl_div

    return 2 * np.maximum(kl_div(count, expected), 0)


def _log_choose(n: Any, k: Any) -> Any:
    from scipy.special import gammaln

    # At the poles of the gamma function, this is the log of zero.
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _reaches(ratios: Array, statistic: float) -> AnyArray:
    return ratios >= statistic - _TIE * (1 + statistic)


def _outcome(statistic: float, pvalue: float) -> Significance:
    return Significance(float(statistic), min(float(pvalue), 1.0))
