"""The R package's functions, on the calls printed in its paper."""

import inspect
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
    draws = compat.mrstab(20_000, 4, 1.3, masses, [0, 0], rng=0)
    assert_array_equal(draws, Spectral(1.3, masses).rvs(20_000, rng=0))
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


SAMPLE = Stable(1.5).rvs(200, rng=0)
ROWS = Elliptical(1.5, SIGMA).rvs(200, rng=0)
# The first argument of each function in version 0.2.1 of the R package, and a call of it.
CALLS = [
    ("udstab", "x", (SAMPLE, 1.5, 0.5, 1, 0, 0)),
    ("upstab", "x", (SAMPLE, 1.5, 0.5, 1, 0, 0)),
    ("mdstab_elliptical", "x", (ROWS, 1.5, SIGMA, [0, 0])),
    ("ufitstab_ustat", "x", (SAMPLE,)),
    ("ufitstab_sym", "yy", (SAMPLE, 1.2, 1, 0)),
    ("ufitstab_sym_mix", "yy", (SAMPLE, 1, [1], [1.2], [1], [0])),
    ("mfitstab_elliptical", "yy", (ROWS, 1.2, SIGMA, [0, 0])),
    ("ufitstab_cauchy", "y", (SAMPLE, 0, 1, 0, 0)),
    ("ufitstab_cauchy_mix", "y", (SAMPLE, 1, [1], [0], [1], [0])),
    ("ufitstab_skew", "y", (SAMPLE, 1.2, 0, 1, 0, 0)),
    ("mfitstab_ustat", "u", (ROWS, 4, 1)),
    ("urstab", "n", (1000, 1.5, 0.5, 1, 0, 1)),
    ("urstab_trunc", "n", (1000, 1.5, 0.5, 1, 0, -1, 1, 1)),
    ("mrstab_elliptical", "n", (1000, 1.5, SIGMA, [0, 0])),
    ("mrstab", "n", (1000, 2, 1.5, [1, 2], [0, 0])),
]


@pytest.mark.parametrize(("name", "first", "arguments"), CALLS)
def test_calls_with_the_keywords_and_the_floats_of_r(name, first, arguments):
    function, seed = getattr(compat, name), {"rng": 0} if first == "n" else {}
    ours = list(inspect.signature(function).parameters)
    floats = [float(value) if isinstance(value, int) else value for value in arguments]
    expected = function(*arguments, **seed)
    for keyword in {first, ours[0]}:
        keywords = dict(zip([keyword, *ours[1:]], floats, strict=False))
        np.testing.assert_equal(function(**keywords, **seed), expected)
    with pytest.raises(TypeError, match=r"twice|multiple values"):
        function(*arguments, **{first: arguments[0]})


@pytest.mark.parametrize(("name", "_", "arguments"), [call for call in CALLS if "fit" in call[0]])
def test_no_error_advises_an_option_that_r_lacks(name, _, arguments):
    data = arguments[0].copy()
    data[3] = np.nan
    with pytest.raises(ValueError, match="NaN") as error:
        getattr(compat, name)(data, *arguments[1:])
    assert "nan_policy" not in str(error.value)


@pytest.mark.parametrize("n", [2.5, np.inf, np.nan])
def test_a_count_must_still_be_whole(n):
    with pytest.raises(TypeError, match="n must be an integer"):
        compat.urstab(n, 1.5, 0, 1, 0, 0)


def test_the_documented_shift_gives_the_law_of_r_at_alpha_one():
    masses, directions = np.array([3, 0.5, 0.2, 1]), np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    theirs = masses * Stable(1, 1, param=1).rvs((5000, 4), rng=0) @ directions
    shift = 2 / np.pi * (masses * np.log(masses)) @ directions
    ours = compat.mrstab(5000, 4, 1, masses, -shift, rng=1)
    assert all(stats.ks_2samp(ours[:, j], theirs[:, j]).pvalue > 0.001 for j in (0, 1))
