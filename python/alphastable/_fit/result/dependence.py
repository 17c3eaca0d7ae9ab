"""Notes on dependence: values that follow each other, and volatility that comes in clusters.

The tests are on ranks, so their levels are the same for every law, however heavy its tails.
benches/notes.py measures them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import AnyArray, Array
from alphastable._fit.result.notes import Fault, Note

# More values would tell no more, and a summary should be quick. A wide table keeps so many rows.
_MAX_VALUES, _LEAST_KEPT = 100_000, 10_000
# Of each of the two tests, shared among the columns. Their limiting laws are a little too short,
# and this makes 1% in all.
_LEVEL = 0.0035
# A lag for so many rows keeps the statistics near their limiting laws.
_MAX_LAGS, _ROWS_PER_LAG = 10, 25
# The rank autocorrelation of prices is near 1, and that of daily returns seldom passes 0.3.
_STRONG = 0.5
# In standard errors: fewer than one independent sample in 5,000 goes past this.
_SIGNIFICANT = 3.5
# Values are merely listed in order, or in sorted batches, if at most this share of their steps
# goes the other way. Of prices' steps nearly half do, even in a steep trend.
_MISPLACED = 0.2
_MAX_NAMED = 3

_FINDINGS = {
    Fault.PRICES: "The {subject} do not look independent, as errors and intervals assume: the rank "
    "autocorrelation is {rho:.2f}.",
    Fault.AUTOCORRELATION: "The {subject} are dependent: their ranks have an autocorrelation of "
    "{rho:.2g} at lag {lag}.",
    Fault.CLUSTERING: "The {subject} are dependent, with clustered volatility: the ranks of their "
    "sizes have an autocorrelation of {rho:.2g} at lag {lag}.",
}
BLOCKS = 'conf_int(method="blocks") for intervals that allow for it'


class Wording(NamedTuple):
    """What a model calls the things that should be independent, and the next step if they are not.

    `spent` is the number of autocorrelations that the model has fitted.
    """

    subject: str = "values"
    prices: str = f"If they are prices, fit their returns. Otherwise try fit_arma, or {BLOCKS}."
    autocorrelation: str = f"Try fit_arma, or {BLOCKS}."
    clustering: str = f"Try fit_garch, or {BLOCKS}."
    spent: int = 0


class _Peak(NamedTuple):
    """The autocorrelation that a note quotes."""

    rho: float
    lag: int


def dependence_notes(
    data: Array,
    columns: tuple[str, ...] | None = None,
    cluster_of: Callable[[Array], AnyArray] | None = None,
    wording: Wording = Wording(),  # noqa: B008
) -> list[Note]:
    """`cluster_of` labels the rows of a mixture's data."""
    data = data[: max(_LEAST_KEPT, _MAX_VALUES * len(data) // data.size)]
    table = data.reshape(len(data), -1)
    found = _faults(table, wording.spent)
    if found and cluster_of is not None:
        # Clusters are often listed one after another, but the values within them are independent.
        labels = cluster_of(data)
        if not any(_faults(table[labels == label], 0) for label in np.unique(labels)):
            return []
    notes = []
    for fault, peaks in found.items():
        names = [columns[j] if columns else f"column {j}" for j in peaks]
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        which = f" of {', '.join(names[:_MAX_NAMED])}{more}" if data.ndim > 1 else ""
        rho, lag = max(peaks.values(), key=lambda peak: abs(peak.rho))
        finding = _FINDINGS[fault].format(subject=wording.subject + which, rho=rho, lag=lag)
        notes.append(Note(fault, rho, finding, getattr(wording, fault.name.lower())))
    return notes


def _faults(table: Array, spent: int) -> dict[Fault, dict[int, _Peak]]:
    """The columns that have each. Rows that are sorted by any column show nothing."""
    found: dict[Fault, dict[int, _Peak]] = {}
    if not any(map(is_in_order, table.T)):
        for j, values in enumerate(table.T):
            for fault, peak in _tested(values, spent, _LEVEL / table.shape[1]).items():
                found.setdefault(fault, {})[j] = peak
    return found


def _tested(values: Array, spent: int, level: float) -> dict[Fault, _Peak]:
    n, ranks = len(values), centred_ranks(values)
    count = min(max(n // _ROWS_PER_LAG, 1), _MAX_LAGS)
    rho, scores = _autocorrelations(ranks, min(count + spent, n - 1))
    if rho[0] > max(_STRONG, _SIGNIFICANT / math.sqrt(n)):
        return {Fault.PRICES: _Peak(rho[0], 1)}
    found = {}
    # Box and Pierce's sum, of scores that clustered volatility does not inflate.
    if _native.chi_square_tail(float(scores @ scores), count, None) < level:
        found[Fault.AUTOCORRELATION] = _Peak(rho[(k := np.abs(rho).argmax())], int(k) + 1)
    # Clusters raise the sizes' autocorrelations at all short lags, so one side of one sum tells.
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = centred_ranks(np.abs(values - np.partition(values, n // 2)[n // 2]))
    weights = np.arange(count, 0, -1.0)
    of_sizes, _ = _autocorrelations(sizes, count)
    score = weights @ (of_sizes + 1 / n) * math.sqrt(n / (weights @ weights))
    # Values that follow each other have sizes that do, though less closely.
    is_explained = found and weights @ of_sizes < weights @ np.abs(rho[:count])
    if math.erfc(score / math.sqrt(2)) / 2 < level and not is_explained:
        found[Fault.CLUSTERING] = _Peak(of_sizes.max(), int(of_sizes.argmax()) + 1)
    return found


def _autocorrelations(ranks: Array, count: int) -> tuple[Array, Array]:
    """Those at the first lags; and each over a standard error from its own terms (Lobato,
    Nankervis and Savin, 2001). Ranks that are all tied give zeros."""
    squares = ranks**2
    sums, variances = (
        np.array([own[lag:] @ own[:-lag] for lag in range(1, count + 1)])
        for own in (ranks, squares)
    )
    # Ranks sum to zero, so two of them have a covariance of minus their mean square over n - 1.
    return sums / max(squares.sum(), 1), (sums + squares.mean()) / np.sqrt(np.maximum(variances, 1))


def is_in_order(values: Array) -> bool:
    """Constant values count as being in order."""
    before, after = values[:-1], values[1:]
    ups, downs = np.count_nonzero(after > before), np.count_nonzero(after < before)
    return bool(min(ups, downs) <= _MISPLACED * (ups + downs))


def centred_ranks(values: Array) -> Array:
    """Twice the centred ranks, with ties sharing theirs."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right") - len(values)
    return ranks.astype(float)
