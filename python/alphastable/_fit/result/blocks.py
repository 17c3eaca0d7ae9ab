"""The circular block bootstrap of Politis and Romano (1992), for data that are not independent."""

import math
from typing import Any

import numpy as np

from alphastable._base import checks
from alphastable._base.types import Array, Seed
from alphastable._fit.core import Data
from alphastable._fit.result import simulation
from alphastable._fit.result.dependence import centred_ranks
from alphastable._fit.result.fitted import Fitted

# With fewer blocks than this, the samples differ too little from the data.
_FEWEST_BLOCKS = 10
# Politis and White's: so many small autocorrelations in a row end the dependence.
_QUIET_LAGS = 5
# The dependence of a table's rows shows in its first columns.
_MAX_COLUMNS = 5


def estimates(fit: Fitted, innovations: Array, block: Any, n_boot: int, rng: Seed) -> Array:
    """The parameters of samples that are made of blocks of consecutive rows.

    Where each row depends on those before, they stay in place, and their counts are their weights.
    """
    data = fit._data
    n = int(fit.nobs) if fit._SEQUENTIAL else len(data.y)
    size = length(innovations) if block is None else checks.count("block", block, most=n // 2)

    def sampler(count: int, source: np.random.Generator) -> Data:
        starts = source.integers(n, size=(count, -(-n // size), 1))
        rows = (starts + np.arange(size)).reshape(count, -1)[:, :n] % n
        if not fit._SEQUENTIAL:
            return data.rows(rows.ravel())
        whole = len(data.y)
        rows += whole - n + whole * np.arange(count)[:, None]
        counts = np.bincount(rows.ravel(), minlength=count * whole).astype(float)
        return data.rows(np.tile(np.arange(whole), count))._replace(weights=counts)

    return simulation.replicate(sampler, data, fit._estimates, n_boot, rng)


def length(values: Array) -> int:
    """The longest block that the ranks of the values, or those of their sizes, call for.

    Ranks have the moments that the rule needs, and sizes show clusters of volatility.
    """
    n, columns = len(values), values.reshape(len(values), -1).T[:_MAX_COLUMNS]
    series = [centred_ranks(x) for y in columns for x in (y, np.abs(y - np.median(y)))]
    longest = min(3 * math.sqrt(n), n / _FEWEST_BLOCKS)
    return max(1, round(min(max(map(_politis_white, series)), longest)))


def _politis_white(x: Array) -> float:
    """Their rule (2004) for a centred series, as Patton, Politis and White (2009) correct it."""
    n = len(x)
    most = math.ceil(math.sqrt(n)) + _QUIET_LAGS
    if n <= most + _QUIET_LAGS or not x.any():
        return 1.0
    covariances = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * n)) ** 2)[: most + _QUIET_LAGS + 1]
    rho = covariances[1:] / covariances[0]
    small = np.abs(rho) < 2 * math.sqrt(math.log10(n) / n)
    quiet = np.lib.stride_tricks.sliding_window_view(small, _QUIET_LAGS).all(axis=1)
    reach = min(2 * int(quiet.argmax()), most) if quiet.any() else most
    lags = np.arange(1, reach + 1)
    tapered = np.minimum(1, 2 - 2 * lags / max(reach, 1)) * rho[:reach]
    with np.errstate(divide="ignore"):
        return float(np.cbrt(1.5 * n * (2 * lags @ tapered / (1 + 2 * tapered.sum())) ** 2))
