"""Diebold and Mariano's (1995) test, of whether two models' log scores differ."""

import math

import numpy as np

from alphastable._base.types import Array

# A gap in the best model's favour counts up to this, a ratio of densities of 150, or up to so many
# times the usual gap if that is more.
_CAP, _CAP_IN_USUAL_GAPS = 5.0, 10


def pvalue_of_gap(best: Array, other: Array) -> float:
    """Two-sided, from the log density that each model gave each value. NaN if none can be had.

    Gaps on nearby days are alike, as one fit serves them. So the variance of their mean comes from
    their slowest cosines, by the rule of Lazarus, Lewis, Stock and Watson (2018).
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    finite = [np.isfinite(scores).all() for scores in (best, other)]
    if not all(finite):
        # One value refutes a model that rules it out.
        return 0.0 if finite[0] else math.nan
    gaps = best - other
    if not gaps.any():
        return 1.0
    if len(gaps) < 2:
        return math.nan
    # One enormous gap, as a normal law's on a crash, would add as much to the error as to the mean
    # and hide all other evidence. A cap can only lower the mean, so the test remains valid.
    gaps = np.minimum(gaps, max(_CAP, _CAP_IN_USUAL_GAPS * np.median(np.abs(gaps))))
    df = max(int(0.4 * len(gaps) ** (2 / 3)), 1)
    level, *waves = dct(gaps / np.abs(gaps).max(), norm="ortho")[: df + 1]
    spread = math.sqrt(np.mean(np.square(waves)))
    return min(float(2 * stdtr(df, -level / spread)), 1.0) if spread else 0.0
