"""Fitting a process to a path, against general optimisers, closed forms and simulation."""

import math

import numpy as np
import pandas as pd
import pytest
from alphastable import FitWarning, LevyMotion, OrnsteinUhlenbeck, Stable, fit, fit_process
from known import hessian, polished
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

TIMES = np.random.default_rng(0).uniform(0.1, 2, 400).cumsum()
OU = OrnsteinUhlenbeck(Stable(1.5, 0.4, loc=1, scale=2), 0.3)
PATH = OU.paths(TIMES, None, rng=1)


def make(values, param=0):
    alpha, beta, loc, scale, *rate = values
    law = Stable(alpha, beta, loc=loc, scale=scale, param=param)
    return OrnsteinUhlenbeck(law, *rate) if rate else LevyMotion(law)


def loglik(values, x, times, param=0):
    try:
        process, gaps = make(values, param), np.diff(times)
    except ValueError:
        return -math.inf
    laws = process.transition(x[:-1], gaps) if len(values) > 4 else process.increment(gaps) + x[:-1]
    return laws.logpdf(x[1:]).sum()


@pytest.mark.parametrize(
    ("truth", "param", "unit"),
    [
        ([1.5, 0.4, 1, 2], 0, 1),
        ([1.0, -0.6, 0.2, 0.5], 0, 1 / 252),
        ([0.6, 0.3, 0, 1], 0, 1),
        ([1.7, 0.2, 0.1, 1], 1, 60),
        ([1.5, 0.4, 300, 2, 0.3], 0, 1),
        ([1.0, 0.7, 1, 1, 20], 0, 1 / 252),
        ([0.6, -0.5, 1, 1, 0.1], 1, 1),
    ],
)
def test_the_maximum_and_its_curvature(truth, param, unit):
    times = unit * TIMES
    x = make(truth, param).paths(times, None, rng=2)
    result = fit_process(x, times, "ou" if len(truth) > 4 else "levy", param=param)
    best = np.array([*result.params.values()])
    assert (result.converged, result.nobs, result.dist) == (True, 399, make(best, param))

    def height(values):
        return loglik(values, x, times, param)

    assert result.loglik == pytest.approx(height(best), abs=1e-6)
    assert result.loglik > height(truth)
    # Along the columns of this factor, the errors say that the curvature is -1.
    factor = np.linalg.cholesky(result.cov)
    origin, steps = np.zeros(len(best)), np.ones(len(best))
    curvature = hessian(lambda u: height(best + factor @ u), origin, 1e-3 * steps)
    assert_allclose(curvature, -np.eye(len(best)), atol=0.02)
    assert polished(lambda u: height(best + factor @ u), origin, 0.3 * steps) < result.loglik + 1e-5


def test_even_steps_of_a_motion_are_a_sample():
    y = Stable(1.4, 0.5, loc=1, scale=3).rvs(500, rng=3)
    ours, plain = fit_process(np.append(0, y.cumsum())), fit(y)
    assert ours.params == pytest.approx(plain.params, abs=1e-4)
    assert ours.stderr == pytest.approx(plain.stderr, rel=1e-3)
    assert (ours.aic, ours.bic, ours.ks) == pytest.approx(
        (plain.aic, plain.bic, plain.ks), rel=1e-4
    )
    assert_allclose([*ours.conf_int().values()], [*plain.conf_int().values()], atol=2e-3)


def test_the_normal_process_is_least_squares():
    x = OrnsteinUhlenbeck(Stable(2, loc=1), 0.4).paths(0.5 * np.arange(500), None, rng=4)
    slope, intercept = np.polyfit(x[:-1], x[1:], 1)
    rate, variance = -math.log(slope) / 0.5, np.var(x[1:] - slope * x[:-1])
    scale = math.sqrt(variance * rate / (1 - slope**2))
    result = fit_process(x, 0.5 * np.arange(500), "ou", alpha=2)
    expected = [2, 0, intercept * rate / (1 - slope), scale, rate]
    assert_allclose([*result.params.values()], expected, rtol=1e-5)
    assert result.n_free == 3


def test_intervals_end_where_the_test_rejects():
    result = fit_process(PATH, TIMES, "ou")
    for name, ends in result.conf_int(0.9).items():
        for end in ends:
            assert result.lr_test(**{name: end}).pvalue == pytest.approx(0.1, abs=1e-3)


def test_intervals_cover():
    truth = {"alpha": 1.5, "beta": 0.4, "loc": 1, "scale": 2, "rate": 0.3}
    paths = OU.paths(TIMES[:250], 60, rng=5)
    intervals = [fit_process(x, TIMES[:250], "ou").conf_int() for x in paths]
    for name, value in truth.items():
        # Fewer than 51 of 60 has a chance of 7e-4.
        assert sum(ends[name][0] <= value <= ends[name][1] for ends in intervals) >= 51


@pytest.mark.parametrize(
    ("factor", "shift", "unit"), [(1e-80, 0, 1), (3, 1e4, 1e-3), (1e60, 0, 1e5)]
)
def test_units_do_not_matter(factor, shift, unit):
    plain = fit_process(PATH, TIMES, "ou")
    moved = fit_process(factor * PATH + shift, unit * TIMES, "ou")
    assert moved.loglik + 399 * math.log(factor) == pytest.approx(plain.loglik, abs=1e-5)
    assert moved.dist.rate * unit == pytest.approx(plain.dist.rate, rel=1e-4)
    assert moved.stderr["alpha"] == pytest.approx(plain.stderr["alpha"], rel=1e-3)
    assert moved.conf_int()["alpha"] == pytest.approx(plain.conf_int()["alpha"], abs=1e-3)


@pytest.mark.parametrize(
    ("truth", "pins"),
    [
        ([0.5, 1, 0, 1], {"alpha": 0.5, "beta": 1}),
        ([0.8, 1, 0, 1, 0.2], {"beta": 1}),
        ([1.0, 0.5, 1, 3, 0.2], {"alpha": 1}),
        ([1.3, -1, 1, 3, 0.2], {"beta": -1, "loc": 1, "scale": 3, "rate": 0.2}),
    ],
)
def test_pins(truth, pins):
    x = make(truth, 1).paths(TIMES, None, rng=6)
    result = fit_process(x, TIMES, "ou" if len(truth) > 4 else "levy", param=1, **pins)
    assert result.params.items() >= pins.items()
    assert result.n_free == len(truth) - len(pins)
    assert 0 <= result.loglik - loglik(truth, x, TIMES, 1) < 8
    assert result.loglik == pytest.approx(loglik([*result.params.values()], x, TIMES, 1), abs=1e-5)


def test_dates_labels_and_missing_values():
    dates = pd.bdate_range("2020-01-01", periods=300)
    days = (dates - dates[0]).days.to_numpy()
    x = OU.paths(dates, None, rng=7)
    expected = fit_process(x, days, "ou").params
    dated = fit_process(pd.Series(x, dates, name="spread"), process="ou")
    assert (dated.params, dated.name) == (expected, "spread")
    assert "for one day" in dated.summary()
    assert_array_equal(dated.times, days)
    assert fit_process(pd.Series(x)[::-1], pd.Series(dates), "ou").params == expected
    kept = np.arange(300) % 7 != 3
    gappy = fit_process(np.where(kept, x, np.nan), dates, "ou", nan_policy="omit")
    assert gappy.params == fit_process(x[kept], days[kept], "ou").params


def test_simulated_tests_and_the_plot():
    result = fit_process(PATH[:150], TIMES[:150], "ou")
    assert result.gof(19).ad_pvalue > 0.05
    assert fit_process(PATH[:150], TIMES[:150], "ou", alpha=2).gof(19).ad_pvalue == 0.05
    assert result.lr_test(alpha=2, n_boot=9).pvalue == 0.1
    low, high = result.conf_int(method="bootstrap", n_boot=19)["rate"]
    assert low < result.dist.rate < high
    figure = result.plot()
    assert_allclose(figure.axes[0].lines[0].get_ydata(), result.resid)
    pyplot.close(figure)


def test_doubts():
    noise = Stable(1.7).rvs(300, rng=8)
    with pytest.warns(FitWarning, match="no reversion"):
        result = fit_process(1.02 ** np.arange(300) + noise.cumsum(), process="ou")
    assert result.conf_int()["rate"][0] == 0
    with pytest.warns(FitWarning, match="forgets"):
        fit_process(np.diff(noise), process="ou")
    with pytest.warns(UserWarning, match="no interior maximum|did not converge") as caught:
        fit_process(np.where(np.arange(300) % 4, 0, noise).cumsum())
    assert any("no interior maximum" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((PATH, TIMES[::-1]), {}, "times must increase"),
        ((PATH, TIMES.round(-1)), {}, "repeats"),
        ((PATH, TIMES[1:]), {}, "times has 399 entries, but values has 400"),
        ((PATH, None, "brown"), {}, "process must be one of"),
        ((PATH, None, "ou"), {"rate": 0}, "rate must be positive"),
        ((PATH,), {"rate": 1}, "rate does not apply"),
        ((PATH[:4],), {}, "needs at least 6, got 4"),
        (([1],), {}, "too few values"),
        ((np.arange(20),), {}, "no noise"),
        (([*PATH, np.nan],), {}, "values has missing"),
        ((np.ones((9, 2)),), {}, "values must be one series"),
    ],
)
def test_invalid_arguments(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        fit_process(*arguments, **options)
