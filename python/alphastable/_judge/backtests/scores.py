"""Diebold and Mariano's (1995) test, of whether two models' log scores differ."""

import math

import numpy as np

from alphastable._base.types import Array


def pvalue_of_gap(first: Array, second: Array) -> float:
    """Two-sided, from the log density that each model gave each value. NaN if none can be had.

    Gaps on nearby days are alike, as one fit serves them. So the variance of their mean comes from
    their slowest cosines, by the rule of Lazarus, Lewis, Stock and Watson (2018).
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    finite = [np.isfinite(scores).all() for scores in (first, second)]
    if not all(finite):
        # One value refutes a model that rules it out.
        return 0.0 if any(finite) and -np.inf in np.minimum(first, second) else math.nan
    gaps = first - second
    if not gaps.any():
        return 1.0
    if len(gaps) < 2:
        return math.nan
    df = max(int(0.4 * len(gaps) ** (2 / 3)), 1)
    level, *waves = dct(gaps / np.abs(gaps).max(), norm="ortho")[: df + 1]
    spread = math.sqrt(np.mean(np.square(waves)))
    return float(2 * stdtr(df, -abs(level) / spread)) if spread else 0.0
