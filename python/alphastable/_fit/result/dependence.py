"""A note for values that follow each other closely, as prices do and returns do not.

The test is on ranks, so that heavy tails cannot sway it, nor can clusters of volatility, which
leave the sign of the next return open.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from alphastable._base.types import AnyArray, Array

# A longer run would tell no more, and a summary should be quick.
_MAX_ROWS = 10_000
# The rank autocorrelation of prices is near 1, and that of daily returns seldom passes 0.3.
_STRONG = 0.5
# In standard errors: fewer than one independent sample in 5,000 goes past this.
_SIGNIFICANT = 3.5
# Values are merely listed in order, or in sorted batches, if at most this share of their steps
# goes the other way. Of prices' steps nearly half do, even in a steep trend.
_MISPLACED = 0.2
_MAX_NAMED = 3


def dependence_notes(
    data: Array, columns: tuple[str, ...] | None, cluster_of: Callable[[Array], AnyArray] | None
) -> list[str]:
    """One note or none. `cluster_of` labels the rows of a mixture's data."""
    data = data[:_MAX_ROWS]
    table = data.reshape(len(data), -1)
    found = _dependent_columns(table)
    if found and cluster_of is not None:
        # Clusters are often listed one after another, but the values within them are independent.
        labels = cluster_of(data)
        if not any(_dependent_columns(table[labels == label]) for label in np.unique(labels)):
            return []
    if not found:
        return []
    names = [columns[j] if columns else f"column {j}" for j in found]
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    subject = f" of {', '.join(names[:_MAX_NAMED])}{more}" if data.ndim > 1 else ""
    return [
        f"The values{subject} do not look independent, as errors and intervals assume: the rank "
        f"autocorrelation is {max(found.values()):.2f}. If they are prices, fit their returns."
    ]


def _dependent_columns(table: Array) -> dict[int, float]:
    """Their rank autocorrelations. Rows that are sorted by any column show nothing."""
    if any(map(_is_in_order, table.T)):
        return {}
    limit = max(_STRONG, _SIGNIFICANT / math.sqrt(len(table)))
    return {j: rho for j, rho in enumerate(map(_rank_autocorrelation, table.T)) if rho > limit}


def _is_in_order(values: Array) -> bool:
    """Constant values count as being in order."""
    before, after = values[:-1], values[1:]
    ups, downs = np.count_nonzero(after > before), np.count_nonzero(after < before)
    return bool(min(ups, downs) <= _MISPLACED * (ups + downs))


def centred_ranks(values: Array) -> Array:
    """Twice the centred ranks, with ties sharing theirs."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right") - len(values)
    return ranks.astype(float)


def _rank_autocorrelation(values: Array) -> float:
    ranks = centred_ranks(values)
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
