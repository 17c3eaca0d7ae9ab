"""`levy_stable` against SciPy's, and inside SciPy's own tools."""

import pickle

import numpy as np
import pytest
from alphastable import FitWarning, Stable, fit
from alphastable.compat import levy_stable
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

X = np.array([-4.0, 0.5, 3.0, 20.0])
LAWS = [(1.5, 0.5, 1, 2), (0.7, -0.3, -1, 3), (1, 0.6, 2, 5), (2, 0, 1, 2)]


@pytest.fixture(params=[0, 1], ids=["S0", "S1"])
def param(request, monkeypatch):
    for dist in (levy_stable, stats.levy_stable):
        monkeypatch.setattr(dist, "parameterization", f"S{request.param}")
    return request.param


def test_it_is_an_rv_continuous_in_s1():
    assert isinstance(levy_stable, stats.rv_continuous)
    assert (levy_stable.parameterization, levy_stable.shapes) == ("S1", "alpha, beta")
    assert_allclose(levy_stable.pdf(X, 0.5, 1, 0.25, 2), stats.levy.pdf(X, 0.25, 2), rtol=1e-12)


@pytest.mark.usefixtures("param")
@pytest.mark.parametrize("law", LAWS)
def test_conventions_are_scipys(law):
    assert_allclose(levy_stable.pdf(X, *law), stats.levy_stable.pdf(X, *law), rtol=1e-6)
    assert_allclose(levy_stable.cdf(X, *law), stats.levy_stable.cdf(X, *law), rtol=1e-6)
    theirs = stats.levy_stable.rvs(*law, size=3000, random_state=0)
    assert stats.kstest(theirs, levy_stable.cdf, args=law).pvalue > 0.001


@pytest.mark.usefixtures("param")
@pytest.mark.parametrize("law", LAWS)
def test_every_method_describes_one_law(law):
    frozen = levy_stable(*law)
    pdf, cdf = frozen.pdf(X), frozen.cdf(X)
    assert_allclose(np.exp(frozen.logpdf(X)), pdf, rtol=1e-11)
    assert_allclose(np.exp(frozen.logcdf(X)), cdf, rtol=1e-11)
    assert_allclose(np.exp(frozen.logsf(X)), frozen.sf(X), rtol=1e-11)
    assert_allclose(frozen.sf(X) + cdf, 1, rtol=1e-12)
    assert_allclose(frozen.ppf(cdf[:3]), X[:3], rtol=1e-9)
    assert_allclose(frozen.isf(frozen.sf(X)), X, rtol=1e-9)
    assert_allclose(frozen.cdf([frozen.median(), *frozen.interval(0.9)]), [0.5, 0.05, 0.95])
    assert_allclose(levy_stable.nnlf(law, X), -np.log(pdf).sum(), rtol=1e-11)
    mean_within = integrate.quad(lambda x: x * frozen.pdf(x), -3, 7)[0]
    assert_allclose(frozen.expect(lb=-3, ub=7), mean_within, rtol=1e-8)
    assert stats.kstest(frozen.rvs(3000, random_state=0), frozen.cdf).pvalue > 0.001


def test_frozen_laws_keep_their_parameterization(monkeypatch):
    before = levy_stable(0.5, 1)
    monkeypatch.setattr(levy_stable, "parameterization", "S0")
    during = [levy_stable(0.5, 1), levy_stable.freeze(alpha=0.5, beta=1)]
    monkeypatch.undo()
    assert before.support() == (0, np.inf)
    for frozen in [*during, pickle.loads(pickle.dumps(during[0]))]:
        assert frozen.parameterization == "S0"
        assert_allclose([frozen.a, frozen.support()[0]], -1)
        assert_allclose(frozen.cdf(X), before.cdf(X + 1), rtol=1e-12)
    before.parameterization = "S0"
    assert before.cdf(1) == during[0].cdf(1)
    assert levy_stable.parameterization == "S1"
    before.parameterization = "S2"
    with pytest.raises(RuntimeError, match="'S2'"):
        before.pdf(0)


def test_moments(param):
    assert_allclose(levy_stable.stats(2, 0, 1, 3, moments="mvsk"), [1, 18, 0, 0])
    mean, variance = levy_stable.stats([1.5, 0.8], 0.5, loc=1, scale=2)
    assert_allclose(mean, [1 if param else 2, np.nan])
    assert_array_equal(variance, np.inf)
    assert_allclose(levy_stable.entropy(1, 0, scale=2), stats.cauchy.entropy(scale=2))


@pytest.mark.usefixtures("param")
@pytest.mark.parametrize("order", range(9))
def test_only_the_normal_law_has_higher_moments(order):
    moments = levy_stable.moment(order, [2, 1.9, 1.2, 1.5], [0.5, 0, 0, 1], loc=1, scale=3)
    assert_allclose(moments[0], stats.norm.moment(order, 1, 3 * np.sqrt(2)), rtol=1e-12)
    assert_array_equal(np.isfinite(moments[1:]), order < 2)
    assert np.isfinite(levy_stable(1.9, 0).moment(order)) == (order < 2)


def test_an_expectation_that_diverges():
    assert np.isnan(levy_stable.expect(args=(0.8, 0.5)))
    assert levy_stable(0.8, 0).expect(lb=0) == np.inf
    assert levy_stable(1, 0.5).expect(ub=3, conditional=True) == -np.inf
    assert_allclose(levy_stable(1.01, 0.5, loc=2).expect(), 2, rtol=1e-9)
    # E|X| = 2 gamma(1 - 1 / alpha) / pi.
    assert_allclose(levy_stable(1.1, 0).expect(lb=0), special.gamma(1 - 1 / 1.1) / np.pi)
    assert_allclose(levy_stable(2, 0).expect(lb=20), np.exp(-100) / np.sqrt(np.pi))
    assert_allclose(levy_stable(2, 0).expect(np.square), 2)


@pytest.mark.usefixtures("param")
def test_entropy():
    assert_allclose(levy_stable.entropy(0.5, 1, scale=2), stats.levy.entropy(scale=2))
    assert_allclose(levy_stable.entropy(2, 0), stats.norm.entropy(scale=np.sqrt(2)))
    # In S1 the body of the second law lies at -3,183.
    for law in (Stable(0.2, 0.3), Stable(1.0001, 0.5)):
        terms = -law.logpdf(law.rvs(100_000, rng=0))
        error = levy_stable.entropy(law.alpha, law.beta) - terms.mean()
        assert abs(error) < 4 * stats.sem(terms)


def test_scipys_settings_can_be_read():
    theirs = vars(type(stats.levy_stable))
    settings = [name for name in theirs if name[0] != "_" and not callable(theirs[name])]
    assert "quad_eps" in settings
    assert [getattr(levy_stable, name) for name in settings] == [theirs[n] for n in settings]


def test_broadcasting_and_invalid_arguments():
    values = levy_stable.pdf(X[:, None], [1, 2.5, 1], 0, scale=[2, 1, -1])
    assert_allclose(values[:, 0], stats.cauchy.pdf(X, scale=2), rtol=1e-12)
    assert np.isnan(values[:, 1:]).all()
    assert_array_equal(levy_stable.ppf([-1, 0, 1, 2], 1.5, 0), [np.nan, -np.inf, np.inf, np.nan])
    assert isinstance(levy_stable.cdf(x=0, alpha=1.5, beta=0), np.float64)
    assert np.isnan(levy_stable(3, 0).support()).all()
    with pytest.raises(ValueError, match="Domain error"):
        levy_stable.rvs(1, 2)


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
def test_random_state(make):
    source = make(1)
    first, second = (levy_stable.rvs(1.5, 0, size=3, random_state=source) for _ in range(2))
    assert_array_equal(first, levy_stable.rvs(1.5, 0, size=3, random_state=make(1)))
    assert not np.isin(first, second).any()
    assert np.ndim(levy_stable.rvs(1, 0.5, random_state=source)) == 0
    assert levy_stable.rvs([1, 1.5], 0.5, scale=[[1], [2], [3]], random_state=1).shape == (3, 2)
    assert levy_stable.rvs([[1], [1.5]], 0.5, size=(2, 4), random_state=1).shape == (2, 4)


@pytest.mark.parametrize(
    ("keywords", "pinned"),
    [
        ({}, {}),
        ({"f0": 1, "loc": 5}, {"alpha": 1}),
        ({"fbeta": 0, "floc": 1}, {"beta": 0, "loc": 1}),
        ({"fix_alpha": 1.4, "f1": 0.2, "fscale": 2}, {"alpha": 1.4, "beta": 0.2, "scale": 2}),
    ],
)
def test_fit(param, keywords, pinned):
    y = Stable(1.5, 0.5, loc=1, scale=2, param=param).rvs(500, rng=0)
    estimates, result = levy_stable.fit(y, **keywords), fit(y, param=param, **pinned)
    assert estimates == tuple(result.params[name] for name in ("alpha", "beta", "loc", "scale"))
    assert_allclose(levy_stable.nnlf(estimates, y), -result.loglik, rtol=1e-10)


def test_fit_refuses_what_scipys_does():
    y = Stable(1.5).rvs(100, rng=0)
    with pytest.raises(TypeError, match="fgamma"):
        levy_stable.fit(y, fgamma=1)
    with pytest.raises(TypeError, match="at most 2"):
        levy_stable.fit(y, 1, 0, 0)
    with pytest.raises(ValueError, match="f0 and falpha"):
        levy_stable.fit(y, f0=1, falpha=1)
    with pytest.raises(ValueError, match="nothing to fit"):
        levy_stable.fit(y, f0=1, f1=0, floc=0, fscale=1)
    for spoilt in ([*y, np.nan], [*y, np.inf], np.ma.masked_greater(y, 1)):
        with pytest.raises(ValueError, match=r"^The data contains non-finite values\.$"):
            levy_stable.fit(spoilt)


def test_a_start_comes_with_no_warning():
    y = np.append(Stable(1.5).rvs(300, rng=0), np.zeros(200))
    with pytest.warns(FitWarning, match="ties"):
        expected = fit(y, "quantile", param=1).params
    assert levy_stable._fitstart(y) == tuple(expected.values())


def test_censored_data_go_to_the_generic_fit():
    y = stats.cauchy.rvs(1, 2, size=300, random_state=0)
    data = stats.CensoredData.right_censored(np.minimum(y, 6), y > 6)
    assert_allclose(levy_stable.fit(data, f0=1, f1=0)[2:], stats.cauchy.fit(data), rtol=1e-3)


def test_probplot():
    y = levy_stable.rvs(1.8, 0.3, size=200, random_state=0)
    quantiles, _ = stats.probplot(y, sparams=(1.8, 0.3), dist=levy_stable, fit=False)
    positions, _ = stats.probplot(y, dist="uniform", fit=False)
    assert_allclose(Stable(1.8, 0.3, param=1).cdf(quantiles), positions, rtol=1e-9)


def test_goodness_of_fit():
    def pvalue(y):
        return stats.goodness_of_fit(levy_stable, y, n_mc_samples=49, random_state=0).pvalue

    assert pvalue(levy_stable.rvs(1.5, 0.3, size=300, random_state=0)) > 0.05
    assert pvalue(stats.dweibull.rvs(3, size=300, random_state=0)) < 0.05


@pytest.fixture
def family():
    if not hasattr(stats, "make_distribution"):
        pytest.skip("this release of SciPy has no make_distribution")
    return stats.make_distribution(levy_stable)


def test_moments_in_scipys_new_interface(family, param):
    alpha, inf, nan = np.array([1.2, 1.5, 2.0]), np.inf, np.nan
    law = family(alpha=alpha, beta=0.5)
    mean = (param - 1) * 0.5 * np.tan(np.pi * alpha / 2)
    assert_allclose((3 * law + 1).mean(), 3 * mean + 1)
    assert_allclose((3 * law + 1).variance(), [inf, inf, 18])
    moments = [[1, 1, 1], [inf, inf, 2], [nan, nan, 0], [nan, nan, 12], [nan, nan, 120]]
    assert_allclose([law.moment(n) for n in (0, 2, 3, 4, 6)], moments)
    assert_allclose([law.skewness(), law.kurtosis()], [[nan, nan, 0], [nan, nan, 3]])
    assert_array_equal(family(alpha=0.7, beta=[-1, 0.5, 1]).mean(), [-inf, nan, inf])


def test_an_invalid_shape_gives_nan_in_scipys_new_interface(family, param):
    law, nan = Stable(1.5, 0.5, param=param), np.nan
    mixed = family(alpha=[1.5, 2.5, 0, nan, 2], beta=[0.5, 0, 0, 0, -2])
    alone = family(alpha=3, beta=0)
    names = {"ccdf": "sf", "logccdf": "logsf", "icdf": "ppf", "iccdf": "isf"}
    functions = ["pdf", "logpdf", "cdf", "logcdf", *names]
    names["variance"] = "var"
    for name in [*functions, "mean", "variance", "median", "entropy"]:
        at = [0.3] * (name in functions)
        right = getattr(law, names.get(name, name))(*at)
        assert_allclose(getattr(mixed, name)(*at), [right, nan, nan, nan, nan], rtol=1e-12)
        assert np.isnan(getattr(alone, name)(*at))
    assert np.isnan([alone.sample(), alone.skewness(), alone.moment(6), *alone.support()]).all()
    draws = mixed.sample(2000, rng=0)
    assert np.isnan(draws[:, 1:]).all()
    assert stats.kstest(draws[:, 0], law.cdf).pvalue > 0.001
