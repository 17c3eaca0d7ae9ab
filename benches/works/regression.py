"""Regression. Each timed call has data of its own."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from alphastable import RegressionFit, Stable, fit_regression
from numpy.testing import assert_allclose
from scipy import stats

from works.work import MILLION, SHAPE, Case, Generator, Work

COLUMNS = 20
# A fit of a table that takes 168 MB with its response, for `scaling.MEMORY`.
LARGE_FIT = f"""
from alphastable import fit_regression
table = np.random.default_rng(0).standard_normal((10**6, {COLUMNS}))
y = table.sum(axis=1) + x[: 10**6]
before = status("VmRSS")
fit_regression(y, table)
"""


def check(law: Stable, y: np.ndarray, result: RegressionFit) -> None:
    """It converged, reports the likelihood of its laws, and is no worse than the true ones."""
    assert result.converged
    assert_allclose(result.loglik, result.dist.logpdf(y).sum(), rtol=1e-9)
    assert result.loglik >= law.logpdf(y).sum()


def case(n: int, columns: int, against_t: bool, rng: Generator) -> Case:
    x = rng.standard_normal((n, columns))
    law = Stable(*SHAPE, loc=1 + x @ rng.standard_normal(columns))
    y = law.rvs(rng=rng)
    peer = partial(stats.t.fit, y) if against_t else partial(np.linalg.lstsq, x, y, rcond=None)
    return Case(partial(fit_regression, y, x), peer, partial(check, law, y))


def works() -> Iterator[Work]:
    small, large = partial(case, 2000, 3, True), partial(case, MILLION, COLUMNS, False)
    yield Work("regression, n = 2,000, 3 covariates", "`t.fit`", 0.05, small, batch=5)
    yield Work(f"regression, n = 1e6, {COLUMNS} covariates", "`lstsq`", 10, large)
