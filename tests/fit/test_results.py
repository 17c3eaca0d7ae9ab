"""What a result derives from its fit: intervals, statistics, p-values and reports."""

import dataclasses

import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Stable, fit, fit_elliptical, fit_many, fit_mixture
from known import assert_follows
from scipy import stats

LAW = Stable(1.5, 0.3, loc=1, scale=2)


@pytest.fixture(scope="module")
def result():
    return fit(LAW.rvs(300, rng=0), name="<b>")


def test_intervals_and_criteria(result):
    for name, interval in result.conf_int(0.9, "wald").items():
        expected = stats.norm.interval(0.9, result.params[name], result.stderr[name])
        assert interval == pytest.approx(expected)
    assert result.conf_int(1 - 1e-15, "wald")["beta"][1] == 1
    assert result.aic == pytest.approx(8 - 2 * result.loglik)
    assert result.bic == pytest.approx(4 * np.log(300) - 2 * result.loglik)
    with pytest.raises(ValueError, match=r"level must be in \(0, 1\), got 95"):
        result.conf_int(95)


def test_intervals_cover():
    results = fit_many(LAW.rvs((1000, 1000), rng=1))
    intervals = [result.conf_int() for result in results]
    for name in intervals[0]:
        covered = [i[name][0] <= getattr(LAW, name) <= i[name][1] for i in intervals]
        assert 0.93 <= np.mean(covered) <= 0.97


def test_statistics_agree_with_scipy():
    y = np.random.default_rng(2).normal(size=200)
    result = fit(y, alpha=2, beta=0, loc=0.1, scale=np.sqrt(0.5))
    for name in ("ks", "ad"):
        known = {"loc": 0.1, "scale": 1}
        peer = stats.goodness_of_fit(
            stats.norm, y, known_params=known, statistic=name, n_mc_samples=1
        )
        assert getattr(result, name) == pytest.approx(peer.statistic, rel=1e-9)


def test_a_result_is_immutable(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.loglik = 0
    for array in (result.data, result.trace, result.cov):
        assert not array.flags.writeable
    result.params["alpha"] = 0
    assert result.params["alpha"] > 0


def test_reports_state_the_form_and_the_estimates(result):
    for report in (result.summary(), result._repr_html_(), repr(result)):
        assert "param=0" in report
    assert f"<td>{result.params['alpha']:.4f}</td>" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "param=1" in fit(result.data, param=1).summary()


@pytest.mark.parametrize("options", [{}, {"method": "quantile", "beta": 0.3}])
def test_pvalues_are_uniform_on_stable_data(options):
    results = fit_many(LAW.rvs((100, 60), rng=3), **options)
    tests = [result.gof(39, rng=seed) for seed, result in enumerate(results)]
    # Spreading each of the 40 possible p-values over its cell makes them continuous.
    jitter = np.random.default_rng(4).uniform(0, 1 / 40, len(tests))
    assert_follows([test.ks_pvalue for test in tests] - jitter, "uniform")
    assert_follows([test.ad_pvalue for test in tests] - jitter, "uniform")


def test_pvalues_are_small_on_students_t():
    test = fit(np.random.default_rng(5).standard_t(4, 5000)).gof(199)
    assert test.ad_pvalue <= 0.01
    assert test.ks_pvalue <= 0.05


def test_pvalues_allow_for_the_estimation():
    y = np.random.default_rng(6).normal(size=200)
    peer = stats.goodness_of_fit(stats.norm, y, statistic="ad", random_state=6)
    assert fit(y, alpha=2, beta=0).gof(999).ad_pvalue == pytest.approx(peer.pvalue, abs=0.05)


def test_pvalues_with_pins_bounds_and_weights():
    y = LAW.truncate(-3, 9).rvs(400, rng=7)
    assert fit(y, alpha=1.5, bounds=(-3, 9)).gof(49).ad_pvalue > 0.02
    assert fit(y, alpha=0.7, beta=0).gof(49).ad_pvalue == 0.02
    weighted, repeated = fit(y, "cf", weights=[2] * 400), fit(np.repeat(y, 2), "cf")
    assert weighted.gof(19).ks_pvalue == repeated.gof(19).ks_pvalue
    with pytest.raises(ValueError, match="whole numbers"):
        fit(y, weights=[0.5] * 400).gof()


def test_pvalues_of_mixtures():
    y = Mixture([Stable(1.6, loc=loc) for loc in (-8, 8)]).rvs(300, rng=8)
    result = fit_mixture(y, 2, n_init=2)
    assert result.ks == pytest.approx(stats.kstest(y, result.dist.cdf).statistic)
    assert result.gof(19).ad_pvalue > 0.05
    assert fit_mixture(y, 1).gof(19).ad_pvalue == 0.05


@pytest.mark.parametrize("method", ["em", "projection"])
def test_gof_of_an_elliptical_fit_is_of_its_radii(method):
    result = fit_elliptical(Elliptical(1.5, np.eye(3)).rvs(500, rng=9), method)
    law = result.dist
    white = np.linalg.solve(np.linalg.cholesky(law.dispersion), (result.data - law.loc).T)
    radii = np.linalg.norm(white, axis=0)
    assert result.ks == pytest.approx(stats.kstest(radii, law.radius.cdf).statistic)
    assert result.gof(19).ad_pvalue > 0.05
    assert result.notes == ()
    students = stats.multivariate_t(np.zeros(10), df=4).rvs(1000, random_state=0)
    wrong = fit_elliptical(students, method)
    assert wrong.gof(19).ad_pvalue == 0.05
    assert "The radii fit badly" in wrong.notes[0]
    assert "The radii fit badly" in wrong.summary()


def test_other_multivariate_fits_have_no_gof():
    with pytest.raises(ValueError, match="univariate or elliptical"):
        fit_mixture(Elliptical(1.5, np.eye(2)).rvs(100, rng=9), 1, "elliptical").gof()
