"""Truncated laws, and fits of truncated samples."""

import math

import numpy as np
import pytest
from alphastable import Stable, fit
from known import NAMES, assert_follows, polished
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

INF = math.inf
CASES = [
    (Stable(1.3, 0.5, scale=2), -5, 5),
    (Stable(1.3, 0.5, scale=2, param=1), 3, INF),
    (Stable(0.6, 1.0, param=1), -INF, 2),
    (Stable(1.0, -1.0), 2.5, 3.0),
    (Stable(1.5), 1e100, 1e101),
    (Stable(1.5, 1.0), -19, -18),
    (Stable(1.7), 1.0, 1.0 + 1e-9),
]


@pytest.mark.parametrize(("a", "b"), [(-1, 2), (0.5, INF), (-INF, -3), (30, 31), (-41, -40)])
def test_the_truncated_normal(a, b):
    law, peer = Stable(2, scale=math.sqrt(0.5)).truncate(a, b), stats.truncnorm(a, b)
    q = np.array([0.001, 0.3, 0.9])
    x = peer.ppf(q)
    assert_allclose(law.ppf(q), x, rtol=1e-10)
    for name in ("pdf", "logpdf", "cdf", "sf"):
        assert_allclose(getattr(law, name)(x), getattr(peer, name)(x), rtol=1e-8)
    assert law.mean() == pytest.approx(peer.mean(), rel=1e-9)
    assert_follows(law.rvs(20_000, rng=0), peer.cdf)


@pytest.mark.parametrize(("parent", "a", "b"), CASES, ids=repr)
def test_draws_are_exact_however_little_the_interval_holds(parent, a, b):
    law = parent.truncate(a, b)
    draws = law.rvs(10_000, rng=1)
    assert a <= draws.min() <= draws.max() <= b
    assert_follows(draws, law.cdf)


def test_draws_match_rejection_sampling():
    parent = Stable(1.3, 0.5, scale=2)
    pool = parent.rvs(60_000, rng=2)
    assert_follows(parent.truncate(-5, 5).rvs(40_000, rng=3), pool[abs(pool) <= 5])


@pytest.mark.parametrize(("parent", "a", "b"), [c for c in CASES if math.isfinite(c[2] - c[1])])
def test_the_density_integrates_to_the_cdf_and_mean(parent, a, b):
    law = parent.truncate(a, b)
    middle = (a + b) / 2
    assert integrate.quad(law.pdf, a, b, epsabs=0)[0] == pytest.approx(1, rel=1e-8)
    assert integrate.quad(law.pdf, a, middle, epsabs=0)[0] == pytest.approx(law.cdf(middle), 1e-8)
    mean = integrate.quad(lambda x: x * law.pdf(x), a, b, epsabs=0)[0]
    assert law.mean() == pytest.approx(mean, rel=1e-8)


def test_edges():
    law = Stable(1.5, 0.5).truncate(-1, 2)
    assert_array_equal(law.pdf([-2, 3, np.nan]), [0, 0, np.nan])
    assert_array_equal(law.cdf([-2, -1, 2, 3]), [0, 0, 1, 1])
    assert_array_equal(law.ppf([0, 1]), [-1, 2])
    assert Stable(0.8).truncate(0, INF).mean() == INF
    assert Stable(1.5, 0.5).truncate(-INF, INF).mean() == pytest.approx(0.5)
    with pytest.raises(ValueError, match="q must be"):
        law.ppf(2)


def test_invalid_intervals():
    with pytest.raises(ValueError, match="support"):
        Stable(0.5, 1, param=1).truncate(-2, -1)
    with pytest.raises(ValueError, match="a must be less than b"):
        Stable(1.5).truncate(1, 1)
    with pytest.raises(ValueError, match=r"b must be .* got nan"):
        Stable(1.5).truncate(1, math.nan)
    with pytest.raises(ValueError, match="scalar parameters"):
        Stable([1.5, 1.6]).truncate(0, 1)


@pytest.mark.parametrize("bounds", [(-6, 8), (-1, INF), (-INF, 3)])
def test_a_truncated_sample_is_fitted_by_its_own_likelihood(bounds):
    truth = Stable(1.3, 0.4, loc=0.5, scale=1.2)
    y = truth.truncate(*bounds).rvs(20_000, rng=4)
    result = fit(y, bounds=bounds)

    def loglik(p):
        law = Stable(p[0], p[1], loc=p[2], scale=p[3])
        return law.logpdf(y).sum() - y.size * math.log(law.cdf(bounds[1]) - law.cdf(bounds[0]))

    estimate = np.array(list(result.params.values()))
    assert result.loglik == pytest.approx(loglik(estimate), abs=1e-6)
    assert polished(loglik, estimate, [1e-3] * 4) < result.loglik + 1e-4
    for name in NAMES:
        assert abs(result.params[name] - getattr(truth, name)) < 4 * result.stderr[name]
    assert result.ks == pytest.approx(stats.kstest(y, result.dist.truncate(*bounds).cdf).statistic)
    assert "truncated" in result.summary()


def test_data_must_lie_within_the_bounds():
    with pytest.raises(ValueError, match=r"9\.0 is outside"):
        fit(np.arange(10), bounds=(0, 8))
