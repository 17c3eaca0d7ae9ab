"""The entropy and Fisher's information."""

import math

import numpy as np
import pytest
from alphastable import Stable, fit
from alphastable.compat import levy_stable
from numpy.testing import assert_allclose, assert_array_equal

GAMMA = np.euler_gamma


@pytest.mark.parametrize(
    ("alpha", "beta", "entropy"),
    [
        (1.5, 0, 2.0694485051346244),
        (1, 1, 2.37263644000448182),
        (1, 0, math.log(4 * math.pi)),
        (2, 0.3, math.log(4 * math.pi * math.e) / 2),
        (0.5, -1, (1 + 3 * GAMMA + math.log(16 * math.pi)) / 2),
    ],
)
def test_known_entropies(alpha, beta, entropy):
    assert Stable(alpha, beta).entropy() == pytest.approx(entropy, rel=1e-13)
    scales = np.array([1e-200, 3])
    laws = Stable(alpha, beta, loc=5, scale=scales, param=1)
    assert_allclose(laws.entropy(), entropy + np.log(scales), rtol=1e-13)
    assert levy_stable.entropy(alpha, beta, scale=3) == pytest.approx(entropy + math.log(3), 1e-13)


def test_the_entropy_as_alpha_vanishes():
    """|X|^-alpha becomes exponential, and the sign a toss of a fair coin, or no toss."""
    alpha = np.array([1e-4, 1e-7])
    one_sided = 1 + GAMMA + GAMMA * (1 / alpha - 1) - np.log(alpha)
    assert_allclose(Stable(alpha, 1).entropy(), one_sided, rtol=0, atol=1e-3)
    assert_allclose(Stable(alpha).entropy(), one_sided + math.log(2), rtol=0, atol=1e-3)


@pytest.mark.parametrize("beta", [-1, 0, 0.6])
def test_the_entropy_is_continuous_where_a_series_takes_over(beta):
    assert_allclose(*Stable([np.nextafter(0.007, 0), 0.007], beta).entropy(), rtol=1e-11)


def by_trapezoids(law, width):
    """The entropy and the information, from the public density and score on an even grid."""
    t = np.arange(-45 / law.alpha, 45 / law.alpha, 0.02)
    x = width * np.sinh(t)
    logpdf = law.logpdf(x)
    weights = np.exp(logpdf) * width * np.cosh(t) * 0.02
    kept = weights > 0
    scores = law.score(x[kept])
    return -weights[kept] @ logpdf[kept], scores.T * weights[kept] @ scores


@pytest.mark.parametrize(
    ("law", "width"),
    [
        (Stable(1.5, 0.5, scale=3), 1),
        (Stable(1.2, -0.7, scale=0.5, param=1), 1),
        (Stable(1, 0.4), 1),
        (Stable(1.9999, 0.9), 1),
        (Stable(0.8, 0.99), 0.3),
        (Stable(0.6, -0.5, loc=-math.tan(0.3 * math.pi), scale=2), 0.1),
        (Stable(0.3, 0.5, param=1), 1e-6),
    ],
    ids=repr,
)
def test_against_sums_over_the_public_score(law, width):
    entropy, information = by_trapezoids(law, width)
    assert law.entropy() == pytest.approx(entropy, rel=1e-11)
    sizes = np.sqrt(np.diag(information))
    assert_allclose((law.fisher_information() - information) / np.outer(sizes, sizes), 0, atol=1e-8)


def test_the_information_of_the_cauchy_law():
    """The closed forms of Matsui and Takemura (2006)."""
    shift = GAMMA + math.log(2) - 1
    ours = Stable(1).fisher_information()
    assert_allclose(np.diag(ours)[[0, 2, 3]], [(math.pi**2 / 6 + shift**2) / 2, 0.5, 0.5], 1e-9)
    assert ours[0, 3] == pytest.approx(-shift / 2, rel=1e-9)
    assert_array_equal(ours[[0, 0, 1, 2], [1, 2, 3, 3]], 0)


def test_the_information_on_a_bound():
    nan, inf = math.nan, math.inf
    normal = [[inf, nan, nan, nan], [nan, 0, 0, 0], [nan, 0, 1 / 8, 0], [nan, 0, 0, 1 / 2]]
    assert_allclose(Stable(2, 0.5, scale=2).fisher_information(), normal)
    # The Levy law's scores are polynomials in 1 / x, which follows the chi-square law.
    levy = Stable(0.5, 1, param=1).fisher_information()
    assert_allclose(levy[2:, 2:], [[21 / 2, 3 / 2], [3 / 2, 1 / 2]], rtol=1e-9)
    assert_array_equal(levy[1], [nan, inf, nan, nan])
    free = np.ix_([0, 2, 3], [0, 2, 3])
    for alpha in (0.8, 1, 1.7):
        on, near = Stable(alpha, [-1, -1 + 1e-13]).fisher_information()
        assert_allclose(on[free], near[free], rtol=1e-7)
        assert near[1, 1] > 1e8


def test_the_information_predicts_the_standard_errors():
    law, n = Stable(1.4, 0.4, loc=1, scale=2, param=1), 200_000
    predicted = np.sqrt(np.diag(np.linalg.inv(law.fisher_information())) / n)
    assert_allclose([*fit(law.rvs(n, rng=0), param=1).stderr.values()], predicted, rtol=0.04)


def test_shapes_and_limits():
    assert Stable([[1.2], [1.8]], scale=[1, 2, 3]).fisher_information().shape == (2, 3, 4, 4)
    assert Stable([]).entropy().shape == (0,)
    assert np.isfinite(Stable(0.02, 0.5).fisher_information()).all()
    assert_array_equal(np.isnan(Stable(1, 0.5, param=1).fisher_information()[:, 3]), [1, 0, 0, 0])
    with pytest.raises(ValueError, match=r"alpha must be at least 0\.02 .* got 0\.01"):
        Stable([1, 0.01]).fisher_information()
