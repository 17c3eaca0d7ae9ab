"""Whether the Anderson-Darling statistic is more than a true model would give.

Its law depends on the shape, the size, the method, the pins and the limits, so no table would do.
A short seeded bootstrap gives the mean and the spread of its log, which is nearly normal.
benches/notes.py measures how often a true model fails.
"""

from __future__ import annotations

import math

import numpy as np

from alphastable._base.types import Array
from alphastable._fit import core
from alphastable._fit.core import Data
from alphastable._fit.result.fitted import Fitted

# The 1% point of any model is above the first. A likelihood fit passes the second less often than
# a known law does, which is once in 100,000 samples. Neither needs a simulation.
_SURELY_FINE, _SURELY_POOR = 0.35, 10.0
# The 1% point for a known law, which serves where samples cannot be fitted.
KNOWN_LAW = 3.88
# The statistic's law has settled by so many rows, or so many for each parameter.
_ROWS, _ROWS_PER_PARAMETER = 500, 20
# The sizes of the batches. They stop once the verdict is so many standard errors from turning.
_BATCHES, _CLEAR = (12, 28, 60), 2.5
# In standard deviations of the log. It is skewed, so 1% lies beyond this and not beyond 2.33.
_LIMIT = 2.55


def fits_badly(fit: Fitted, ad: float) -> bool:
    """True for about one sample in a hundred from the model."""
    if not ad > _SURELY_FINE:
        return False
    if ad > _SURELY_POOR and fit.method in core.LIKELIHOOD_METHODS:
        return True
    rng, logs = np.random.default_rng(0), np.empty(0)
    like = _miniature(fit, rng)
    for count in _BATCHES:
        logs = np.append(logs, _simulated_logs(fit, like, count, rng))
        if logs.size < _BATCHES[0] / 2 or not np.ptp(logs):
            return ad > KNOWN_LAW
        excess = (math.log(ad) - logs.mean()) / logs.std(ddof=1) - _LIMIT
        if abs(excess) > _CLEAR * math.sqrt((1 + _LIMIT**2 / 2) / logs.size):
            break
    return bool(excess > 0)


def _miniature(fit: Fitted, rng: np.random.Generator) -> Data:
    """Rows like those of the data, without weights, and no more of them than are needed."""
    data, most = fit._data, max(_ROWS, _ROWS_PER_PARAMETER * fit.n_free)
    weights, n = data.weights, len(data.y)
    if weights is not None:
        rows = rng.choice(n, min(most, math.ceil(fit.nobs)), p=weights / weights.sum())
        return data._replace(weights=None).rows(rows)
    if n <= most or fit._SEQUENTIAL:
        return data.rows(slice(most))
    return data.rows(rng.choice(n, most, replace=False))


def _simulated_logs(fit: Fitted, like: Data, count: int, rng: np.random.Generator) -> Array:
    """Those of the samples that can be drawn and fitted."""
    model = fit._model
    if model["kind"] == "independent" and fit.method == "em":
        # The same optimum, far sooner.
        model = model | {"method": "ml"}
    try:
        with np.errstate(all="ignore"):
            dist = fit._dist_of(model, like, fit._parameters)
            samples = like.alike(fit._draws(dist, like, count, rng))
        found = fit._refit(model, samples, count, tested=True).distances[:, 1]
    except ValueError:
        return np.empty(0)
    logs: Array = np.log(found[np.isfinite(found) & (found > 0)])
    return logs
