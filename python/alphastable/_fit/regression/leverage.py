"""Coefficients that rest on a few rows, as those of a heavy-tailed covariate do.

The estimate is then a function of a few errors, far from normal however many rows there are. With
a Cauchy covariate, a 5% test of its slope rejects about 12% of the time.
"""

import numpy as np

from alphastable._base.types import Array

# "A few" is this many observations, and at most one in `_ROWS_TO_EACH`, so that the largest values
# of a small normal sample do not count.
_FEW, _ROWS_TO_EACH = 5, 20
_MOST = 0.5


def concentrated(x: Array, intercept: bool, scales: Array, weights: Array) -> dict[int, str]:
    """For each column whose partial leverage lies mostly in a few rows, the words for that."""
    few = min(_FEW, int(weights.sum() // _ROWS_TO_EACH))
    if not (few and x.shape[1]):
        return {}
    with np.errstate(all="ignore"):
        design = np.column_stack([x - np.median(x, axis=0), np.ones(len(x))]) if intercept else x
        design = design * (np.sqrt(weights) * (scales.min() / scales))[:, None]
        design = design / np.abs(design).max(axis=0)
    if not np.isfinite(design).all():
        return {}
    # Each row of this is, but for a factor, what the other columns leave of one column.
    shares = np.linalg.pinv(design)[: x.shape[1]] ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    found = {}
    for j, own in enumerate(np.divide(shares, weights, where=weights > 0, out=0 * shares)):
        rows = np.argsort(-own)[:few]
        taken = np.diff(np.minimum(np.cumsum(np.maximum(weights[rows], 1)), few), prepend=0)
        if (share := own[rows] @ np.minimum(taken, weights[rows])) > _MOST:
            found[j] = f"{few} {'row has' if few == 1 else 'rows have'} {share:.0%} of the leverage"
    return found
