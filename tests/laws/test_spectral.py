"""Laws with a discrete spectral measure, and their fits."""

import math

import numpy as np
import pytest
from alphastable import FitWarning, Spectral, Stable, fit_spectral
from known import assert_follows, assert_has_cf, log_returns, table, textbook_cf
from numpy.testing import assert_allclose, assert_array_equal

MASSES = np.array([0.1, 0.4, 0.3, 0.2])
SPACE = np.array([[1, 0, 0], [0, 0.6, 0.8], [-0.6, 0, 0.8], [1, -2, 0.5]])
METHODS = ("ustat", "pairs", "ml", "quantile", "cf")


@pytest.mark.parametrize("alpha", [0.4, 0.99, 1.0, 1.3, 2.0])
@pytest.mark.parametrize(("directions", "loc"), [(None, [1, -2]), (SPACE, [1, -2, 0])])
def test_draws_cf_and_projections_agree_with_the_definition(alpha, directions, loc):
    law = Spectral(alpha, 3 * MASSES, directions, loc)
    x = law.rvs(30_000, rng=0)
    terms = [Stable(alpha, 1, scale=mass ** (1 / alpha), param=1) for mass in law.masses]
    for w in np.array([[0.3, -0.6, 0.2], [-0.2, -0.1, 0.4]])[:, : len(loc)]:
        factors = map(textbook_cf, terms, law.directions @ w)
        expected = np.exp(1j * w @ loc) * math.prod(factors)
        assert law.cf(w) == pytest.approx(expected, rel=1e-12)
        assert textbook_cf(law.project(w), 1.0) == pytest.approx(expected, rel=1e-12)
        assert_has_cf(x @ w, expected)
        assert_follows(x @ w, law.project(w).cdf)


def test_default_directions_lie_exactly_on_the_axes():
    assert_array_equal(Spectral(1.5, MASSES).directions, [[1, 0], [0, 1], [-1, 0], [0, -1]])
    x = Spectral(0.005, [1, 0, 0, 0]).rvs(2000, rng=1)
    assert np.isinf(x[:, 0]).any()
    assert_array_equal(x[:, 1], 0)


def test_shapes():
    law = Spectral(1.0, MASSES, SPACE)
    assert law.rvs().shape == (3,)
    assert law.rvs((2, 0)).shape == (2, 0, 3)
    assert law.cf(np.zeros((2, 5, 3))).tolist() == [[1] * 5] * 2
    assert law.project(np.eye(3)).scale[1] == pytest.approx(0.4 * 0.6 + 0.2 * 2)


@pytest.mark.parametrize(
    ("masses", "directions", "message"),
    [
        ([1, -1], None, "not negative"),
        ([0, 0], None, "a positive entry"),
        ([], None, "a positive entry"),
        ([1, 1], SPACE, r"shape \(2, d\)"),
        ([1], [[0, 0]], "must not be zero"),
    ],
)
def test_invalid_measures(masses, directions, message):
    with pytest.raises(ValueError, match=message):
        Spectral(1.5, masses, directions)


def test_a_degenerate_projection():
    with pytest.raises(ValueError, match="constant"):
        Spectral(1.5, [1, 0, 1, 0]).project([0, 1])


@pytest.mark.parametrize(
    ("alpha", "method"),
    [(1.3, method) for method in METHODS]
    + [(0.4, "ml"), (0.7, "ustat"), (1.0, "ml"), (1.01, "cf"), (1.7, "ustat"), (1.8, "ml")],
)
def test_masses_are_recovered(alpha, method):
    truth = Spectral(alpha, MASSES)
    # All pairs of rows take time, so only one case has more rows than are paired in full.
    n = 20_000 if method == "ustat" and alpha != 1.3 else 100_000
    result = fit_spectral(truth.rvs(n, rng=2), 4, method)
    assert result.params["alpha"] == pytest.approx(alpha, abs=0.04)
    assert_allclose(result.params["masses"], MASSES, atol=0.03)
    t = [[0.5, 0.2], [-0.3, 0.9]]
    assert_allclose(result.dist.cf(t), truth.cf(t), atol=0.02)


def test_given_directions_and_a_shift():
    truth = Spectral(1.4, [0.5, 0.0, 0.3, 0.2], SPACE, [10, -20, 5])
    result = fit_spectral(truth.rvs(100_000, rng=3), 4, "ml", SPACE)
    assert_allclose(result.dist.masses, truth.masses, atol=0.03)
    assert_allclose(result.dist.loc, truth.loc, atol=0.1)


def test_opposite_directions_share_their_mass_in_a_normal_law():
    x = np.random.default_rng(4).uniform(-1, 1, (5000, 2))
    result = fit_spectral(x, 4, "ml")
    assert result.params["alpha"] == 2
    assert_allclose(result.dist.masses[:2], result.dist.masses[2:], rtol=1e-6)
    assert "opposite" in result.summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("c", [1e-100, 37.0, 1e100])
def test_scaling_the_data_scales_the_masses(method, c):
    x = Spectral(1.3, MASSES).rvs(1000, rng=5)
    plain, scaled = fit_spectral(x, 4, method).dist, fit_spectral(c * x, 4, method).dist
    assert scaled.alpha == pytest.approx(plain.alpha, rel=1e-7)
    assert_allclose(scaled.masses / c**scaled.alpha, plain.masses, rtol=1e-6)
    assert_allclose(scaled.loc / c, plain.loc, atol=1e-6)


@pytest.mark.parametrize(("method", "alpha"), [("ustat", 1.5727558), ("pairs", 1.9931264)])
def test_the_papers_two_stocks(shared_data, method, alpha):
    x = log_returns(table(shared_data, "axp_mrk_adjclose_2000_2004", (1, 2)))
    assert fit_spectral(x, 4, method).params["alpha"] == pytest.approx(alpha, abs=1e-7)


def test_u_statistics_doubt_shifted_data():
    with pytest.warns(FitWarning, match="no shift"):
        fit_spectral(Spectral(1.6, MASSES, loc=50).rvs(2000, rng=6), 4)


def test_data_that_cannot_be_fitted():
    x = Spectral(1.3, MASSES, SPACE).rvs(100, rng=7)
    with pytest.raises(ValueError, match="directions must be given"):
        fit_spectral(x, 4)
    with pytest.raises(ValueError, match="too few rows"):
        fit_spectral(x[:3, :2], 4)
    with pytest.raises(ValueError, match="column 1 of x is constant"):
        fit_spectral(x[:, :2] * [1, 0], 4)
