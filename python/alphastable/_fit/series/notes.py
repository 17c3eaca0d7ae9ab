"""What a summary says of a fitted series: whether it is stationary, and what it has left."""

import math

import numpy as np

from alphastable._fit.result.dependence import Wording
from alphastable._laws.series import Arma, Garch

# A root that is nearer to 1 has ended on the bound of the search.
_UNIT_ROOT = 1 - 2e-6


def stationarity(dist: Arma | Garch) -> list[str]:
    ar, ma = (np.abs(np.roots([1, *own])).max(initial=0) for own in (-dist.ar, dist.ma))
    growth = dist.growth if isinstance(dist, Garch) else -math.inf
    if growth >= 0:
        grows = f"the log of a large s^power grows by {growth:.2g} a step"
        notes = [f"The model is not stationary: {grows}."]
    elif ar > _UNIT_ROOT:
        notes = ["The model is on the edge of those that are stationary: ar has a unit root."]
    else:
        notes = ["The model is stationary."]
        if isinstance(dist, Garch) and not (dist.arch.any() or dist.leverage.any()):
            notes[0] += " Its volatility responds to no error, so garch says little."
        elif isinstance(dist, Garch) and growth > -math.inf:
            notes[0] += f" A large volatility halves in {_halving(growth / dist.power)}."
    if ma > _UNIT_ROOT:
        notes.append("ma has a unit root, as when a series has been differenced once too often.")
    return notes


def _halving(growth: float) -> str:
    return f"{-math.log(2) / growth:.3g} steps"


def wording(dist: Arma | Garch) -> Wording:
    memory = "Try a higher ar or ma."
    clustering = "Try a higher p, o or q." if isinstance(dist, Garch) else "Try fit_garch."
    return Wording(
        "standardised residuals", memory, memory, clustering, dist.ar.size + dist.ma.size
    )
