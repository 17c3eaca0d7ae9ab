"""Distances between a sample and a univariate law."""

import math
from typing import NamedTuple

import numpy as np

from alphastable._mixture import Mixture
from alphastable._stable import Stable
from alphastable._truncated import Truncated
from alphastable._types import Array

Univariate = Stable | Truncated | Mixture


class Distances(NamedTuple):
    """The statistics of Kolmogorov-Smirnov and of Anderson-Darling."""

    ks: float
    ad: float


UNDEFINED = Distances(math.nan, math.nan)


def distances(law: Univariate, data: Array, weights: Array | None = None) -> Distances:
    """Both statistics. A frequency weight counts as that many tied observations."""
    if weights is None:
        x, counts = np.sort(data), np.ones(data.size)
    else:
        order = np.argsort(data)
        order = order[weights[order] > 0]
        x, counts = data[order], weights[order]
    with np.errstate(all="ignore"):
        if isinstance(law, Truncated):
            log_cdf, log_sf = np.log(law.cdf(x)), np.log(law.sf(x))
        else:
            log_cdf, log_sf = law.logcdf(x), law.logsf(x)
        total = counts.sum()
        steps = counts / total
        # The empirical cdf, halfway up each of its steps.
        middle = (np.cumsum(counts) - counts / 2) / total
        ks = np.max(np.abs(np.exp(log_cdf) - middle) + steps / 2)
        ad = -total - 2 * np.sum(counts * (middle * log_cdf + (1 - middle) * log_sf))
    return Distances(float(ks), float(ad))
