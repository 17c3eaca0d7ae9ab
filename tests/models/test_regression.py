"""`fit_regression` on arrays."""

import pickle

import numpy as np
import pandas as pd
import pytest
from alphastable import FitWarning, Stable, datasets, fit, fit_regression, from_json
from known import hessian, polished, threads
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import stats

RNG = np.random.default_rng


def drawn(n, alpha=1.5, beta=0.4, seed=0, param=0, slope=0.0):
    x = RNG(seed).normal(size=(n, 2)) + np.array([0, 3])
    scale = np.exp(-0.5 + slope * x[:, 0])
    return Stable(alpha, beta, loc=1 + x @ [2, -1], scale=scale, param=param).rvs(rng=seed + 1), x


def flat(params):
    return np.concatenate([np.ravel(value) for value in params.values()])


def laws(p, x, scale_x, param=0):
    """From flat estimates, with two covariates for the loc and any number for the scale."""
    loc, scale = p[2] + x @ p[3:5], np.exp(p[5] + scale_x @ p[6:])
    return Stable(min(p[0], 2), np.clip(p[1], -1, 1), loc=loc, scale=scale, param=param)


def assert_is_known(result, known):
    assert result.loglik == pytest.approx(known["loglik"], abs=1e-3)
    for name, value in result.params.items():
        assert_allclose(value, known[name], rtol=1e-4, atol=1e-7)


def test_lambert_and_lindsey(optima):
    prices, day = datasets.abbey_prices(), np.arange(48)
    y = np.delete(prices[1:] / prices[:-1] - 1, 17)
    models = {
        "constant": {},
        "loc on day": {"x": day},
        "loc on day, beta = 0": {"x": day, "beta": 0},
        "scale on day": {"scale_x": day},
    }
    fits = {name: fit_regression(y, param=1, **options) for name, options in models.items()}
    for name, result in fits.items():
        assert_is_known(result, optima[f"abbey: {name}"])
    trend = fits["loc on day"].params
    assert round(fits["constant"].params["alpha"], 2) == 1.53
    assert (round(trend["alpha"], 2), round(trend["coef"][1], 6)) == (1.31, -0.000169)


def test_a_stock_on_the_market(optima, returns):
    axp, market = returns
    assert_is_known(fit_regression(axp, market), optima["AXP on the S&P 500"])
    known = optima["AXP on the S&P 500, scale on its absolute value"]
    assert_is_known(fit_regression(axp, market, abs(market)), known)


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize(("alpha", "varied"), [(1.6, 1), (1.2, 0), (0.6, 0), (0.8, 1)])
def test_the_likelihood_is_level_and_the_errors_are_its_curvature(alpha, varied, param):
    y, x = drawn(400, alpha, param=param, slope=0.3 * varied)
    scale_x = x[:, :varied]
    result = fit_regression(y, x, scale_x, param=param)
    estimates, errors = flat(result.params), flat(result.stderr)

    def loglik(p):
        return laws(p, x, scale_x, param).logpdf(y).sum()

    assert result.loglik == pytest.approx(loglik(estimates), abs=1e-7)
    assert result.loglik >= loglik(np.array([alpha, 0.4, 1, 2, -1, -0.5, 0.3][: 6 + varied]))
    for step in np.diag(1e-3 * errors):
        assert abs(loglik(estimates + step) - loglik(estimates - step)) < 1e-6
    cov = np.linalg.inv(-hessian(loglik, estimates, 1e-3 * errors))
    assert_allclose(
        cov / np.outer(errors, errors), result.cov / np.outer(errors, errors), atol=2e-3
    )


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("shape", [(1.5, 0.5), (0.7, 1), (2, 0), (0.55, -0.3)])
def test_without_covariates_it_is_the_plain_fit(shape, param):
    y = Stable(*shape, loc=3, scale=2).rvs(300, rng=0)
    plain, result = fit(y, param=param), fit_regression(y, param=param)
    assert result.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert result.stderr["coef"][0] == pytest.approx(plain.stderr["loc"], rel=1e-3)
    assert (result.ks, result.ad) == pytest.approx((plain.ks, plain.ad), rel=1e-4)
    ours, known = result.conf_int(), plain.conf_int()
    ours |= {"loc": np.ravel(ours["coef"]), "scale": np.exp(np.ravel(ours["scale_coef"]))}
    for name, ends in known.items():
        assert_allclose(ours[name], ends, atol=2e-3)


def test_at_alpha_2_it_is_least_squares():
    y, x = drawn(200)
    result, design = fit_regression(y, x, alpha=2), np.column_stack([np.ones(200), x])
    coef, (squares,), *_ = np.linalg.lstsq(design, y, rcond=None)
    assert_allclose(result.params["coef"], coef, rtol=1e-7)
    assert_allclose(result.resid, y - design @ coef, atol=1e-6)
    assert_allclose(result.cov[2:5, 2:5], squares / 200 * np.linalg.inv(design.T @ design), 1e-4)
    assert result.n_free == 4


@pytest.mark.parametrize("size", [1e3, 1e12, 1e200])
def test_outliers_do_not_mislead_it(size):
    y, x = drawn(500)
    y[np.argsort(x[:, 0])[-200::4]] = -size
    coef = fit_regression(y, x, alpha=1.0).params["coef"]
    assert_allclose(coef, [1, 2, -1], atol=0.3)


def test_units_and_origins_do_not_matter():
    y, x = drawn(300, slope=0.3)
    base = fit_regression(y, x, x[:, 0])
    moved = fit_regression(1e-150 * (y + 1e5), (x + 1e6) * [1e100, 1e-9], x[:, 0] + 2000)
    assert moved.loglik == pytest.approx(base.loglik + 300 * np.log(1e150), abs=1e-5)
    for found, known in ((moved.params, base.params), (moved.stderr, base.stderr)):
        assert_allclose(found["coef"][1:] * [1e250, 1e141], known["coef"][1:], rtol=1e-4)


@pytest.mark.parametrize(("origin", "signal"), [(0, 100), (2005, 1e8)])
def test_a_cubic_in_the_year_and_a_strong_signal(origin, signal):
    """The signal is as strong as the rounding of the cubes themselves allows."""
    year, noise = np.linspace(1990, 2020, 400), Stable(1.5).rvs(400, rng=0)
    y, x = signal * ((year - 2000) ** 3 - 50 * year) + noise, (year[:, None] - origin) ** [1, 2, 3]
    assert fit_regression(y, x).loglik == pytest.approx(fit_regression(noise, x).loglik, abs=0.01)


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("pins", [{}, {"beta": 1}, {"alpha": 0.7, "beta": 1}])
def test_one_sided_errors(pins, param):
    y, x = drawn(300, 0.7, 1, param=param, slope=0.3)
    truth = laws(np.array([0.7, 1, 1, 2, -1, -0.5, 0.3]), x, x[:, :1], param).logpdf(y).sum()
    assert fit_regression(y, x, x[:, 0], param=param, **pins).loglik >= truth


@pytest.mark.parametrize("shape", [(1.5, 0.4), (1.9, 0.5)])
def test_the_intervals_cover(shape):
    truth, hits, runs = np.array([*shape, 1, 2, -1, -0.5, 0.3]), 0, 100
    for seed in range(0, 2 * runs, 2):
        y, x = drawn(200, *shape, seed, slope=0.3)
        ends = fit_regression(y, x, x[:, 0]).conf_int(0.9).values()
        low, high = (np.concatenate([np.ravel(pair[side]) for pair in ends]) for side in (0, 1))
        hits += (low <= truth) & (truth <= high)
    assert hits.min() >= stats.binom.ppf(1e-3, runs, 0.9)
    assert hits[2:].mean() <= 0.95 * runs


def test_lr_test_agrees_with_the_smaller_model_and_with_the_intervals():
    y, x = drawn(300, slope=0.1)
    result = fit_regression(y, x, x[:, 0])
    for pins, smaller in [
        ({"x1": 0}, fit_regression(y, x[:, 0], x[:, 0])),
        ({"coef": [None, 2, None]}, fit_regression(y - 2 * x[:, 0], x[:, 1], x[:, 0])),
        ({"coef": {0: 0}}, fit_regression(y, x, x[:, 0], intercept=False)),
        ({"scale_coef": {"x0": 0}, "beta": 0}, fit_regression(y, x, beta=0)),
    ]:
        test = result.lr_test(**pins)
        assert test.statistic == pytest.approx(2 * (result.loglik - smaller.loglik), abs=1e-5)
        assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, len(pins)))
    for name in ("coef", "scale_coef"):
        for ends in result.conf_int()[name]:
            for j, end in enumerate(ends):
                assert result.lr_test(**{name: {j: end}}).pvalue == pytest.approx(0.05, abs=1e-3)
    assert result.lr_test(alpha=2, n_boot=19).pvalue == 0.05


def test_gof_and_the_bootstrap():
    y, x = drawn(400, slope=0.6)
    right, wrong = fit_regression(y, x, x[:, 0]), fit_regression(y + RNG(1).choice([-3, 3], 400), x)
    assert right.ks == pytest.approx(stats.kstest(right.dist.cdf(y), "uniform").statistic)
    assert wrong.gof(39).ad_pvalue < 0.05 < right.gof(39).ad_pvalue
    low, high = right.conf_int(method="bootstrap", n_boot=199)["coef"]
    # Not the standard errors: a few rows with tiny scales make the observed information erratic.
    refits = [fit_regression(right.dist.rvs(rng=seed), x, x[:, 0]) for seed in range(400)]
    ends = np.quantile([refit.params["coef"] for refit in refits], [0.025, 0.975], axis=0)
    assert_allclose(high - low, ends[1] - ends[0], rtol=0.25)


def test_weights_are_repeats_and_threads_change_nothing():
    (y, x), weights = drawn(5000), RNG(0).integers(3, size=5000)
    with threads(1):
        weighted = fit_regression(y, x, x[:, 0], weights=weights)
    with threads(3):
        assert fit_regression(y, x, x[:, 0], weights=weights) == weighted
    rows = np.repeat(np.arange(5000), weights)
    repeated = fit_regression(y[rows], x[rows], x[rows, 0])
    figures = [[r.loglik, r.nobs, r.ks, r.ad, *flat(r.stderr)] for r in (weighted, repeated)]
    assert_allclose(*figures, rtol=1e-4)


def test_censored_rounded_and_truncated_responses():
    y, x = drawn(300)
    x, y = x[y > -6], np.minimum(np.round(y[y > -6]), 1)
    result = fit_regression(y, x, censored=(None, 1), resolution=1, bounds=(-6, np.inf))

    def loglik(p):
        law, low = laws(p, x, x[:, :0]), np.maximum(y - 0.5, -6)
        return np.log((law.sf(low) - np.where(y == 1, 0, law.sf(y + 0.5))) / law.sf(-6)).sum()

    estimates, errors = flat(result.params), flat(result.stderr)
    assert result.loglik == pytest.approx(loglik(estimates), abs=1e-7)
    assert polished(loglik, estimates, 0.01 * errors) < result.loglik + 1e-5
    assert result.gof(19).ad_pvalue > 0.05
    assert "Censored at or above 1" in result.summary()
    pyplot.close(result.plot())


def test_labels_count_and_predictions_are_laws():
    y, x = drawn(200, slope=0.3)
    frame = pd.DataFrame(x, np.arange(200) + 7, ["a", "b"])
    result = fit_regression(pd.Series(y, frame.index, name="y"), frame[::-1], frame["a"][::-1])
    assert (result.coef_names, result.scale_coef_names) == (
        ("Intercept", "a", "b"),
        ("Intercept", "a"),
    )
    assert result.loglik == fit_regression(y, x, x[:, 0]).loglik
    assert "coef[b]" in result.summary()
    known = laws(flat(result.params), x, x[:, :1]).expected_shortfall(0.05)
    for own in (result, from_json(result.to_json()), pickle.loads(pickle.dumps(result))):
        for new in (x, frame[["b", "a"]], frame.assign(other=1.0)):
            assert_allclose(own.predict(new, x[:, 0]).expected_shortfall(0.05), known)
    assert result.predict(x[0], x[0, 0]).expected_shortfall(0.05) == pytest.approx(known[0])
    with pytest.raises(ValueError, match="scale_x is needed"):
        result.predict(x)


def test_missing_rows_are_left_out_on_request():
    y, x = drawn(100)
    whole, y[0], x[1, 1] = fit_regression(y[2:], x[2:]), np.nan, np.nan
    assert fit_regression(y, x, nan_policy="omit") == whole


Y, X = drawn(60)
TABLE = pd.DataFrame(X, columns=["a", "b"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": TABLE.assign(c=2 * TABLE.a)}, "x are collinear: 'c' is a linear function of 'a'$"),
        ({"x": TABLE.assign(c=TABLE.a - TABLE.b + 1)}, "'c' is .* of 'Intercept', 'a', 'b'$"),
        ({"x": TABLE.assign(c=0.1)}, "'c' is a linear function of 'Intercept'$"),
        ({"scale_x": np.zeros(60)}, "scale_x are collinear: 'x0' is always zero"),
        ({"x": X[1:]}, "x has 59 rows, but y has 60"),
        (
            {"x": TABLE.assign(b=np.nan)},
            r"missing \(NaN\) values, the first in row 0 of column 'b'",
        ),
        ({"y": np.ones(60)}, "constant"),
        ({"y": Y[:4], "x": X[:4]}, "too few observations"),
        ({"alpha": 2.5}, "alpha must be in"),
        ({"bounds": (0, 1)}, "within the bounds"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_regression(**{"y": Y, "x": X} | arguments)


@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
@pytest.mark.parametrize("exact", [60, 45])
def test_an_exact_fit_is_doubted(exact):
    y = np.where(np.arange(60) < exact, 1 + X @ [2, -1], Y)
    with pytest.warns(FitWarning, match="fits exactly.*resolution="):
        result = fit_regression(y, X)
    assert not result.converged
    assert_allclose(result.params["coef"], [1, 2, -1], atol=1e-5)
    assert "NOT converged" in result.summary()


def test_the_plot_shows_standardised_residuals():
    result = fit_regression(Y, X, X[:, 0])
    figure = result.plot()
    standardised = result.resid / result.dist.scale
    for axes, across in zip(figure.axes, (result.fittedvalues, result.dist.scale), strict=False):
        assert_allclose(axes.lines[0].get_data(), [across, standardised])
    pyplot.close(figure)
