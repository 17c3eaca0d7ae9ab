"""The parametric bootstrap: figures of samples that are drawn from a fitted law."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from alphastable._base import checks, random
from alphastable._base.arrays import BLOCK
from alphastable._base.types import Array, Seed
from alphastable._base.warnings import ConvergenceWarning, FitWarning, warn_caller

# Takes a stack of samples to a row of figures for each, with NaN where there is no fit.
Measure = Callable[[Array], Array]


def simulate(law: Any, shape: tuple[int, ...], measure: Measure, n_boot: int, rng: Seed) -> Array:
    """The rows of those of `n_boot` samples that could be fitted. `shape` is that of a sample."""
    n_boot = checks.count("n_boot", n_boot)
    source = random.generator(rng)
    batch, kept = max(1, BLOCK // math.prod(shape)), []
    for done in range(0, n_boot, batch):
        rows = measure(law.rvs((min(batch, n_boot - done), shape[0]), rng=source))
        kept.append(rows[~np.isnan(rows).any(axis=1)])
    figures = np.concatenate(kept)
    if not len(figures):
        raise ValueError(f"none of the {n_boot} samples from the fitted law could be fitted")
    if lost := n_boot - len(figures):
        warn_caller(f"{lost} of {n_boot} simulated samples could not be fitted, and were left out")
    return figures


def one_by_one(measure: Callable[[Array], Any], width: int) -> Measure:
    """The measure of a stack, from one that raises ValueError for a sample with no fit."""

    def measure_all(samples: Array) -> Array:
        rows = np.full((len(samples), width), np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)
            for row, sample in zip(rows, samples, strict=True):
                with suppress(ValueError):
                    row[:] = measure(sample)
        return rows

    return measure_all


def pvalues(simulated: Array, observed: Any) -> list[float]:
    """For each column, the share of samples that lie as far out, the observed one included."""
    shares: list[float] = (
        ((simulated >= observed).sum(axis=0) + 1) / (len(simulated) + 1)
    ).tolist()
    return shares
