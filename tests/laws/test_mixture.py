"""Mixtures as laws."""

import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Stable
from known import assert_follows
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

WEIGHTS = np.array([0.2, 0.5, 0.3])
MIX = Mixture(
    [Stable(2, loc=-4), Stable(1, loc=1, scale=0.5), Stable(0.5, 1, loc=6, param=1)], WEIGHTS
)
# The t law stands for Cauchy's, whose far tails lose their digits in older SciPy.
PEERS = [stats.norm(-4, np.sqrt(2)), stats.t(1, 1, 0.5), stats.levy(6)]
X = np.array([-1e9, -30, -4, 0.3, 6.5, 40, 1e12])


@pytest.mark.parametrize("name", ["pdf", "cdf", "sf"])
def test_functions_are_weighted_sums(name):
    expected = WEIGHTS @ [getattr(peer, name)(X) for peer in PEERS]
    assert_allclose(getattr(MIX, name)(X), expected, rtol=1e-11)
    assert_allclose(np.exp(getattr(MIX, f"log{name}")(X)), expected, rtol=1e-10)
    assert type(getattr(MIX, name)(1)) is float


def test_logs_survive_underflow():
    mix = Mixture([Stable(2, loc=-1), Stable(2, loc=1), Stable(1)], [0.25, 0.75, 0])
    x = np.array([-500, 500])
    for name in ("logpdf", "logcdf"):
        logs = [getattr(stats.norm(loc, np.sqrt(2)), name)(x) for loc in (-1, 1)]
        expected = special.logsumexp(logs, b=[[0.25], [0.75]], axis=0)
        assert_allclose(getattr(mix, name)(x), expected, rtol=1e-12, atol=1e-15)
    assert mix.logcdf(20) == pytest.approx(-mix.sf(20), rel=1e-12, abs=0)
    assert_allclose(mix.predict_proba(x), [[1, 0, 0], [0, 1, 0]], atol=1e-100)


def test_ends_and_missing_points():
    x = [-np.inf, np.inf, np.nan]
    assert_array_equal(MIX.cdf(x), [0, 1, np.nan])
    assert_array_equal(MIX.logpdf(x), [-np.inf, -np.inf, np.nan])
    assert_array_equal(MIX.ppf([0, 1, np.nan]), x)
    assert_array_equal(MIX.predict(x), -1)
    half_lines = Mixture([Stable(0.5, 1, loc=loc, param=1) for loc in (2, 3)])
    assert half_lines.ppf(0) == 2
    assert half_lines.isf(1e-200) == np.inf
    with pytest.raises(ValueError, match="q must be"):
        MIX.ppf([0.5, 1.1])


@pytest.mark.parametrize(
    "mix",
    [
        MIX,
        Mixture([Stable(2, loc=-1e3), Stable(2, loc=1e3, scale=5)], [0.3, 0.7]),
        Mixture([Stable(1.7, 1), Stable(1.1, -0.3, scale=1e-6)], [1 - 1e-9, 1e-9]),
        Mixture([Stable(1.5)]),
        Mixture([Stable(1.5, 0.5, loc=-10), Stable(0.6, -0.4, loc=10)]),
        Mixture([Stable(1.2, loc=5), Stable(1.9, scale=1e-20)], [0.6, 0.4]),
        Mixture([Stable(2, scale=1e-200), Stable(1, scale=1e150)], [0.4, 0.6]),
    ],
)
@pytest.mark.parametrize("count", [45, 5000])
def test_quantiles_invert_the_tails(mix, count):
    body = np.linspace(0.11, 0.99, count)
    q = np.concatenate([np.logspace(-140, -1, 30), body, [0.3, 1 - 1e-12]])
    assert_allclose(mix.logcdf([mix.ppf(level) for level in q[:30]]), np.log(q[:30]), rtol=1e-10)
    assert_allclose(mix.logcdf(mix.ppf(q)), np.log(q), rtol=1e-10)
    assert_allclose(mix.logsf(mix.isf(q)), np.log(q), rtol=1e-10)


def test_posterior_is_bayes_rule():
    joint = WEIGHTS * np.column_stack([peer.pdf(X) for peer in PEERS])
    assert_allclose(MIX.predict_proba(X), joint / joint.sum(axis=1, keepdims=True), rtol=1e-10)
    assert_array_equal(MIX.predict(X), joint.argmax(axis=1))
    assert type(MIX.predict(0.0)) is int


def test_draws():
    draws = MIX.rvs((200, 300), rng=0)
    assert_follows(draws.ravel(), lambda x: WEIGHTS @ [peer.cdf(x) for peer in PEERS])
    assert_follows(draws[0], MIX.cdf)
    assert type(MIX.rvs(rng=0)) is float


def test_elliptical_components():
    laws = [Elliptical(2, np.eye(2), -3), Elliptical(1, [[2, 1], [1, 2]], [4, 0])]
    mix = Mixture(laws, [0.4, 0.6])
    x = mix.rvs((100, 200), rng=1)
    normal = stats.multivariate_normal([-3, -3], 2 * np.eye(2))
    cauchy = stats.multivariate_t([4, 0], [[2, 1], [1, 2]], df=1)
    assert_allclose(mix.pdf(x), 0.4 * normal.pdf(x) + 0.6 * cauchy.pdf(x), rtol=1e-10)
    assert_array_equal(mix.predict([[-3, -3], [4, 0]]), [0, 1])
    assert_follows((x @ [1, 2]).ravel(), Mixture([c.project([1, 2]) for c in laws], [0.4, 0.6]).cdf)
    with pytest.raises(TypeError, match="univariate"):
        mix.cdf([0, 0])


@pytest.mark.parametrize(
    ("components", "weights", "error", "message"),
    [
        ([], [], ValueError, "at least one"),
        ([Stable(1)] * 2, [0.5, 0.6], ValueError, "sum to 1"),
        ([Stable(1)] * 2, [-0.5, 1.5], ValueError, r"weights must be in \[0, 1\]"),
        ([Stable(1)] * 2, [1], ValueError, "2 numbers"),
        ([Stable([1, 2])], [1], ValueError, "scalar parameters"),
        ([Stable(1), Elliptical(1, [[1]])], None, TypeError, "all Stable or all Elliptical"),
        ([Elliptical(1, np.eye(d)) for d in (1, 2)], None, ValueError, "one dimension"),
    ],
)
def test_invalid_mixtures(components, weights, error, message):
    with pytest.raises(error, match=message):
        Mixture(components, weights)
