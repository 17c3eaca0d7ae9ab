"""Intervals by each method, and likelihood-ratio tests."""

import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from alphastable import (
    Elliptical,
    Mixture,
    Spectral,
    Stable,
    fit,
    fit_elliptical,
    fit_many,
    fit_mixture,
    fit_spectral,
    from_json,
)
from known import NAMES, log_returns, polished, table
from numpy.testing import assert_allclose
from scipy import stats

MODELS = json.loads((Path(__file__).parents[1] / "reference" / "models.json").read_text())
CRITICAL = stats.chi2.ppf(0.95, 1)


def test_the_reference_intervals(shared_data):
    returns = 100 * log_returns(table(shared_data, "axp_mrk_adjclose_2000_2004", 1))
    result = fit(returns[:250])
    ours, theirs = result.conf_int(), MODELS["AXP, first 250: intervals"]
    for name in ("alpha", "beta", "scale"):
        assert_allclose(ours[name], theirs[name], atol=5e-4)
    assert ours["loc"][0] == pytest.approx(theirs["loc"][0], abs=5e-4)
    assert "[1.8764, 2.0000]" in result.summary()

    # The table's upper end for loc is that of the normal laws alone. By SciPy's density, a skewed
    # law there is well inside the critical value, and one at our end is just on it.
    def statistic(loc):
        law = fit(result.data, loc=loc).dist.to_param(1)
        return 2 * (result.loglik - stats.levy_stable.logpdf(result.data, *law._law[:4]).sum())

    assert statistic(theirs["loc"][1]) == pytest.approx(2.717, abs=2e-3)
    assert statistic(ours["loc"][1]) == pytest.approx(CRITICAL, abs=2e-3)


@pytest.mark.parametrize(
    ("law", "n", "options"),
    [
        (Stable(1.5, 0.4, loc=3, scale=2), 300, {}),
        (Stable(1.5, 0.4), 300, {"param": 1}),
        (Stable(0.65, 0.5), 150, {}),
        (Stable(0.8, 1), 100, {}),
        (Stable(1.8, 0.9), 150, {}),
        (Stable(1.3), 60, {"beta": 0, "method": "em"}),
        (Stable(1.3).truncate(-6, 9), 500, {"bounds": (-6, 9), "beta": 0}),
        (Stable(1.6, 0.3), 30_000, {}),
    ],
)
def test_at_each_end_the_likelihood_ratio_is_critical(law, n, options):
    y = law.rvs(n, rng=1)
    result = fit(y, **options)
    for name, ends in result.conf_int().items():
        if name in options:
            assert np.isnan(ends).all()
            continue
        assert ends[0] <= result.params[name] <= ends[1]
        for end in ends:
            statistic = 2 * (result.loglik - fit(y, **options, **{name: end}).loglik)
            if (name, abs(end)) in (("alpha", 2), ("beta", 1)):
                assert statistic <= CRITICAL
            elif name == "beta" and (result.params["beta"], law.alpha) == (1, 0.8):
                # No value lies in the short tail, so the rule of three applies.
                assert statistic == pytest.approx(-2 * np.log(0.05), abs=0.03)
                assert result.lr_test(beta=end).pvalue == pytest.approx(0.05, abs=1e-3)
            else:
                assert statistic == pytest.approx(CRITICAL, abs=0.03)


def test_beta_is_covered_where_samples_often_lack_a_short_tail():
    results = fit_many(Stable(0.8, 0.9).rvs((100, 400), rng=0))
    assert np.mean([result.params["beta"] == 1 for result in results]) > 0.05
    low, high = np.transpose([result.conf_int()["beta"] for result in results])
    assert np.mean((low <= 0.9) & (high >= 0.9)) >= 0.92


def test_an_end_is_that_of_a_general_optimiser():
    y = Stable(1.4, -0.5).rvs(200, rng=2)
    result = fit(y)
    alpha = result.conf_int(0.9)["alpha"][0]
    rest = np.array([result.params[name] for name in NAMES[1:]])
    best = polished(
        lambda p: Stable(alpha, p[0], loc=p[1], scale=p[2]).logpdf(y).sum(), rest, [0.05] * 3
    )
    assert 2 * (result.loglik - best) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)


def test_the_normal_law_has_its_closed_form():
    y = np.random.default_rng(3).normal(size=40)
    reach = y.std() * np.sqrt(np.expm1(CRITICAL / 40))
    intervals = fit(y, alpha=2).conf_int()
    assert_allclose(intervals["loc"], y.mean() + np.array([-reach, reach]), atol=1e-5)
    assert intervals["beta"] == (-1, 1)


def test_weights_count_as_repeats():
    y = Stable(1.5).rvs(100, rng=4)
    weighted, repeated = fit(y, weights=np.full(100, 3)).conf_int(), fit(np.repeat(y, 3)).conf_int()
    assert_allclose(list(weighted.values()), list(repeated.values()), atol=1e-4)


def test_the_location_in_s1_is_unbounded_if_alpha_may_be_one():
    assert fit(Stable(1, 0.6).rvs(200, rng=0), param=1).conf_int()["loc"] == (-np.inf, np.inf)


@pytest.mark.parametrize("shape", [(1.9, 0.5), (1.95, 0), (0.7, 1), (2, 0)])
def test_intervals_cover_next_to_the_bounds(shape):
    law = Stable(*shape)
    intervals = [result.conf_int() for result in fit_many(law.rvs((200, 400), rng=5))]
    for name in NAMES:
        assert np.mean([i[name][0] <= getattr(law, name) <= i[name][1] for i in intervals]) >= 0.92


@pytest.mark.parametrize("method", ["ml", "quantile", "cf", "ustat"])
def test_the_bootstrap_agrees_with_wald_in_a_regular_case(method):
    result = fit(Stable(1.3).rvs(1000, rng=6), method, beta=0)
    wald, simulated = (result.conf_int(0.8, way, n_boot=300) for way in ("wald", "bootstrap"))
    for name, error in result.stderr.items():
        assert_allclose(simulated[name], wald[name], atol=0.4 * np.nan_to_num(error))
    assert result.conf_int(0.8, "bootstrap", n_boot=300)["alpha"] == simulated["alpha"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit_mixture(Mixture([Stable(1.4, loc=x) for x in (-6, 6)]).rvs(600, rng=7), 2),
        lambda: fit_elliptical(Elliptical(1.4, [[1, 0.5], [0.5, 1]]).rvs(600, rng=7)),
    ],
)
def test_the_bootstrap_serves_other_models(make):
    result = make()
    wald, simulated = (result.conf_int(0.68, way, n_boot=99) for way in (None, "bootstrap"))
    for name, error in result.stderr.items():
        assert np.all(np.nan_to_num(np.abs(np.subtract(simulated[name], wald[name])) / error) < 0.7)
        assert np.array_equal(np.isnan(simulated[name]), np.isnan(wald[name]))


def test_profiles_and_tests_need_a_likelihood():
    result = fit(Stable(1.5).rvs(200, rng=0), "quantile")
    with pytest.raises(ValueError, match=r"needs a likelihood fit.*try method='bootstrap'"):
        result.conf_int(method="profile")
    with pytest.raises(ValueError, match="lr_test needs a likelihood fit"):
        result.lr_test(alpha=2)


def test_the_bootstrap_gives_a_spectral_fit_its_only_intervals():
    law = Spectral(1.4, [1, 2, 0.5])
    intervals = fit_spectral(law.rvs(1000, rng=8), 3, "cf").conf_int(method="bootstrap", n_boot=49)
    low, high = intervals["masses"]
    assert np.all((low >= 0) & (low < law.masses) & (law.masses < high) & (high - low < law.masses))


def test_no_interval_leaves_its_range():
    result = fit_elliptical(Elliptical(1.2, [[1, 0.5], [0.5, 1]]).rvs(20, rng=0))
    assert np.all(result.conf_int()["dispersion"][0].diagonal() > 0)
    for method, seed in itertools.product(("profile", "wald", "bootstrap"), (3, 4)):
        intervals = fit(Stable(1.5).rvs(25, rng=seed)).conf_int(0.9999, method, n_boot=19)
        if (method, seed) == ("wald", 3):
            # This beta ends on its bound, where it has no standard error.
            assert np.isnan(intervals["beta"]).all()
        else:
            assert -1 <= intervals["beta"][0] < intervals["beta"][1] <= 1
        assert 0 <= intervals["alpha"][0] < intervals["alpha"][1] <= 2
        assert intervals["scale"][0] >= 0


def test_an_interior_pin_is_tested_by_the_chi_square_law():
    y = Stable(1.5, 0.3).rvs(500, rng=9)
    result = fit(y)
    for pins in ({"beta": 0}, {"alpha": 1.4, "loc": 0.1}):
        test = result.lr_test(**pins)
        assert test.statistic == pytest.approx(2 * (result.loglik - fit(y, **pins).loglik))
        assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, len(pins)), rel=1e-9)
        assert from_json(test.to_json()) == pickle.loads(pickle.dumps(test)) == test
    assert result.lr_test(alpha=2, n_boot=99).pvalue == 0.01


@pytest.mark.parametrize(
    ("law", "pins"),
    [(Stable(2), {"alpha": 2}), (Stable(1.5, 1), {"beta": 1}), (Stable(1.5), {"beta": 0})],
)
def test_a_test_holds_its_level(law, pins):
    results = fit_many(law.rvs((100, 400), rng=10))
    pvalues = [result.lr_test(n_boot=19, rng=i, **pins).pvalue for i, result in enumerate(results)]
    assert 0.02 <= np.mean(np.less_equal(pvalues, 0.05)) <= 0.08


@pytest.mark.parametrize(
    ("pins", "error", "message"),
    [
        ({}, ValueError, "needs a pin"),
        ({"beta": 0.5}, ValueError, "beta was pinned in the fit"),
        ({"gamma": 1}, TypeError, "not a parameter"),
        ({"alpha": 3}, ValueError, "alpha must be in"),
    ],
)
def test_pins_that_cannot_be_tested(pins, error, message):
    with pytest.raises(error, match=message):
        fit(Stable(1.5).rvs(100, rng=0), beta=0).lr_test(**pins)
