"""Intervals for a function of the fitted law, and for dependent data."""

import numpy as np
import pytest
from alphastable import (
    Elliptical,
    Mixture,
    OrnsteinUhlenbeck,
    Stable,
    fit,
    fit_elliptical,
    fit_mixture,
    fit_process,
    fit_regression,
)
from alphastable._fit.result import blocks
from known import log_returns, polished, table
from numpy.testing import assert_allclose
from scipy import signal, stats

Y = Stable(1.5, 0.3, loc=1, scale=2).rvs(500, rng=0)
X = np.random.default_rng(1).normal(size=500)
WIDTH = 2 * stats.norm.isf(0.025)


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap", "blocks"])
def test_of_a_parameter_is_its_own_interval(method):
    result, options = fit(Y), {"method": method, "n_boot": 49}
    low, high = result.conf_int(of=lambda dist: [dist.alpha, dist.scale], **options)
    expected = result.conf_int(**options)
    assert_allclose([low, high], np.transpose([expected["alpha"], expected["scale"]]), atol=2e-3)


def test_at_each_end_for_a_quantile_the_likelihood_ratio_is_critical():
    result = fit(Y)
    ends = result.conf_int(of=lambda dist: dist.isf(0.01))
    assert ends[0] < result.dist.isf(0.01) < ends[1]
    for end in ends:

        def loglik(p, end=end):
            alpha, beta, loc = p
            scale = (end - loc) / Stable(alpha, beta).isf(0.01)
            return Stable(alpha, beta, loc=loc, scale=scale).logpdf(Y).sum()

        best = polished(loglik, np.array([*result.params.values()][:3]), [0.05] * 3)
        assert 2 * (result.loglik - best) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.03)


@pytest.mark.parametrize(
    ("make", "of"),
    [
        (lambda: fit(Y, "cf"), lambda law: law.ppf(0.2)),
        (lambda: fit_regression(Y + X, X), lambda laws: laws.ppf(0.2)[7]),
        (
            lambda: fit_process(
                OrnsteinUhlenbeck(Stable(1.6), 0.5).paths(range(500), None, rng=2), process="ou"
            ),
            lambda process: process.stationary.scale,
        ),
        (
            lambda: fit_mixture(Mixture([Stable(1.5, loc=x) for x in (-7, 7)]).rvs(500, rng=3), 2),
            lambda law: law.cdf(0),
        ),
        (
            lambda: fit_elliptical(Elliptical(1.5, np.eye(2)).rvs(500, rng=4)),
            lambda law: law.project([1, 1]).ppf(0.2),
        ),
    ],
)
def test_the_methods_agree_in_every_model(make, of):
    result = make()
    wald = result.conf_int(0.68, "wald", of=of)
    for method in (None, "bootstrap", "blocks"):
        ends = result.conf_int(0.68, method, of=of, n_boot=99)
        assert_allclose(ends, wald, atol=0.3 * (wald[1] - wald[0]))


def test_blocks_find_the_error_of_a_dependent_mean():
    rho, n = 0.7, 4000
    y = signal.lfilter([1], [1, -rho], np.random.default_rng(5).normal(size=n))
    low, high = fit(y, alpha=2).conf_int(method="blocks", n_boot=299)["loc"]
    assert (high - low) / WIDTH == pytest.approx(1 / (1 - rho) / np.sqrt(n), rel=0.2)
    # Politis and White's optimum for this process.
    best = (1.5 * n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    assert blocks.length(y) == pytest.approx(best, rel=0.35)
    assert blocks.length(Y) <= 4


def test_blocks_of_the_real_returns(shared_data):
    returns = log_returns(table(shared_data, "sp500_close", 1))
    result = fit(returns)
    low, high = result.conf_int(method="blocks", n_boot=299)["alpha"]
    assert (high - low) / WIDTH == pytest.approx(0.044, rel=0.15)
    assert result.stderr["alpha"] < 0.015


def test_the_blocks_of_a_path_are_those_of_its_steps():
    options = {"method": "blocks", "block": 10, "n_boot": 19}
    ends, expected = (
        fit_process(np.append(0, Y.cumsum())).conf_int(**options),
        fit(Y).conf_int(**options),
    )
    assert_allclose([*ends.values()], [*expected.values()], atol=1e-4)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"of": 3}, TypeError, "of must be a function"),
        ({"of": lambda dist: dist.var()}, ValueError, r"of\(dist\) must be finite, got inf"),
        ({"of": lambda dist: dist}, TypeError, r"of\(dist\) must be real"),
        ({"block": 5}, ValueError, "block needs method='blocks'"),
        ({"method": "blocks", "block": 251}, ValueError, "block must be at most 250"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        fit(Y).conf_int(**options)
