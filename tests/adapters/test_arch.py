"""Stable noise in the models of the arch package."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from alphastable import FitWarning, Stable, fit
from alphastable.arch import StableNoise
from arch.univariate import GARCH, ConstantMean, SkewStudent
from known import assert_follows, log_returns, table
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

MODELS = json.loads((Path(__file__).parents[1] / "reference" / "models.json").read_text())
TRUTH = [0.1, 0.05, 0.1, 0.85, 1.6, -0.5]


def model(y=None, seed=None):
    return ConstantMean(y, None, GARCH(power=1), StableNoise(seed=seed), rescale=False)


@pytest.fixture(scope="module")
def result():
    return model(model(seed=1).simulate(TRUTH, 4000)["data"], seed=2).fit(disp="off")


def test_the_optimum_on_the_sp500(shared_data):
    known = dict(MODELS["S&P 500, last 4000: GARCH"])
    result = model(100 * log_returns(table(shared_data, "sp500_close", 1))[-4000:]).fit(disp="off")
    assert result.loglikelihood == pytest.approx(known.pop("loglik"), abs=0.01)
    assert_allclose(
        (result.params - [*map(known.get, result.params.index)]) / result.std_err, 0, atol=0.1
    )


@pytest.mark.parametrize("shape", [(1.1, 0.3), (1.5, -1), (1.9, 0.8), (2, 0.5)])
def test_the_noise_has_mean_0_and_mean_absolute_value_1(shape):
    noise = StableNoise()
    law = noise.law(shape)
    assert (law.alpha, law.beta, law.mean()) == (*shape, 0)
    assert noise.partial_moment(1, 0, shape) == pytest.approx(-0.5, rel=1e-10)
    assert_allclose(noise.cdf(noise.ppf([0.01, 0.6], shape), shape), [0.01, 0.6])
    assert_follows(StableNoise(seed=0).simulate(shape)((50, 100)).ravel(), law.cdf)


def test_a_fit_recovers_what_was_simulated(result):
    assert result.convergence_flag == 0
    assert np.all(np.abs(result.params - TRUTH) < 4 * result.std_err)
    assert result.params.index[-2:].tolist() == ["tail", "skew"]
    laws = result.conditional_volatility * result.model.distribution.law(result.params[-2:])
    assert result.loglikelihood == pytest.approx(laws.logpdf(result.resid).sum())
    assert "Stable" in str(pickle.loads(pickle.dumps(result)).summary())


def test_forecasts_by_simulation(result):
    forecast = result.forecast(horizon=3, method="simulation", simulations=5000)
    law = result.model.distribution.law(result.params[-2:])
    tomorrow = result.params["mu"] + math.sqrt(forecast.variance.iloc[-1, 0]) * law
    assert_follows(forecast.simulations.values[-1, :, 0], tomorrow.cdf)


@pytest.mark.parametrize("skew", [-1, 0.4])
def test_a_forecast_with_leverage_continues_the_recursion(skew):
    y = model(seed=1).simulate(TRUTH, 300)["data"]
    mu, omega, alpha, gamma, beta, *_ = params = [0.1, 0.05, 0.05, 0.1, 0.85, 1.6, skew]
    fixed = ConstantMean(y, None, GARCH(o=1, power=1), StableNoise(), rescale=False).fix(params)
    shocks = y - mu
    tomorrow = omega + (alpha + gamma * (shocks < 0)) * shocks.abs()
    tomorrow += beta * fixed.conditional_volatility
    assert_allclose(fixed.forecast(start=200).variance["h.1"][-100:], tomorrow[-100:] ** 2)


def test_other_distributions_keep_their_forecasts():
    if not hasattr(ConstantMean, "_analytic_asym_weight"):
        pytest.skip("this release of arch weighs leverage by a half for every distribution")
    y, noise, shape = Stable(2).rvs(300, rng=0), SkewStudent(), [6, -0.5]
    fixed = ConstantMean(y, None, GARCH(o=1), noise).fix([0, 0.1, 0.05, 0.2, 0.8, *shape])
    first, second = fixed.forecast(horizon=2).variance.iloc[-1]
    assert second == pytest.approx(0.1 + (0.85 + 0.2 * noise.partial_moment(2, 0, shape)) * first)


@pytest.mark.filterwarnings("ignore::arch.utility.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("tail", "outlier"), [(1.8, 30), (1.8, -1000), (1.3, None)])
def test_a_start_that_outliers_spoil_is_warned_of_and_the_advice_works(tail, outlier):
    truth = np.array([0.04, 0.02, 0.08, 0.9, tail, -0.3])
    y = model(seed=0).simulate(truth, 2000)["data"] / 100
    if outlier:
        y[700] = outlier
    with pytest.warns(FitWarning, match="may stop far below the maximum"):
        ConstantMean(y, None, GARCH(power=1), StableNoise(), rescale=True).fit(disp="off")
    unit = (y - y.median()).abs().median()
    start = 0.999 * model((y / unit).clip(-20, 20)).fit(disp="off").params
    result = model(y / unit).fit(starting_values=start, disp="off")
    truth[:2] /= 100 * unit
    rival = model(y / unit).fit(starting_values=truth, disp="off")
    assert result.loglikelihood > rival.loglikelihood - 0.01
    assert result.loglikelihood > model(y / unit).fix(truth).loglikelihood


@pytest.mark.parametrize("law", [Stable(2), Stable(1.5, 1), Stable(1.15, -0.9, param=1)], ids=repr)
def test_fits_at_and_near_the_bounds(law):
    y = law.rvs(1500, rng=3)
    result = model(y).fit(disp="off")
    # Constant volatility is a special case of the model.
    assert result.loglikelihood > fit(y).loglik - 0.01 > law.logpdf(y).sum()
    assert result.params["tail"] == pytest.approx(law.alpha, abs=0.12)
    assert np.isfinite(result.std_err).all()


def test_moments():
    noise, inf = StableNoise(), math.inf
    assert_array_equal(
        [noise.moment(n, [1.5, 0]) for n in range(-1, 4)], [np.nan, 1, 0, inf, np.nan]
    )
    assert [noise.moment(3, [1.5, skew]) for skew in (-1, 1)] == [-inf, inf]
    assert noise.partial_moment(2, -3, [1.5, 0.9]) == inf
    normal = stats.norm(scale=math.sqrt(math.pi / 2))
    assert_allclose([noise.moment(n, [2, 0]) for n in (2, 4)], [normal.moment(2), normal.moment(4)])
    x = np.linspace(-12, 2, 2001)
    area = integrate.simpson(x**2 * noise.law([1.5, 1]).pdf(x), x=x)
    assert noise.partial_moment(2, 2, [1.5, 1]) == pytest.approx(area, rel=1e-8)


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_a_seed_fixes_the_draws(seed):
    first, second = (StableNoise(seed=seed(5)).simulate([1.5, 0]) for _ in range(2))
    assert_array_equal(draws := first(9), second(9))
    assert not np.any(first(9) == draws)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([1, 0], r"tail must be in \(1, 2\], got 1"),
        ([1.5, 2], "skew must be"),
        ([1.5], "2 numbers"),
    ],
)
def test_bad_parameters(parameters, message):
    for call in (StableNoise().simulate, lambda given: StableNoise().ppf(0.5, given)):
        with pytest.raises(ValueError, match=message):
            call(parameters)
