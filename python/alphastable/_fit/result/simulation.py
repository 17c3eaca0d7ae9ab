"""The bootstrap: figures of samples that are like the data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from alphastable._base import checks, random
from alphastable._base.arrays import BLOCK
from alphastable._base.types import Array, Seed
from alphastable._base.warnings import warn_caller
from alphastable._fit.core import Data
from alphastable._fit.result.fitted import Fitted

# Takes a count of samples, one after another, to a row of figures for each, with NaN for no fit.
Measure = Callable[[Data, int], Array]
_Sampler = Callable[[int, "np.random.Generator"], Data]


def simulate(fit: Fitted, parameters: Array, measure: Measure, n_boot: int, rng: Seed) -> Array:
    """The rows of those of `n_boot` samples that could be fitted, were these the parameters."""
    like = fit._data.repeated()
    dist = fit._dist_of(fit._model, like, parameters)

    def sampler(count: int, source: np.random.Generator) -> Data:
        return like.alike(fit._draws(dist, like, count, source))

    return replicate(sampler, like, measure, n_boot, rng)


def replicate(sampler: _Sampler, like: Data, measure: Measure, n_boot: int, rng: Seed) -> Array:
    n_boot, source = checks.count("n_boot", n_boot), random.generator(rng)
    batch, kept = max(1, BLOCK // like.y.size), []
    for done in range(0, n_boot, batch):
        count = min(batch, n_boot - done)
        rows = measure(sampler(count, source), count)
        kept.append(rows[~np.isnan(rows).any(axis=1)])
    figures = np.concatenate(kept)
    if not len(figures):
        raise ValueError(f"none of the {n_boot} simulated samples could be fitted")
    if lost := n_boot - len(figures):
        warn_caller(f"{lost} of {n_boot} simulated samples could not be fitted, and were left out")
    return figures


def pvalues(simulated: Array, observed: Any) -> list[float]:
    """For each column, the share of samples that lie as far out, the observed one included."""
    shares: list[float] = (
        ((simulated >= observed).sum(axis=0) + 1) / (len(simulated) + 1)
    ).tolist()
    return shares
