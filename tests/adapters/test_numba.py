"""The core from compiled code."""

import doctest
import subprocess
import sys

import numpy as np
import pytest
from alphastable import Stable
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

numba = pytest.importorskip("numba")
ours = pytest.importorskip("alphastable.numba")

CACHED = """
import numba
from alphastable.numba import logpdf

@numba.njit(cache=True)
def density(x):
    return logpdf(x, 1.5, 0.5, scale=2.0)

print(density(1.0), sum(density.stats.cache_hits.values()))
"""


@numba.njit(nogil=True)
def every_function(rows):
    out = np.empty((len(rows), 4))
    for i, (x, q, alpha, beta, loc, scale, param) in enumerate(rows):
        out[i, 0] = ours.logpdf(x, alpha, beta, loc, scale, param)
        out[i, 1] = ours.logcdf(x, alpha, beta, loc, scale, param)
        out[i, 2] = ours.logsf(x, alpha, beta, loc=loc, scale=scale, param=param)
        out[i, 3] = ours.ppf(q, alpha, beta, loc, scale, param)
    return out


@numba.njit
def draws(generator, n, alpha, beta, param):
    return np.array([ours.draw(generator, alpha, beta, 1, 2, param) for _ in range(n)])


@pytest.mark.parametrize("shapes", [1, 3, 7])
def test_values_are_the_laws_own_whatever_came_before(shapes):
    rng, n = np.random.default_rng(shapes), 1500
    known = np.array([(1.5, 0.5), (1, -0.7), (0.6, 1), (2, 0), (0.2, 0.1), (1.99, -1), (1.5, 0)])
    x = np.sinh(rng.normal(0, 4, n))
    x[::97] = rng.choice([np.nan, np.inf, -np.inf, 0, 1e300], x[::97].size)
    places = rng.choice([0, 1.5], n), rng.choice([1, 0.3], n), rng.choice(2, n)
    rows = np.column_stack([x, rng.random(n), known[rng.choice(shapes, n)], *places])
    for (x, q, a, b, loc, scale, param), found in zip(rows, every_function(rows), strict=True):
        law = Stable(a, b, loc=loc, scale=scale, param=param)
        assert_array_equal(found, [law.logpdf(x), law.logcdf(x), law.logsf(x), law.ppf(q)])


def test_closed_forms_outside_compiled_code():
    for name, x in (("logpdf", 3), ("logcdf", 3.0), ("logsf", np.float32(3)), ("ppf", 0.2)):
        found = getattr(ours, name)(x, 0.5, 1, scale=2, param=1)
        assert_allclose(found, getattr(stats.levy(scale=2), name)(float(x)), rtol=1e-12)
    with pytest.raises(TypeError, match="takes real scalars, got ndarray"):
        ours.logpdf(np.ones(3), 1.5, 0)


@pytest.mark.parametrize(
    ("column", "values"),
    [(2, [0, 2.1]), (3, [-1.1, 1.1]), (4, [np.inf]), (5, [0, -1, np.inf]), (6, [2, -1, 0.5])],
)
def test_invalid_parameters_give_nan(column, values):
    rows = np.tile([1, 0.3, 1.5, 0.5, 0, 1, 0], (len(values) + 2, 1))
    rows[:-1, column] = [*values, np.nan]
    found = every_function(rows)
    assert np.isnan(found[:-1]).all()
    assert np.isfinite(found[-1]).all()
    assert all(np.isnan(ours.draw(np.random.default_rng(0), *row[2:])) for row in rows[:-1])


def test_a_level_outside_the_unit_interval_gives_nan():
    assert_array_equal(
        [ours.ppf(q, 1.5, 0) for q in (-0.1, 0, 1, 1.1)], [np.nan, -np.inf, np.inf, np.nan]
    )


@pytest.mark.parametrize(("alpha", "beta", "param"), [(1.5, 0.5, 0), (1.0, -0.7, 1), (0.4, 1.0, 1)])
def test_draws_follow_the_law(alpha, beta, param):
    x = draws(np.random.default_rng(0), 50_000, alpha, beta, param)
    assert stats.kstest(x, Stable(alpha, beta, loc=1, scale=2, param=param).cdf).pvalue > 1e-3
    assert ours.draw(np.random.default_rng(0), alpha, beta, 1, 2, param) == x[0]


def test_a_parallel_loop():
    def densities(x):
        out = np.empty_like(x)
        for i in numba.prange(x.size):
            out[i] = ours.logpdf(x[i], 1.5, 0.5)
        return out

    x = Stable(1.5).rvs(50_000, rng=0)
    assert_allclose(numba.njit(densities, parallel=True)(x), Stable(1.5, 0.5).logpdf(x), atol=1e-12)


def test_cached_code_serves_another_process(tmp_path):
    (tmp_path / "model.py").write_text(CACHED)
    for hits in (0, 1):
        command = [sys.executable, tmp_path / "model.py"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True)
        assert printed.stdout.split() == [str(Stable(1.5, 0.5, scale=2).logpdf(1.0)), str(hits)]


def test_examples():
    result = doctest.testmod(ours)
    assert result.attempted >= len(ours.__all__)
    assert result.failed == 0
