"""Backtests against published values, every possible sequence of hits, and simulation."""

import itertools
import json
import math
import pickle

import matplotlib
import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
from alphastable import Elliptical, Stable, backtest, fit_rolling, from_json
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

matplotlib.use("agg")

UNIFORM = stats.uniform()
SCALES = np.exp(np.sin(np.arange(1000) / 40))
LAW = Stable(1.6, -0.3, scale=SCALES)
DAYS = pd.date_range("2001-01-01", periods=1000, name="day")
Y = pd.Series(LAW.rvs(rng=0), DAYS, name="returns")
TESTS = ("kupiec", "independence", "coverage", "shortfall")


def of_hits(hits, q):
    return backtest(np.where(hits, q / 2, (1 + q) / 2), UNIFORM, q)


def test_the_example_in_matlabs_manual():
    hits = np.zeros(1043, bool)
    hits[10:540:10] = hits[11:51:10] = True
    test = of_hits(hits, 0.05)
    found = [getattr(test, name).statistic for name in TESTS[:3]]
    assert_allclose(found, [0.46147, 0.25866, 0.72013], atol=5e-6)


@pytest.mark.parametrize(("n", "q"), [(1, 0.3), (2, 0.5), (7, 0.1), (7, 0.8)])
def test_p_values_are_sums_over_every_sequence(n, q):
    sequences = np.array([*itertools.product([False, True], repeat=n)])
    counts, tests = sequences.sum(axis=1), [of_hits(hits, q) for hits in sequences]
    chances = q**counts * (1 - q) ** (n - counts)
    for name in TESTS[:3]:
        statistics, pvalues = np.transpose([getattr(test, name) for test in tests])
        weights = chances * ((counts == counts[:, None]) | (name != "independence"))
        as_far = statistics >= statistics[:, None] - 1e-9
        assert_allclose(pvalues, (weights * as_far).sum(axis=1) / weights.sum(axis=1), rtol=1e-11)


@pytest.mark.parametrize("depths", [[], [0.3], [0.9, 0.35], [0.5] * 9, [0.99] * 30])
def test_the_shortfall_against_irwin_and_halls_sum(depths):
    n, q = 80, 0.05
    u = np.concatenate([q * (1 - np.array(depths)), np.full(n - len(depths), 0.5)])
    test = backtest(u, UNIFORM, q).shortfall
    expected = n**0.5 * (sum(depths) / n - q / 2) / (q * (1 / 3 - q / 4)) ** 0.5
    assert test.statistic == pytest.approx(expected, rel=1e-12)

    def cdf(x):
        p = mpmath.mpf(q)
        return sum(
            math.comb(n, k) * p**k * (1 - p) ** (n - k) / math.factorial(k)
            * sum((-1) ** j * math.comb(k, j) * (x - j) ** k for j in range(k + 1) if j <= x)
            for k in range(n + 1)
        )  # fmt: skip

    with mpmath.workdps(80):
        low, high = sorted([total := mpmath.mpf(sum(depths)), 4 - total])
        assert_allclose(test.pvalue, float(cdf(low) + 1 - cdf(high)), rtol=1e-10)


@pytest.mark.parametrize(
    ("n", "q", "name", "law"),
    [
        (19_000, 0.1, "coverage", stats.chi2(2)),
        (21_000, 0.1, "coverage", stats.chi2(2)),
        (50_000, 0.3, "independence", stats.chi2(1)),
        (50_000, 0.3, "kupiec", stats.chi2(1)),
        (4_900, 0.1, "shortfall", stats.halfnorm()),
        (5_100, 0.1, "shortfall", stats.halfnorm()),
    ],
)
def test_with_many_hits_the_usual_laws_hold(n, q, name, law):
    statistic, pvalue = getattr(backtest(np.random.default_rng(0).random(n), UNIFORM, q), name)
    assert pvalue == pytest.approx(law.sf(abs(statistic)), abs=0.01)


@np.errstate(all="raise")
def test_no_hits_and_nothing_else():
    none, only = (of_hits(np.full(250, hit), 0.01) for hit in (False, True))
    assert none.independence == only.independence == (0, 1)
    assert none.kupiec.pvalue == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))
    assert "No test rejects" in none.summary()
    assert "only gross faults" in none.summary()
    assert max(only.kupiec.pvalue, only.coverage.pvalue, only.shortfall.pvalue) < 1e-100
    assert "too few hits; too deep a shortfall" in of_hits(np.zeros(5000), 0.01).summary()


def test_each_fault_is_found_by_its_own_test():
    hits = np.zeros(2000, bool)
    hits[100:120] = True
    assert "level: hits that cluster." in of_hits(hits, 0.01).summary()
    deep = np.where(np.arange(5000) % 100 == 50, 1e-5, 0.5)
    assert "level: too mild a shortfall." in backtest(deep, UNIFORM).summary()


@pytest.mark.parametrize("law", [LAW, stats.t(4, scale=SCALES), Stable(1.6).truncate(-999, 999)])
def test_hits_and_scores_in_both_tails(law):
    y = Y.to_numpy()
    lower, upper = backtest(y, law, 0.05), backtest(y, law, 0.05, "upper")
    assert_array_equal(lower.hits, y < law.ppf(0.05))
    assert_array_equal(upper.hits, y > law.isf(0.05))
    assert_allclose(upper.quantiles, law.isf(0.05))
    assert lower.log_score == upper.log_score == pytest.approx(law.logpdf(y).sum())


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy 1.15 brought these classes")
def test_scipys_newer_laws():
    laws = stats.Normal(sigma=SCALES), stats.norm(0, SCALES)
    new, old = (backtest(Y, law, tail="upper") for law in laws)
    assert new.summary() == old.summary()


def test_labels_are_kept_and_matched():
    test, backwards = backtest(Y, LAW), pd.Series(SCALES, DAYS).sample(frac=1, random_state=0)
    pd.testing.assert_series_equal(test.hits, Y.lt(LAW.ppf(0.01)))
    assert "1000 values from 2001-01-01 to 2003-09-27," in test.summary()
    assert backtest(Y, Stable(1.6, -0.3, scale=backwards)).hits.equals(test.hits)
    assert backtest(Y, stats.t(3, scale=backwards)) == backtest(Y, stats.t(3, scale=SCALES))
    assert backtest(Y.reset_index(), LAW).hits.equals(test.hits)
    table = pl.DataFrame({"day": DAYS.to_numpy(), "returns": Y.to_numpy()})
    assert backtest(table, LAW).summary() == test.summary()
    with pytest.warns(UserWarning, match="forecasts is taken by position"):
        backtest(Y, stats.t(3, scale=backwards.shift(freq="D")))


def test_missing_values_go_with_their_forecasts():
    kept = np.arange(1000) % 7 > 0
    test = backtest(Y.where(kept), stats.t(3, scale=SCALES), nan_policy="omit")
    assert test == backtest(Y[kept], stats.t(3, scale=SCALES[kept]))
    assert test.hits.index.equals(DAYS[kept])


def test_rolling_forecasts_need_the_values_that_they_cover():
    rolling = fit_rolling(Y, 400, step=300)
    assert backtest(Y[400:], rolling.forecasts()).nobs == 600
    with pytest.raises(ValueError, match=r"600 laws, .* 1000 values.* y\[window:\].* y\[400:\]"):
        backtest(Y, rolling.forecasts())
    with pytest.raises(TypeError, match=r"call its forecasts\(\)"):
        backtest(Y[400:], rolling)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((Y, LAW, 99), ValueError, r"q must be in \(0, 1\), got 99"),
        ((Y, LAW, 0.01, "both"), ValueError, "tail must be one of 'lower', 'upper'"),
        (([], LAW), ValueError, "y is empty"),
        ((Y.shift(), LAW), ValueError, 'missing .* nan_policy="omit"'),
        ((Y[::-1], LAW), ValueError, "oldest first"),
        ((Y, {}), ValueError, "at least one model"),
        ((Y, {"a": LAW, "b": Stable([1.5])}), ValueError, r"forecasts\['b'\] has 1 laws"),
        ((Y, Stable(1.5, scale=SCALES[:, None])), ValueError, r"the shape \(1000, 1\)"),
        ((Y, stats.t(3, scale=SCALES - 1)), ValueError, "gives NaN for .* first at index 0"),
        ((Y, SCALES), TypeError, "must be a continuous univariate law"),
        ((Y, stats.poisson(3)), TypeError, "with a method logpdf"),
        ((Y, Elliptical(1.5, np.eye(2))), TypeError, "univariate law"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        backtest(*arguments)


def test_models_are_ranked_and_told_apart():
    near = Stable(1.61, -0.3, scale=SCALES)
    models = {"fixed": Stable(1.6), "bounded": UNIFORM, "near": near, "true": LAW, "again": LAW}
    tests = backtest(Y, models)
    frame = tests.to_frame()
    assert list(tests) == list(models)
    assert tests["true"] == backtest(Y, LAW)
    assert frame.index[0] == tests.best
    assert frame.index[3:].tolist() == ["fixed", "bounded"]
    assert frame["log_score"].is_monotonic_decreasing
    assert (frame["pvalue"] < 0.05).tolist() == [False, False, False, True, True]
    assert frame.loc["fixed", "kupiec"] == tests["fixed"].kupiec.pvalue
    assert "significantly higher than fixed, bounded." in tests.summary()
    assert "cannot be told from" in tests.summary()
    assert "gave no density to" in tests["bounded"].summary()


def test_equally_good_models_are_seldom_told_apart_though_their_gaps_persist():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(150):
        y = np.convolve(rng.normal(size=509), np.full(10, 0.1**0.5), "valid")
        tests = backtest(y, {"above": Stable(2, loc=0.3), "below": Stable(2, loc=-0.3)})
        pvalues.append(tests.to_frame()["pvalue"].max())
    assert 0.02 <= np.mean(np.array(pvalues) < 0.05) <= 0.1


@pytest.mark.parametrize("alpha", [0.8, 1.5, 1.7])
def test_one_crash_does_not_hide_that_a_normal_law_is_worse(alpha):
    y = np.append(Stable(alpha).rvs(2000, rng=0), -1e4)
    tests = backtest(y, {"normal": Stable(2), "true": Stable(alpha)})
    assert tests.to_frame().loc["normal", "pvalue"] < 0.01


def test_saving():
    tests = backtest(Y, {"NaN": LAW, 250: UNIFORM})
    for restored in (from_json(tests.to_json()), pickle.loads(pickle.dumps(tests))):
        assert restored == tests
        assert hash(restored) == hash(tests)
        assert restored.summary() == tests.summary()
        assert restored[250].hits.to_dict() == tests[250].hits.to_dict()
    document = json.loads(tests["NaN"].to_json())
    assert document["kupiec"]["pvalue"] == tests["NaN"].kupiec.pvalue
    with pytest.raises(ValueError, match="damaged: the size of scores"):
        from_json(json.dumps(document | {"scores": [0]}))


def test_plots_show_values_quantiles_and_hits():
    test, (figure, axes) = backtest(Y, LAW), pyplot.subplots()
    assert test.plot(axes) is figure
    lines = {line.get_label(): line for line in axes.lines}
    assert_allclose(lines["forecast quantile"].get_ydata(), LAW.ppf(0.01))
    assert_array_equal(lines["hit"].get_xdata(), DAYS[test.hits])
    tests = backtest([0, 1e300, -1], {"_a": Stable(1.5), "$b": UNIFORM})
    for drawn, panels in ((test.plot(), 2), (tests.plot(), 3)):
        drawn.canvas.draw()
        assert len(drawn.axes) == panels
    pyplot.close("all")
