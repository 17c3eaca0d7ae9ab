"""Maximum likelihood, and what all univariate fits share."""

import math

import numpy as np
import pandas as pd
import pytest
from alphastable import ConvergenceWarning, FitWarning, Stable, fit
from alphastable_rs import _native
from known import FITS, NAMES, abbey_returns, hessian, log_returns, polished, simd_level, table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

TRUTH = Stable(1.4, 0.4, loc=0.5, scale=2.0)
SHIFT_FREE = ("ml", "em", "quantile", "cf")
REAL_FITS = {
    "earthquake: alpha = 1": (lambda folder: table(folder, "earthquake"), {"alpha": 1}),
    "sp500_close, log returns: stable": (lambda f: log_returns(table(f, "sp500_close", 1)), {}),
    "danish_fire: stable": (lambda folder: table(folder, "danish_fire", 1), {}),
    "axp_mrk, log returns of AXP: beta = 0": (
        lambda folder: log_returns(table(folder, "axp_mrk_adjclose_2000_2004", 1)),
        {"beta": 0},
    ),
}


@pytest.fixture(scope="module")
def y():
    return TRUTH.rvs(500, rng=0)


def loglik_of(y, param=0):
    return lambda p: Stable(p[0], p[1], loc=p[2], scale=p[3], param=param).logpdf(y).sum()


def estimates(result):
    return np.array(list(result.params.values()))


def assert_reaches(result, expected):
    assert result.converged
    assert result.loglik == pytest.approx(expected["loglik"], abs=2e-3)
    assert result.loglik == pytest.approx(result.dist.logpdf(result.data).sum(), abs=1e-6)
    assert_allclose(estimates(result)[:2], [expected["alpha"], expected["beta"]], atol=5e-3)


@pytest.mark.parametrize("method", ["ml", "em"])
@pytest.mark.parametrize("entry", REAL_FITS)
def test_the_reference_fits(shared_data, entry, method):
    load, pins = REAL_FITS[entry]
    assert_reaches(fit(load(shared_data), method, **pins), FITS[entry])


@pytest.mark.parametrize("level", _native.simd_levels())
def test_the_abbey_fit_at_every_simd_level(level):
    with simd_level(level):
        result = fit(abbey_returns())
    assert_reaches(result, FITS["abbey_prices, (p[t-1] - p[t]) / p[t-1]: stable"])


def test_the_summary_of_the_sp500(shared_data):
    words = fit(log_returns(table(shared_data, "sp500_close", 1))).summary().split()
    assert words[words.index("alpha") + 1] == "1.6214"
    assert words[words.index("beta") + 1] == "-0.1034"
    assert 0 < float(words[words.index("alpha") + 2]) < 0.02


@pytest.mark.parametrize("alpha", [0.2, 0.5, 0.8, 1.0, 1.3, 1.7, 1.95, 2.0])
@pytest.mark.parametrize("beta", [-1.0, 0.0, 0.6, 1.0])
def test_recovery_across_the_domain(alpha, beta):
    truth = Stable(alpha, beta, loc=3.0, scale=0.5)
    sample = truth.rvs(2000, rng=1)
    result = fit(sample)
    assert result.converged
    # Twice the gain over the truth is about chi-squared with at most 4 degrees of freedom.
    assert -1e-6 < result.loglik - truth.logpdf(sample).sum() < 12
    assert result.params["alpha"] == pytest.approx(alpha, rel=0.08)
    if alpha < 1.9:
        assert result.params["beta"] == pytest.approx(beta, abs=0.1 if alpha < 1.5 else 0.3)


@pytest.mark.parametrize("param", [0, 1])
def test_the_maximum_and_its_observed_information(y, param):
    result = fit(y, param=param)
    loglik, best = loglik_of(y, param), estimates(result)
    assert result.dist.param == param
    assert polished(loglik, best, [1e-2] * 4) < result.loglik + 1e-6
    expected = np.linalg.inv(-hessian(loglik, best, [5e-4] * 4))
    assert_allclose(result.cov, expected, rtol=2e-3, atol=1e-6)
    assert_allclose(list(result.stderr.values()), np.sqrt(np.diag(expected)), rtol=1e-3)


def test_the_normal_case_has_its_closed_form():
    sample = np.random.default_rng(2).uniform(size=400)
    result = fit(sample)
    assert_allclose(estimates(result)[[0, 2, 3]], [2, sample.mean(), sample.std() / 2**0.5], 1e-6)
    assert result.stderr["loc"] == pytest.approx(sample.std() / 20, rel=1e-4)
    assert np.isnan([result.stderr["alpha"], result.stderr["beta"]]).all()
    assert "bound" in result.summary()


def test_the_cauchy_case_agrees_with_scipy(y):
    result = fit(y, alpha=1, beta=0)
    assert_allclose(estimates(result)[2:], stats.cauchy.fit(y), rtol=1e-3)
    assert result.aic == pytest.approx(4 - 2 * stats.cauchy.logpdf(y, *estimates(result)[2:]).sum())


@pytest.mark.parametrize("method", SHIFT_FREE)
@pytest.mark.parametrize(("a", "b"), [(1e150, 0), (1e-150, 0), (1, 1e6), (-1, 0), (-3, 7)])
def test_equivariance(y, method, a, b):
    plain, moved = fit(y, method), fit(a * y + b, method)
    back = (moved.dist - b) / a
    assert_allclose([getattr(back, name) for name in NAMES], estimates(plain), atol=1e-4)
    assert moved.loglik == pytest.approx(plain.loglik - y.size * math.log(abs(a)), abs=1e-4)
    assert_allclose(moved.stderr["scale"], abs(a) * plain.stderr["scale"], rtol=1e-3)


def test_an_outlier_of_1e300(y):
    sample = np.append(y, 1e300)
    result = fit(sample)
    assert result.converged
    assert polished(loglik_of(sample), estimates(result), [1e-3] * 4) < result.loglik + 1e-5
    assert result.params["loc"] == pytest.approx(TRUTH.loc, abs=1)


def test_a_few_ties_leave_the_interior_maximum(y):
    sample = np.append(y, np.zeros(40))
    result = fit(sample)
    assert result.params["alpha"] > 1
    assert polished(loglik_of(sample), estimates(result), [1e-3] * 4) < result.loglik + 1e-5


def complaint(sample):
    """What the fit says of a sample, by an error or by a warning."""
    with pytest.raises((ValueError, FitWarning, ConvergenceWarning)) as caught:
        fit(sample)
    if caught.type is ValueError:
        return str(caught.value)
    with pytest.warns((FitWarning, ConvergenceWarning)):
        return " ".join(fit(sample).doubts)


def test_ties_that_leave_no_maximum_are_named(y):
    assert "2.5" in complaint(np.append(y[:100], np.full(300, 2.5)))


@pytest.mark.filterwarnings(
    "ignore::alphastable.FitWarning", "ignore::alphastable.ConvergenceWarning"
)
def test_ethernet_traffic_with_its_many_zeros(shared_data):
    sample = table(shared_data, "bellcore_ethernet", 1)
    result = fit(sample)
    assert result.params["scale"] > 1 or any("tie" in doubt for doubt in result.doubts)
    assert result.loglik == pytest.approx(result.dist.logpdf(sample).sum(), abs=1e-6)


@pytest.mark.parametrize("method", SHIFT_FREE)
@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("name", NAMES)
def test_a_pinned_parameter_stays(y, name, param, method):
    value = getattr(TRUTH.to_param(param), name)
    result = fit(y, method, param=param, **{name: value})
    assert result.params[name] == value
    assert math.isnan(result.stderr[name])
    assert result.n_free == 3
    if method in ("ml", "em"):
        at = NAMES.index(name)
        free = np.delete(estimates(result), at)
        best = polished(lambda p: loglik_of(y, param)(np.insert(p, at, value)), free, [1e-2] * 3)
        assert best < result.loglik + 1e-4
        assert "pinned" in result.summary()


def test_everything_pinned(y):
    result = fit(y, alpha=1.4, beta=0.4, loc=0.5, scale=2.0)
    assert result.dist == TRUTH
    assert result.aic == pytest.approx(-2 * TRUTH.logpdf(y).sum())


@pytest.mark.parametrize("start", [Stable(0.5, -1, loc=-30), Stable(2, scale=1e3, param=1)])
def test_a_poor_start_does_no_harm(y, start):
    assert fit(y, start=start).loglik == pytest.approx(fit(y).loglik, abs=1e-6)


@pytest.mark.parametrize("method", [*SHIFT_FREE, "ustat"])
def test_weights_are_repeats(y, method):
    counts = np.random.default_rng(3).integers(0, 4, y.size)
    weighted, repeated = fit(y, method, weights=counts), fit(np.repeat(y, counts), method)
    assert weighted.nobs == repeated.nobs == counts.sum()
    assert_allclose(estimates(weighted), estimates(repeated), atol=1e-4)
    assert weighted.cov[0, 0] > 0
    assert_allclose(weighted.cov, repeated.cov, rtol=1e-2, atol=1e-7)
    for name in ("loglik", "bic", "ks", "ad"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name), rel=1e-3)


def test_missing_values(y):
    holed, weights = np.insert(y, [3, 3], np.nan), np.arange(502.0)
    with pytest.raises(ValueError, match=r"missing \(NaN\) values \(2 of 502\).* index 3.*omit"):
        fit(holed)
    assert fit(holed, nan_policy="omit") == fit(y)
    assert fit(np.ma.masked_equal(np.insert(y, 3, 7), 7), nan_policy="omit") == fit(y)
    kept = np.delete(weights, [3, 4])
    assert fit(holed, weights=weights, nan_policy="omit") == fit(y, weights=kept)


def test_the_result_keeps_its_own_copy_and_the_name(y):
    series = pd.Series(y.copy(), name="close")
    result = fit(series)
    series[:] = 0
    assert_array_equal(result.data, y)
    assert result.name == fit(pd.DataFrame({"close": y})).name == "close"
    assert fit(y, name="mine").name == "mine"


@pytest.mark.parametrize("method", ["ml", "em"])
def test_running_out_of_iterations_warns(y, method):
    with pytest.warns(ConvergenceWarning, match="did not converge") as caught:
        result = fit(y, method, start=Stable(0.6, -0.5, loc=9), max_iter=1)
    assert caught[0].filename == __file__
    assert not result.converged
    assert "NOT converged" in result.summary()


@pytest.mark.parametrize("method", [*SHIFT_FREE, "ustat"])
@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "empty"),
        ([3.0] * 50, ValueError, "constant"),
        ([1.0, 2.0], ValueError, "at least|too few|too short"),
        ([*range(20), math.inf], ValueError, "infinite"),
        (["a", "b"], TypeError, "numeric"),
        ([1j] * 20, TypeError, "complex"),
        (np.ones((20, 2)), ValueError, "one series"),
        ([[1, 2], [3]], ValueError, "rectangular"),
    ],
)
def test_data_that_cannot_be_fitted_name_the_cause(method, data, error, message):
    with pytest.raises(error, match=message):
        fit(data, method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mle"}, "method must be one of"),
        ({"alpha": 3}, r"alpha must be in \(0, 2\]"),
        ({"method": "em", "bounds": (-1e9, 1e9)}, "bounds needs method='ml'"),
        ({"bounds": 3}, "bounds must be a pair"),
        ({"method": "quantile", "start": TRUTH}, "start does not apply"),
        ({"method": "cf", "tol": 1e-3}, "tol does not apply"),
        ({"method": "ustat", "beta": 0.5}, "beta must be 0"),
        ({"weights": [1, 2]}, "weights has 2 entries"),
        ({"weights": -np.ones(500)}, "not negative"),
        ({"weights": np.zeros(500)}, "sum of the weights"),
        ({"max_iter": 0}, "max_iter must be at least 1"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
    ],
)
def test_options_that_cannot_be_honoured(y, options, message):
    with pytest.raises(ValueError, match=message):
        fit(y, **options)
