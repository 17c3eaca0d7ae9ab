"""Distances between a sample and a univariate law."""

import math
from typing import NamedTuple

import numpy as np

from alphastable._base.arrays import blocks
from alphastable._base.types import Array, Values
from alphastable._laws.mixture import Mixture
from alphastable._laws.stable import Stable
from alphastable._laws.truncated import Truncated

Univariate = Stable | Truncated[Stable] | Mixture

# Temporary numbers held for each observation.
_WORK = 8


class Distances(NamedTuple):
    """The statistics of Kolmogorov-Smirnov and of Anderson-Darling."""

    ks: float
    ad: float


UNDEFINED = Distances(math.nan, math.nan)


def distances(law: Univariate, data: Array, weights: Array | None = None) -> Distances:
    """Both statistics. A frequency weight counts as that many tied observations."""
    if weights is None:
        x, counts = np.sort(data), np.broadcast_to(1.0, data.shape)
    else:
        order = np.argsort(data)
        order = order[weights[order] > 0]
        x, counts = data[order], weights[order]
    total = counts.sum()
    ks, ad, passed = 0.0, -total, 0.0
    with np.errstate(all="ignore"):
        for index in blocks(x.shape, _WORK):
            log_cdf, log_sf = _log_tails(law, x[index])
            steps = counts[index]
            tops = passed + np.cumsum(steps)
            # The empirical cdf, halfway up each of its steps.
            middle = (tops - steps / 2) / total
            ks = np.max(np.abs(np.exp(log_cdf) - middle) + steps / total / 2, initial=ks)
            ad -= 2 * np.sum(steps * (middle * log_cdf + (1 - middle) * log_sf))
            passed = tops[-1]
    return Distances(float(ks), float(ad))


def _log_tails(law: Univariate, x: Array) -> tuple[Values, Values]:
    if isinstance(law, Truncated):
        return np.log(law.cdf(x)), np.log(law.sf(x))
    return law.logcdf(x), law.logsf(x)
