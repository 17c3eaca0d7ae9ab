"""Checks of a timed result: against the oracles, or against the law that made the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import oracle
import oracle_radial
from alphastable import Elliptical, FitResult, Stable
from numpy.testing import assert_allclose
from scipy import stats

# The targets of docs/accuracy.md.
VALUE_TOL = 1e-12
QUANTILE_TOL = 1e-11
SHORTFALL_TOL = 1e-10
SCORE_TOL = 1e-8
# A run makes a few hundred tests of draws, and none should raise a false alarm.
LEVEL = 1e-6
# Draws are tested on this many, spread over the whole result.
TESTED_DRAWS = 20_000


def _spots(law: Stable, *arrays: Any) -> Iterator[tuple[float, ...]]:
    """The alpha, beta, loc, scale and entries of `arrays` at the first and the last point."""
    columns = np.broadcast_arrays(law.alpha, law.beta, law.loc, law.scale, *arrays)
    for index in (0, -1):
        yield tuple(float(column.flat[index]) for column in columns)


def _close(value: Any, truth: Any, tol: float, slack: float = 0.0) -> None:
    assert_allclose(value, truth, rtol=tol, atol=tol + slack, equal_nan=False)


def values(name: str, law: Stable, x: Any, result: Any) -> None:
    """Of the method `name` of `law` at `x`."""
    assert not np.isnan(result).any()
    if name == "score":
        for alpha, beta, loc, scale, at, *score in _spots(law, x, *result.T):
            truth = np.divide(oracle.score(alpha, beta, (at - loc) / scale), [1, 1, scale, scale])
            _close(score, truth, SCORE_TOL)
        return
    for alpha, beta, loc, scale, at, value in _spots(law, x, result):
        if name == "ppf":
            truth = oracle.values(alpha, beta, (value - loc) / scale)
            _close(np.log(at), truth.logcdf, QUANTILE_TOL, truth.slack)
        elif name == "expected_shortfall":
            q, mean = oracle.expected_shortfall(alpha, beta, Stable(alpha, beta).ppf(at))
            _close(np.log(at), np.log(q), QUANTILE_TOL)
            _close((value - loc) / scale, mean, SHORTFALL_TOL)
        else:
            truth = oracle.values(alpha, beta, (at - loc) / scale)
            log = truth.logcdf if name == "cdf" else truth.logpdf - np.log(scale)
            _close(value if name == "logpdf" else np.log(value), log, VALUE_TOL, truth.slack)


def draws(law: Stable, result: Any) -> None:
    """By Kolmogorov and Smirnov, for a law of one shape."""
    standard = ((result - law.loc) / law.scale)[:: max(1, result.size // TESTED_DRAWS)]
    assert stats.kstest(standard, Stable(law.alpha, law.beta).cdf).pvalue > LEVEL


def fitted(law: Any, data: Any, result: FitResult) -> None:
    """It converged, reports the likelihood of its law, and is no worse than the true `law`."""
    assert result.converged
    assert_allclose(result.loglik, result.dist.logpdf(data).sum(), rtol=1e-9)
    assert result.loglik >= law.logpdf(data).sum()
    if isinstance(result.dist, Stable):
        values("logpdf", result.dist, data, result.dist.logpdf(data))
    elif isinstance(result.dist, Elliptical):
        _density_at(result.dist, data[0])


def _density_at(law: Elliptical, point: Any) -> None:
    root = np.linalg.cholesky(law.dispersion)
    radius = float(np.linalg.norm(np.linalg.solve(root, point - law.loc)))
    truth = oracle_radial.logpdf(law.alpha, point.size, radius) - np.log(np.diag(root)).sum()
    _close(law.logpdf(point), truth, VALUE_TOL)
