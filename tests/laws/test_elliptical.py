"""Elliptical laws: draws, projections and boxes."""

import numpy as np
import pytest
from alphastable import ConvergenceWarning, Elliptical, Stable
from alphastable_rs import _native
from known import assert_follows, assert_has_cf, simd_level
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

D = np.array([[2.0, 0.6, -0.3], [0.6, 1.0, 0.2], [-0.3, 0.2, 0.5]])
LOC = np.array([1.0, -2.0, 0.5])
INF = np.inf


@pytest.mark.parametrize(
    ("dispersion", "message"),
    [
        ([[1, 0.5], [0.4, 1]], "not symmetric"),
        ([[1, 2], [2, 1]], "not positive definite"),
        ([[1, 1], [1, 1]], "not positive definite"),
        ([1, 2], "square matrix"),
        (np.ones((2, 3)), "square matrix"),
        ([[np.nan]], "finite"),
    ],
)
def test_an_invalid_dispersion_says_what_is_wrong(dispersion, message):
    with pytest.raises(ValueError, match=message):
        Elliptical(1.5, dispersion)


def test_densities_in_closed_form():
    x = np.random.default_rng(0).normal(size=(4, 5, 3)).astype(np.float32)
    assert_allclose(
        Elliptical(2, D, LOC).pdf(x), stats.multivariate_normal(LOC, 2 * D).pdf(x), 1e-11
    )
    assert_allclose(Elliptical(1, D, LOC).pdf(x), stats.multivariate_t(LOC, D, df=1).pdf(x), 1e-11)
    line = Elliptical(1.3, [[4.0]], 1.0).logpdf(x[..., :1])
    assert_allclose(line, Stable(1.3, loc=1, scale=2).logpdf(x[..., 0]), rtol=1e-12)
    paper = Elliptical(1.2, [[1, 0.5], [0.5, 1]]).pdf([5, 5])
    assert paper == pytest.approx(0.000816696657054574, rel=1e-11, abs=0)


def test_points_that_are_missing_infinite_or_misshapen():
    law = Elliptical(1.5, D)
    x = [[np.nan, 0, 0], [INF, -INF, 0], [INF, INF, INF]]
    assert_array_equal(law.pdf(x), [np.nan, 0, 0])
    assert_array_equal(law.cf(x), [np.nan, 0, 0])
    assert np.isfinite(law.logpdf([1e300, -1e300, 0]))
    with pytest.raises(ValueError, match="last axis of x must have length 3"):
        law.pdf([1, 2])
    with pytest.raises(ValueError, match="loc must be a number or 3 numbers"):
        Elliptical(1.5, D, [1, 2])


@pytest.mark.parametrize("level", _native.simd_levels())
@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.5, 2 - 1e-9, 2.0])
def test_draws_match_the_cf_and_the_projections(alpha, level):
    law = Elliptical(alpha, D, LOC)
    with simd_level(level):
        x = law.rvs(30_000, rng=1)
    for w in np.array([[0.5, 0, 0], [0.2, -0.4, 0.7]]):
        expected = np.exp(-((w @ D @ w) ** (alpha / 2)) + 1j * w @ LOC)
        assert law.cf(w) == pytest.approx(expected, rel=1e-13)
        assert law.project(w).cf(1.0) == pytest.approx(expected, rel=1e-13)
        assert_has_cf(x @ w, expected)
        assert_follows(x @ w, law.project(w).cdf)


def test_draws_in_many_dimensions_share_one_radius():
    x = Elliptical(1, np.eye(500)).rvs(2000, rng=2)
    assert_follows((x**2).mean(axis=1), stats.f(500, 1).cdf)


def test_marginals_and_projections():
    law = Elliptical(1.5, D, LOC)
    assert law.marginal([2, 0]) == Elliptical(1.5, [[0.5, -0.3], [-0.3, 2]], [0.5, 1])
    assert law.marginal(-1) == law.marginal([False, False, True]) == Elliptical(1.5, [[0.5]], 0.5)
    assert_allclose(law.project(1e200 * np.eye(3)).scale, 1e200 * np.sqrt(np.diag(D)))
    for indices in ([0, 0], [3], [], [0.5]):
        with pytest.raises(ValueError, match="indices must be"):
            law.marginal(indices)
    with pytest.raises(ValueError, match="w must not be zero"):
        law.project([0, 0, 0])


@pytest.mark.parametrize("alpha", [0.2, 1.0, 1.6, 2 - 1e-9, 2.0])
def test_an_orthant_has_the_normal_probability_whatever_alpha(alpha):
    correlation = D / np.sqrt(np.outer(np.diag(D), np.diag(D)))
    expected = 1 / 8 + np.arcsin(correlation[np.triu_indices(3, 1)]).sum() / (4 * np.pi)
    assert Elliptical(alpha, D, LOC).box_probability(LOC, INF) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("alpha", "peer"),
    [
        (2, stats.multivariate_normal(LOC[:2], 2 * D[:2, :2])),
        (1, stats.multivariate_t(LOC[:2], D[:2, :2], df=1)),
        (1.4, Elliptical(1.4, D[:2, :2], LOC[:2])),
    ],
)
def test_a_box_is_the_integral_of_the_density(alpha, peer):
    x, y = np.linspace(-1, 2, 129), np.linspace(-3, 0.5, 129)
    density = peer.pdf(np.stack(np.meshgrid(x, y), axis=-1))
    expected = integrate.simpson(integrate.simpson(density, x=x), x=y)
    found = Elliptical(alpha, D, LOC).box_probability([-1, -3, -INF], [2, 0.5, INF])
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_box_far_in_the_tail():
    # Far out, the density of the bivariate Cauchy law is 1 / (2 pi r^3).
    expected = (2 - np.sqrt(2)) / (2 * np.pi * 1e4)
    found = Elliptical(1, np.eye(2)).box_probability(1e4, INF, tol=1e-7)
    assert found == pytest.approx(expected, abs=1e-7)


def test_a_box_in_ten_dimensions_matches_simulation():
    law = Elliptical(1.3, 0.5 + 0.5 * np.eye(10))
    x = law.rvs(400_000, rng=3)
    share = np.all((x > -2) & (x < 4), axis=1).mean()
    assert law.box_probability(-2, 4, tol=2e-4) == pytest.approx(share, abs=4 * 0.5 / 632)


def test_boxes_that_need_no_integration():
    law = Elliptical(1, D, LOC)
    assert law.box_probability(-INF, INF) == 1
    assert law.box_probability([0, 1, 0], [1, 1, 1]) == 0
    assert law.box_probability([-INF, -3, -INF], [INF, -1, INF]) == pytest.approx(0.5, rel=1e-12)
    with pytest.raises(ValueError, match="lower must not exceed upper"):
        law.box_probability(1, 0)


def test_a_missed_tolerance_warns(monkeypatch):
    monkeypatch.setattr("alphastable._laws.box._MAX_WORK", 10_000)
    with pytest.warns(ConvergenceWarning, match="short of tol"):
        assert 0 < Elliptical(1.5, D).box_probability(-1, 1, tol=1e-14) < 1
