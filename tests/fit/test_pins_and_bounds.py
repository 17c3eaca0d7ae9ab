"""Pins, their tests and bounds by row in every model, and what a result says against itself."""

import dataclasses
import pickle

import numpy as np
import pytest
from alphastable import (
    Elliptical,
    FitWarning,
    Mixture,
    Stable,
    fit,
    fit_elliptical,
    fit_many,
    fit_mixture,
    fit_process,
    fit_regression,
    fit_rolling,
    from_json,
)
from known import polished
from matplotlib import pyplot
from scipy import stats

CRITICAL = stats.chi2.ppf(0.95, 1)
LAW = Stable(1.4, 0.5, loc=2)
Y, X = LAW.rvs(400, rng=0), np.random.default_rng(1).normal(size=400)
MIXTURE = Mixture([Stable(1.5, loc=-6), Stable(1.5, loc=6)], [0.4, 0.6])
CLUSTERS = MIXTURE.rvs(400, rng=2)
PLANE = Elliptical(1.5, [[1, 0.5], [0.5, 2]]).rvs(300, rng=3)
MODELS = {
    "mixture": lambda **pins: fit_mixture(CLUSTERS, 2, n_init=2, **pins),
    "elliptical": lambda **pins: fit_elliptical(PLANE, **pins),
    "elliptical mixture": lambda **pins: fit_mixture(
        PLANE + 15 * (np.arange(300) % 2)[:, None], 2, "elliptical", n_init=2, **pins
    ),
}


@pytest.mark.parametrize("model", MODELS)
def test_a_pin_on_alpha_and_its_test(model):
    free, held = MODELS[model](), MODELS[model](alpha=1.3)
    count = np.size(free.params["alpha"])
    assert np.all(held.params["alpha"] == 1.3)
    assert held.n_free == free.n_free - count
    assert held.loglik == pytest.approx(held.dist.logpdf(held.data).sum())
    assert "pinned" in held.summary()
    assert from_json(held.to_json()) == held
    test = free.lr_test(alpha=1.3)
    assert test.statistic == pytest.approx(2 * (free.loglik - held.loglik), abs=1e-4)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, count))
    with pytest.raises(ValueError, match="was pinned in the fit"):
        held.lr_test(alpha=1.5)


@pytest.mark.parametrize("model", MODELS)
def test_at_the_ends_of_a_profile_the_ratio_is_critical(model):
    result = MODELS[model]()
    intervals = result.conf_int(method="profile")
    for name in result.params if model == "mixture" else ["alpha"]:
        for end in intervals[name] if name != "beta" else ():
            pin = {1: end[1]} if np.ndim(end) else end
            assert result.lr_test(**{name: pin}).statistic == pytest.approx(CRITICAL, abs=0.05)


@pytest.mark.parametrize("model", ["mixture", "elliptical"])
def test_a_pin_on_a_bound_is_simulated(model):
    test = MODELS[model]().lr_test(alpha=2, n_boot=4)
    assert (test.pvalue, test.n_boot) == (0.2, 4)


def test_a_mixture_takes_a_pin_for_each_component():
    result = MODELS["mixture"](loc=[6, None], scale=1)
    assert result.params["loc"][0] == 6
    assert result.params["loc"][1] == pytest.approx(-6, abs=0.3)
    assert result.params["scale"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("work", "error", "message"),
    [
        (lambda: fit_mixture(Y, 2, beta=0.5), ValueError, "beta is 0 with family='symmetric'"),
        (lambda: fit_mixture(Y, 2, alpha=[1, 1, 1]), ValueError, "or 2 values, got"),
        (lambda: fit_mixture(Y, 2, alpha=3), ValueError, r"alpha must be in \(0, 2\]"),
        (lambda: fit_mixture(Y, [1, 2], loc=[0, 1]), ValueError, "as k holds several"),
        (lambda: fit_mixture(PLANE, 2, "elliptical", loc=0), ValueError, "only alpha"),
        (lambda: fit_mixture(PLANE, 2, "elliptical", bounds=(0, 1)), ValueError, "univariate"),
        (lambda: fit_elliptical(PLANE, "projection", alpha=1), ValueError, "needs method='em'"),
        (lambda: fit_elliptical(PLANE).lr_test(loc=0), TypeError, "cannot be pinned in this"),
        (lambda: fit(Y, bounds=(Y[1:], None)), ValueError, r"bounds\[0\] has 399 entries"),
        (lambda: fit(Y, bounds=(Y, 0)), ValueError, r"less than bounds\[1\], got .* at index"),
        (lambda: fit(Y, bounds=(Y + 1, None)), ValueError, "must lie within the bounds"),
    ],
)
def test_bad_arguments(work, error, message):
    with pytest.raises(error, match=message):
        work()


@pytest.mark.parametrize(
    ("make", "pins"),
    [
        (lambda **pins: fit(Y, **pins), {"alpha": 1.4}),
        (lambda **pins: fit_regression(Y, X, **pins), {"alpha": 1.4}),
        (lambda **pins: fit_process(Y.cumsum(), **pins), {"alpha": 1.4}),
        (MODELS["elliptical"], {"alpha": 1.5}),
    ],
)
def test_a_better_point_is_not_hidden(make, pins):
    # A fit that was held away from the maximum, and has forgotten that.
    wrong = dataclasses.replace(make(alpha=1.1), _pins=(), n_free=make().n_free)
    gain = make(**pins).loglik - wrong.loglik
    with pytest.warns(FitWarning, match=f"higher by {gain:.3g}, at alpha={pins['alpha']}, "):
        assert wrong.lr_test(**pins).statistic == 0
    with pytest.warns(FitWarning, match="the profile found a better point"):
        wrong.conf_int(method="profile")


def test_a_slope_that_rests_on_a_few_rows_says_so():
    x = np.column_stack([X, np.random.default_rng(4).standard_cauchy(400)])
    result = fit_regression(Y, x)
    share = np.sort(stats.zscore(x[:, 1]) ** 2)[-5:].sum() / 400
    assert f"5 rows have {share:.0%} of the leverage on coef[x1]" in result.summary()
    assert "leverage on coef[x0]" not in result.summary()
    with pytest.warns(FitWarning, match=r"leverage on coef\[x1\], so its test rejects too often"):
        result.lr_test(x1=0)
    assert result.lr_test(x0=0).df == 1
    assert "leverage" not in fit_regression(Y, x, weights=np.full(400, 50)).summary()


def deductibles(law, levels, n=600):
    lows = np.resize(levels, n)
    return law.isf(np.random.default_rng(4).random(n) * law.sf(lows)), lows


def test_bounds_by_row_maximise_their_likelihood():
    y, lows = deductibles(LAW, [-np.inf, 0, 2])
    result = fit(y, bounds=(lows, None))

    def loglik(p):
        law = Stable(p[0], p[1], loc=p[2], scale=p[3])
        return law.logpdf(y).sum() - law.logsf(lows).sum()

    estimates = np.array([*result.params.values()])
    assert result.loglik == pytest.approx(loglik(estimates))
    assert result.loglik == pytest.approx(polished(loglik, estimates, [0.02] * 4), abs=1e-4)
    shares = 1 - result.dist.sf(y) / result.dist.sf(lows)
    assert result.ks == pytest.approx(stats.kstest(shares, "uniform").statistic)
    assert fit_regression(y, bounds=(lows, None)).loglik == pytest.approx(result.loglik)
    assert fit_many([y, y], bounds=(lows, None))[1] == result
    rolling = from_json(fit_rolling(y, 400, 200, bounds=(lows, None)).to_json())
    assert rolling[1] == fit(y[200:], bounds=(lows[200:], None))
    with pytest.raises(ValueError, match="bounds of its own"):
        _ = result.truncated


@pytest.mark.parametrize(
    ("law", "levels", "make"),
    [
        (LAW, [-np.inf, 0, 2], fit),
        (
            LAW,
            [-np.inf, 0, 2],
            lambda y, **options: fit_regression(y, np.resize(X, 600), **options),
        ),
        (MIXTURE, [-np.inf, -7, 0], lambda y, **options: fit_mixture(y, 2, n_init=2, **options)),
        (MIXTURE, [-7], lambda y, **options: fit_mixture(y, 2, n_init=2, **options)),
    ],
)
def test_bounds_reach_tests_plots_and_files(law, levels, make):
    y, lows = deductibles(law, levels)
    result = make(y, bounds=(lows, None))
    expected = result.dist.logpdf(y).sum() - result.dist.logsf(lows).sum()
    assert result.loglik == pytest.approx(expected)
    assert result.loglik >= law.logpdf(y).sum() - law.logsf(lows).sum()
    assert result.gof(19).ad_pvalue > 0.05
    assert "truncated to" in result.summary()
    assert from_json(result.to_json()) == pickle.loads(pickle.dumps(result)) == result
    figure = result.plot()
    assert "truncated to" in figure.get_suptitle()
    (panel,) = (axes for axes in figure.axes if "P-P" in axes.get_title())
    for line in panel.lines:
        assert np.abs(line.get_ydata()).max() < 4
    pyplot.close(figure)


def test_none_is_an_open_end():
    y = Y[Y > 0]
    assert fit(y, bounds=(0, None)) == fit(y, bounds=(0, np.inf))


def test_the_advice_on_a_cap_suits_the_model():
    y = np.minimum(Y, 4.0)
    for work in (lambda: fit(y), lambda: fit_regression(y, X)):
        with pytest.warns(FitWarning, match=r"as under a cap.*censored=\(None, 4.0\)"):
            work()
    with pytest.warns(FitWarning, match="of the path's changes") as caught:
        fit_process(np.round(np.maximum(Y, 1.0) * 2**20).cumsum())
    assert "resolution=" not in str(caught[0].message)
