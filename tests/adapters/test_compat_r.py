"""The R package's functions, on the calls printed in its paper."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Spectral, Stable, compat, datasets
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

FITS = json.loads((Path(__file__).parents[1] / "reference" / "fits.json").read_text())
SIGMA = np.array([[1, 0.5], [0.5, 1]])


def reference(prefix):
    (entry,) = (value for key, value in FITS.items() if key.startswith(prefix))
    return entry


def test_the_r_functions_leave_scipy_stats_unimported():
    code = (
        "import sys; from alphastable import compat; compat.udstab(0, 1.5, 0, 1, 0, 0); "
        "print('scipy.stats' in sys.modules, len(dir(compat)), hasattr(compat, 'other'))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [
        b"False",
        b"16",
        b"False",
    ]


def test_densities():
    law = {"alpha": 1.2, "beta": 0.9, "sigma": 1, "mu": 0, "param": 1}
    assert_allclose(compat.udstab(y=2, **law), 0.02406437778052479, rtol=1e-12)
    assert_allclose(compat.upstab(y=2, **law), 0.9044019423409436, rtol=1e-12)
    density = compat.mdstab_elliptical(z=[5, 5], alpha=1.2, Sigma=SIGMA, Mu=[0, 0])
    assert_allclose(density, 0.00052799756514578, rtol=1e-12)


def test_sigma_comes_before_mu():
    y = np.array([3.5, 5, 40])
    assert_allclose(compat.udstab(y, 0.5, 1, 2, 3, 1), stats.levy(3, 2).pdf(y), rtol=1e-12)
    assert_allclose(compat.upstab(y, 0.5, 1, 2, 3, 1), stats.levy(3, 2).cdf(y), rtol=1e-12)


@pytest.mark.parametrize("param", [0, 1])
def test_univariate_draws(param):
    law = Stable(1.3, 0.5, loc=1, scale=2, param=param)
    draws = compat.urstab(5000, 1.3, 0.5, 2, 1, param, rng=0)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    draws = compat.urstab_trunc(5000, 1.3, 0.5, 2, 1, -5, 5, param, rng=0)
    low, high = law.cdf([-5, 5])
    assert stats.kstest(law.cdf(draws), stats.uniform(low, high - low).cdf).pvalue > 0.001


def test_sigma_is_the_covariance_of_normal_draws():
    draws = compat.mrstab_elliptical(50_000, 2, SIGMA, [1, -1], rng=0)
    assert_allclose(np.cov(draws.T), SIGMA, atol=0.03)
    assert_allclose(draws.mean(axis=0), [1, -1], atol=0.02)


def test_spectral_draws_and_their_fit():
    masses = [0.1, 0.4, 0.3, 0.2]
    draws = compat.mrstab(50_000, 4, 1.3, masses, [0, 0], rng=0)
    assert_array_equal(draws, Spectral(1.3, masses).rvs(50_000, rng=0))
    for method in (1, 2):
        result = compat.mfitstab_ustat(draws, 4, method)
        assert list(result) == ["alpha", "mass"]
        assert_allclose(result["alpha"], 1.3, atol=0.05)
        assert_allclose(result["mass"], masses, atol=0.04)


def test_symmetric_fits():
    y = Stable(1.5, scale=2).rvs(5000, rng=0)
    expected = {"alpha": 1.5, "sigma": 2}
    assert compat.ufitstab_ustat(y) == pytest.approx(expected, abs=0.12)
    assert compat.ufitstab_sym(y + 3, 1.2, 1, 1) == pytest.approx({**expected, "mu": 3}, abs=0.12)


@pytest.mark.parametrize("param", [0, 1])
def test_cauchy_fit(param):
    y = Stable(1, 0.6, loc=10, scale=5, param=param).rvs(2000, rng=0)
    result = compat.ufitstab_cauchy(y, 0.5, 5, 10, param)
    assert result == pytest.approx({"beta": 0.6, "sigma": 5, "mu": 10}, rel=0.12)


def test_skewed_fit_of_the_abbey_returns():
    prices = datasets.abbey_prices()
    y = -np.diff(prices) / prices[:-1]
    result = compat.ufitstab_skew(y, 0.8, 0, 0.25, 0.25, 1)
    loglik = np.log(compat.udstab(y, **result, param=1)).sum()
    assert_allclose(loglik, reference("abbey")["loglik"], atol=2e-3)


def check_mixture(result, y, expected):
    alphas, betas = result.get("alpha", np.ones(3)), result.get("beta", np.zeros(3))
    rows = zip(alphas, betas, result["sigma"], result["mu"], strict=False)
    mixture = Mixture([Stable(a, b, scale=s, loc=m) for a, b, s, m in rows], result["omega"])
    assert mixture.logpdf(y).sum() > expected["loglik"] - 0.01
    assert_array_equal(result["cluster"], mixture.predict(y) + 1)


def test_galaxy_mixture():
    y = datasets.galaxy()
    result = compat.ufitstab_sym_mix(y, 3, [0.1, 0.35, 0.55], [1.2] * 3, [1] * 3, [8, 20, 22])
    assert list(result) == ["omega", "alpha", "sigma", "mu", "cluster"]
    check_mixture(result, y, reference("galaxy"))


def test_guinea_pig_mixture():
    y = datasets.guinea_pigs()
    result = compat.ufitstab_cauchy_mix(y, 2, [0.65, 0.35], [0.2, 0.05], [20, 50], [95, 210])
    assert list(result) == ["omega", "beta", "sigma", "mu", "cluster"]
    check_mixture(result, y, reference("guinea"))


def test_elliptical_fit():
    z = Elliptical(1.6, SIGMA / 2, [1, -1]).rvs(10_000, rng=0)
    result = compat.mfitstab_elliptical(z, 1.2, [[0.75, 0.25], [0.25, 0.75]], [0.5, 0.5])
    assert list(result) == ["alpha", "Sigma", "Mu"]
    assert_allclose(result["alpha"], 1.6, atol=0.05)
    assert_allclose(result["Sigma"], SIGMA, atol=0.06)
    assert_allclose(result["Mu"], [1, -1], atol=0.05)


def test_arguments_that_disagree():
    with pytest.raises(ValueError, match="Gamma must have m = 4 entries, got 3"):
        compat.mrstab(10, 4, 1.3, [1, 1, 1], [0, 0])
    with pytest.raises(ValueError, match="sigma0 must have k = 2 entries, got 1"):
        compat.ufitstab_sym_mix(datasets.galaxy(), 2, [0.5, 0.5], [1, 1], 1, [10, 20])
    with pytest.raises(ValueError, match="method must be at most 2, got 3"):
        compat.mfitstab_ustat(np.ones((9, 2)), 4, 3)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("udstab", (2, 1.2, 0, -1, 0, 1), "sigma must be positive"),
        ("upstab", (2, 1.2, 0, 1, np.inf, 1), "mu must be finite"),
        ("urstab", (-1, 1.2, 0, 1, 0, 1), "n must be at least 0"),
        ("mrstab", (5, 2, 1.2, [1, -1], [0, 0]), "Gamma must be finite and not negative"),
        ("mrstab", (5, 2, 1.2, [1, 1], [0, 0, 0]), "Mu must be a number or 2 numbers"),
        ("ufitstab_skew", (range(9), 3, 0, 1, 0, 1), "alpha0 must be in"),
        ("ufitstab_sym_mix", (range(9), 1, 1, 1.5, 0, 0), "sigma0 must be positive"),
        ("ufitstab_sym_mix", (range(9), 1, 0, 1.5, 1, 0), "the sum of omega0 must be positive"),
    ],
)
def test_errors_use_the_names_of_r(name, arguments, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        getattr(compat, name)(*arguments)


def test_starting_weights_may_be_rounded():
    y = datasets.galaxy()
    result = compat.ufitstab_sym_mix(y, 3, [0.33] * 3, [1.2] * 3, [1] * 3, [8, 20, 22])
    check_mixture(result, y, reference("galaxy"))
