"""Every model gets the plain fit's search and doubts, and errors that ignore units."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from alphastable import (
    FitWarning,
    OrnsteinUhlenbeck,
    Stable,
    fit,
    fit_process,
    fit_regression,
)
from known import table
from numpy.random import default_rng
from numpy.testing import assert_allclose

ROUTES = {
    "plain": fit,
    "regression": lambda y: fit_regression(y, default_rng(1).normal(size=len(y))),
    "process": lambda y: fit_process(np.append(0, y.cumsum())),
}


def test_the_engine_knows_no_law_and_no_model():
    files = list((Path(__file__).parents[2] / "src" / "infer").glob("*.rs"))
    used = {name for file in files for name in re.findall(r"crate::(\w+)", file.read_text())}
    assert used == {"error", "math", "parallel"}


@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
@pytest.mark.parametrize("seed", range(10, 30))
def test_one_model_has_one_maximum_by_every_route(seed):
    y = Stable(0.8, 0.9).rvs(30, rng=seed)
    best = fit(y).loglik
    assert fit_regression(y).loglik > best - 1e-4
    assert ROUTES["process"](y).loglik > best - 1e-4


@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
def test_a_reverting_path_is_its_regression(shared_data):
    x = table(shared_data, "bellcore_ethernet", -1)
    assert fit_process(x, process="ou").loglik > fit_regression(x[1:], x[:-1]).loglik - 1e-2


@pytest.mark.parametrize(("alpha", "seed"), [(0.9, 86), *((0.95, s) for s in range(6)), (1.04, 0)])
def test_s1_with_a_moving_scale_finds_its_side_of_one(alpha, seed):
    g = default_rng(seed)
    x = g.normal(size=(1000, 2))
    true = Stable(alpha, 0.8, loc=x.sum(1), scale=np.exp(x[:, 0]), param=1)
    y = true.rvs(rng=g)
    assert fit_regression(y, x, x[:, 0], param=1).loglik > true.logpdf(y).sum()


@pytest.mark.parametrize("seed", range(12))
def test_large_covariates_do_not_trap_it(seed):
    g = default_rng(seed)
    x = g.standard_cauchy((60, 3))
    true = Stable(1.0, loc=1 + x.sum(1))
    y = true.rvs(rng=g)
    assert fit_regression(y, x).loglik > true.logpdf(y).sum()


@pytest.mark.parametrize(("alpha", "beta", "step"), [(1.7, 0, 3), (0.55, 1, 2)])
def test_coarse_rounding_does_not_trap_it(alpha, beta, step):
    for g in map(default_rng, range(10)):
        x = (g.random(400) < 0.3) * 1.0
        true = Stable(alpha, beta, loc=x + g.uniform(0, 5))
        y = step * np.round(true.rvs(rng=g) / step)
        logs = np.log(true.sf(y - step / 2) - true.sf(y + step / 2))
        assert fit_regression(y, x, resolution=step).loglik > logs.sum()


@pytest.mark.parametrize("route", ROUTES)
def test_every_model_doubts_ties_rounding_and_caps(route):
    y = Stable(1.3, 0.5).rvs(3000, rng=0)
    with pytest.warns(FitWarning, match=r"ties at 0\.0 .* more than"):
        ROUTES[route](np.where(default_rng(0).random(3000) < 0.11, 0, y))
    with pytest.warns(FitWarning, match="rounded to steps of 2"):
        ROUTES[route](2 * np.round(Stable(1.8).rvs(3000, rng=0) / 2))
    # Sums of these are exact, so that a path has them as its changes.
    y = np.round(y * 2**20) / 2**20
    for share in (0.02, 0.15):
        low, high = np.quantile(y, [share, 1 - share], method="lower")
        with pytest.warns(FitWarning, match="are the largest"):
            ROUTES[route](np.minimum(y, high))
        with pytest.warns(FitWarning, match="are the (least|smallest)"):
            ROUTES[route](np.maximum(y, low))
    with warnings.catch_warnings(action="ignore"):
        for limits in np.quantile(y, [[0.25, 1], [0, 0.75], [0, 0.6]], method="lower"):
            assert ROUTES[route](y.clip(*limits)).doubts


def test_a_fifth_of_zeros_is_always_doubted():
    with warnings.catch_warnings(action="ignore"):
        for g in map(default_rng, range(40)):
            assert fit(np.where(g.random(250) < 0.2, 0, Stable(1.5).rvs(250, rng=g))).doubts


@pytest.mark.parametrize("function", [fit, fit_regression])
def test_intervals_that_share_a_point_have_no_maximum(function):
    low, is_open = default_rng(0).uniform(1, 2, 30), np.arange(30) % 3 == 0
    limits = None, np.where(is_open, low, np.inf)
    with pytest.raises(ValueError, match="the likelihood has no maximum"):
        function(np.where(is_open, low, low + 10), resolution=20.0 * ~is_open, censored=limits)
    with pytest.raises(ValueError, match="every value is censored"):
        function(low, censored=(None, 0.5))


@pytest.mark.parametrize(("level", "unit"), [(1e6, 1), (0, 1e9), (-1e6, 1e-9)])
@pytest.mark.parametrize("param", [0, 1])
def test_a_path_s_errors_ignore_its_level_and_its_unit_of_time(level, unit, param):
    times = np.arange(1000.0)
    x = OrnsteinUhlenbeck(Stable(1.6, 0.3), 0.1).paths(times, None, rng=0)
    base = fit_process(x, times, "ou", param=param)
    moved = fit_process(x + level, unit * times, "ou", param=param)
    assert np.isfinite([*moved.stderr.values(), *np.ravel([*moved.conf_int().values()])]).all()
    for name, factor in (("alpha", 1), ("rate", unit)):
        assert_allclose(factor * moved.stderr[name], base.stderr[name], rtol=1e-4)
        assert_allclose(np.multiply(factor, moved.conf_int()[name]), base.conf_int()[name], 1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_raw_cubic_is_the_centred_one(seed):
    year = np.linspace(1900, 2020, 600)
    t = (year - 1960) / 60
    y = t**3 - t + Stable(1.6, scale=0.1).rvs(600, rng=seed)
    raw, centred = (fit_regression(y, np.column_stack([x, x**2, x**3])) for x in (year, t))
    assert raw.loglik == pytest.approx(centred.loglik, abs=1e-5)
    assert_allclose(raw.stderr["coef"][3] * 60**3, centred.stderr["coef"][3], rtol=1e-4)
    ends = [np.array(fit.conf_int()["coef"])[:, 3] for fit in (raw, centred)]
    assert_allclose(ends[0] * 60**3, ends[1], rtol=1e-4)
