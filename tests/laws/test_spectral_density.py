"""The density of a spectral law in the plane, against convolutions of univariate densities."""

import math
import pickle
import warnings

import alphastable
import numpy as np
import pandas as pd
import pytest
from alphastable import (
    ConvergenceWarning,
    Elliptical,
    Spectral,
    Stable,
    fit_elliptical,
    fit_spectral,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
ALPHAS = [0.5, 0.65, 0.7, 0.95, 1.0, 1.001, 1.3, 1.8, 1.999, 2.0]
MASSES = [0.7, 0.2, 0.4]
AROUND = np.array([[1, 0.2], [-0.3, 0.9], [-1.5, -2]])
ONE_SIDED = np.array([[1, 0], [-0.6, 0.8], [0.1, 0.7]])


def terms(law):
    """The law of each direction's coefficient."""
    return [Stable(law.alpha, 1, scale=mass ** (1 / law.alpha), param=1) for mass in law.masses]


def convolution(laws, directions, x, ratio=1.3, reach=1e9):
    """The density of sum(directions[j] Y[j]) at each row of x: a product for two, and one more
    integral for each further direction. Its panels grow geometrically away from every peak."""
    directions = np.asarray(directions, float)
    inverse = np.linalg.inv(directions[:2])
    if len(laws) == 2:
        y = x @ inverse
        return laws[0].pdf(y[..., 0]) * laws[1].pdf(y[..., 1]) * abs(np.linalg.det(inverse))
    modes = np.array([law.mode() for law in laws])
    last, rest = directions[-1], directions[:-1]
    normals = rest @ [[0, 1], [-1, 0]]
    meets = abs(normals @ last) > 1e-12
    offsets = laws[-1].scale * ratio ** np.arange(*np.log([0.02, reach]) / np.log(ratio))
    values = []
    for point in x.reshape(-1, 2):
        peaks = (normals @ (point - modes[:-1] @ rest))[meets] / (normals @ last)[meets]
        ends = np.unique(np.add.outer([modes[-1], *peaks], [*-offsets, 0, *offsets]))
        radii = np.diff(ends)[:, None] / 2
        y = ends[:-1, None] + radii * (1 + NODES)
        others = convolution(laws[:-1], rest, point - y[..., None] * last, ratio, reach)
        values.append(np.sum(radii * WEIGHTS * laws[-1].pdf(y) * others))
    return np.reshape(values, x.shape[:-1])


def points(law, count, reach):
    """Draws, and points in every direction from the peak, up to 10**reach away."""
    rng = np.random.default_rng(0)
    peak = np.array([term.mode() for term in terms(law)]) @ law.directions
    offsets = 10 ** rng.uniform(-2, reach, count) * np.exp(2j * np.pi * rng.random(count))
    return np.vstack([peak, law.rvs(count // 3, rng=rng), peak + offsets[:, None].view(float)])


def assert_as_stated(law, x, truth):
    """The three statements of `Spectral.pdf`."""
    doubted = []
    for point in x:
        with warnings.catch_warnings(record=True, action="always") as caught:
            law.pdf(point)
        doubted.append(bool(caught))
    with warnings.catch_warnings(action="ignore"):
        ours, doubted = law.pdf(x), np.array(doubted)
    high = truth > 1e-6 * truth.max()
    assert not doubted[high].any()
    assert_allclose(ours[high], truth[high], rtol=1e-8)
    assert_allclose(ours[~doubted], truth[~doubted], rtol=1e-6, atol=1e-300)
    assert_allclose(ours[doubted], truth[doubted], rtol=0, atol=1e-13 * truth.max())
    assert (ours >= 0).all()


@pytest.mark.parametrize("alpha", ALPHAS)
def test_two_directions_give_a_product(alpha):
    law = Spectral(alpha, MASSES[:2], AROUND[:2])
    x = points(law, 60, 3)
    truth = convolution(terms(law), law.directions, x)
    assert_allclose(law.pdf(x), truth, rtol=1e-9, atol=1e-300)
    # A trace of mass elsewhere takes the same law through the inversion.
    assert_as_stated(Spectral(alpha, [*MASSES[:2], 1e-40], AROUND), x, truth)


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("directions", [AROUND, ONE_SIDED], ids=["around", "one-sided"])
def test_three_directions_give_a_single_integral(alpha, directions):
    law = Spectral(alpha, MASSES, directions)
    x = points(law, 30, 2.5)
    assert_as_stated(law, x, convolution(terms(law), directions, x, 1.08 if alpha < 0.6 else 1.3))


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.5])
def test_opposite_directions_make_one_term(alpha):
    law = Spectral(alpha, [0.1, 0.5, 0.2, 0.3, 0.05, 0.6], loc=[3, -1])
    parts = terms(law)
    lines = [parts[j] - parts[j + 3] for j in range(3)]
    x = points(law, 30, 2)
    assert_as_stated(law, x + law.loc, convolution(lines, law.directions[:3], x))


@pytest.mark.parametrize("alpha", [0.8, 1.0, 1.6])
def test_many_even_masses_approach_the_elliptical_law(alpha):
    # The mean of |cos|**alpha over m even angles is off by about m**-(1 + alpha).
    mean = math.gamma((alpha + 1) / 2) / math.gamma(alpha / 2 + 1) / math.sqrt(math.pi)
    law, x = Spectral(alpha, np.full(600, 1 / (600 * mean))), [[0, 0], [1, -0.4], [3, 7]]
    assert_allclose(law.pdf(x), Elliptical(alpha, np.eye(2)).pdf(x), rtol=600.0 ** -(1 + alpha))


def test_eight_directions_agree_with_a_double_integral():
    law = Spectral(1.7, [0.3, 0.1, 0.2, 0.5, 0.05, 0.4, 0.0, 0.15])
    parts = [Stable(1.7, 1, scale=mass ** (1 / 1.7), param=1) if mass else 0 for mass in law.masses]
    lines, x = [parts[j] - parts[j + 4] for j in range(4)], np.array([[2.5, -4.0]])
    truth = convolution(lines, law.directions[:4], x, ratio=4, reach=1e4)
    assert_allclose(law.pdf(x), truth, rtol=1e-8)


@pytest.mark.parametrize(
    "matrix", [[[1e-90, 0], [0, 1e-80]], [[1e70, 3e70], [-2e70, 0]], [[1, 1], [1, 1 + 2**-14]]]
)
@pytest.mark.parametrize("alpha", [0.5, 1.0, 1.7, 2.0])
def test_a_linear_map_only_divides_the_density(matrix, alpha):
    law = Spectral(alpha, MASSES, AROUND)
    x = points(law, 30, 0.5)
    mapped = Spectral(alpha, MASSES, AROUND @ matrix).logpdf(x @ matrix)
    assert_allclose(mapped + np.linalg.slogdet(matrix)[1], law.logpdf(x), rtol=0, atol=1e-8)


def test_the_normal_law_is_exact_in_its_tails():
    x, covariance = [[0, 0], [40, -90]], 2 * (AROUND.T * MASSES) @ AROUND
    expected = stats.multivariate_normal([1, 2], covariance).logpdf(x)
    assert_allclose(Spectral(2, MASSES, AROUND, [1, 2]).logpdf(x), expected, rtol=1e-13)


def test_the_density_is_zero_outside_the_support():
    x = np.array([[5, -1e-9], [-3, 3.9], [0, 0], [-3, -3]])
    assert_array_equal(Spectral(0.8, MASSES, ONE_SIDED, 1).logpdf(x + 1), -np.inf)


@pytest.mark.parametrize("alpha", [0.5, 0.8, 0.95, 1.0, 1.05, 1.4, 1.9])
def test_outliers_keep_their_digits(alpha):
    law = Spectral(alpha, MASSES, AROUND)
    x = np.array([[3e3, 2e3], [-2e4, 1e3], [5e5, -7e5], 1e4 * AROUND[0] + [0, 300]])
    truth = convolution(terms(law), AROUND, x, 1.08 if alpha < 0.6 else 1.3, reach=1e13)
    assert_allclose(law.pdf(x), truth, rtol=1e-7)


def test_an_outlier_straight_behind_a_direction_warns():
    law, x = Spectral(1.4, MASSES, AROUND), -2000 * AROUND[2]
    with pytest.warns(ConvergenceWarning, match="no sure digit"):
        density = law.pdf(x)
    assert density == pytest.approx(convolution(terms(law), AROUND, x), rel=0.01, abs=0)


def test_far_points_warn_and_still_fall_as_they_should():
    law = Spectral(1.5, MASSES, AROUND)
    x = np.outer([1e20, 1e30, 1e300], AROUND[0] + AROUND[1])
    with pytest.warns(ConvergenceWarning, match="at 3 of 3 points .* no sure digit"):
        logs = law.logpdf(x)
    # Two jumps, each with a density of power -2.5.
    assert_allclose(np.diff(logs), -5 * np.diff(np.log(x[:, 0])), rtol=1e-6)


def test_shapes_missing_values_and_names():
    law = Spectral(1.5, MASSES, AROUND, names=["a", "b"])
    assert isinstance(law.pdf([0, 0]), float)
    assert law.pdf(np.zeros((3, 0, 2))).shape == (3, 0)
    assert_array_equal(law.pdf([[np.nan, np.inf], [-np.inf, 0]]), [np.nan, 0])
    assert law.logpdf(pd.DataFrame({"b": [2], "a": [1]})) == law.logpdf([1, 2])


def test_values_depend_on_neither_threads_nor_other_points():
    law, before = Spectral(0.9, MASSES, AROUND), alphastable.get_num_threads()
    x = points(law, 300, 1)
    try:
        alphastable.set_num_threads(3)
        together = law.logpdf(x)
    finally:
        alphastable.set_num_threads(before)
    Spectral(1.1, MASSES).pdf([0, 0])
    assert_array_equal([law.logpdf(point) for point in x[::-1]], together[::-1])


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (Spectral(1.5, [1, 1, 1], np.eye(3)), "needs dimension 2, got 3"),
        (Spectral(1.5, [1, 1], [[1], [-1]]), "needs dimension 2, got 1"),
        (Spectral(1.5, [1]), "span the plane"),
        (Spectral(1.5, [0, 1, 0, 0, 2, 0]), "span the plane"),
        (Spectral(2, [0, 1, 0, 0, 0, 2, 0, 0]), "span the plane"),
        (Spectral(1.5, [1, 2], [[0.1, 0.3], [-0.7, -2.1]]), "span the plane"),
        (Spectral(0.4, MASSES), r"alpha must be in \[0.5, 2\]"),
        (Spectral(0.5, [1e200] * 3), "do not fit in a float"),
    ],
)
def test_laws_without_a_density(law, message):
    with pytest.raises(ValueError, match=message):
        law.pdf(np.ones(law.loc.size))


def test_the_likelihood_chooses_the_number_of_masses_and_the_family():
    x = Spectral(1.4, [0.5, 0.1, 0.3, 0.2, 0.1, 0.4]).rvs(2000, rng=1)
    fits = {m: fit_spectral(x, m, "ml") for m in (4, 6, 12)}
    assert min(fits, key=lambda m: fits[m].bic) == 6
    best = fits[6]
    assert best.loglik == pytest.approx(best.dist.logpdf(x).sum(), rel=1e-14)
    assert best.aic == pytest.approx(2 * 9 - 2 * best.loglik)
    assert f"AIC {best.aic:.10g}" in best.summary()
    assert best.aic < fit_elliptical(x).aic
    assert (
        alphastable.from_json(best.to_json()).bic
        == pickle.loads(pickle.dumps(best)).bic
        == best.bic
    )
    x = Elliptical(1.4, np.eye(2)).rvs(2000, rng=1)
    assert fit_elliptical(x).bic < fit_spectral(x, 8, "ml").bic


def test_a_large_fit_computes_no_likelihood_unasked(monkeypatch):
    monkeypatch.delattr(Spectral, "_logpdf_and_errors")
    result = fit_spectral(Spectral(1.4, MASSES).rvs(40_000, rng=2), 3, "cf")
    assert "when you ask" in result.summary()
    assert "loglik=nan" in repr(result)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_fit_says_why_its_likelihood_is_missing_or_doubtful():
    x = Spectral(1.4, MASSES, np.eye(3)).rvs(500, rng=3)
    result = fit_spectral(x, 3, "cf", np.eye(3))
    assert math.isnan(result.aic)
    assert "needs dimension 2" in result.summary()
    result = fit_spectral(np.vstack([Spectral(1.6, MASSES).rvs(500, rng=3), [1e30, 1e30]]), 3, "cf")
    assert "may be off" in result.summary()
    with pytest.warns(ConvergenceWarning, match="may be off"):
        assert math.isfinite(result.loglik)
