"""A multivariate fit follows its data through a shift, a unit, a sign and an order of the rows."""

import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Spectral, fit_elliptical, fit_mixture, fit_spectral
from numpy.testing import assert_allclose

LAW = Elliptical(1.4, [[2.0, 0.8], [0.8, 1.0]], [1.0, -3.0])
# The factor, the shift, and whether the rows are shuffled.
CHANGES = {
    "shift": (1.0, 1e4, False),
    "small unit": (1e-30, 0.0, False),
    "large unit": (3e30, 0.0, False),
    "sign": (-1.0, 0.0, False),
    "order": (1.0, 0.0, True),
}
BY_COLUMN = CHANGES | {"each column": (np.array([-1e8, 1e-8]), np.array([3e8, 0.0]), True)}


def changed(x, factor, shift, shuffled):
    return factor * (np.random.default_rng(0).permutation(x) if shuffled else x) + shift


def assert_same_law(moved, plain, factor, shift):
    factors = factor * np.ones(2)
    assert moved.alpha == pytest.approx(plain.alpha, abs=1e-4)
    assert_allclose((moved.loc - shift) / factors, plain.loc, atol=1e-4)
    assert_allclose(moved.dispersion / np.outer(factors, factors), plain.dispersion, atol=1e-3)


@pytest.mark.parametrize("change", BY_COLUMN.values(), ids=BY_COLUMN)
@pytest.mark.parametrize("method", ["em", "projection"])
def test_one_elliptical_law(method, change):
    x, (factor, shift, _) = LAW.rvs(500, rng=0), change
    plain, moved = fit_elliptical(x, method), fit_elliptical(changed(x, *change), method)
    assert_same_law(moved.dist, plain.dist, factor, shift)
    volume = np.log(np.abs(factor * np.ones(2))).sum()
    assert moved.loglik + len(x) * volume == pytest.approx(plain.loglik, abs=1e-6)


@pytest.mark.parametrize("change", BY_COLUMN.values(), ids=BY_COLUMN)
@pytest.mark.parametrize("n_init", [1, 4])
@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning", "ignore:.*nearly empty")
def test_an_elliptical_mixture(change, n_init):
    # Stopped early, a fit shows any difference in its start.
    x, (factor, shift, _) = Mixture([LAW, Elliptical(1.2, np.eye(2), 2)]).rvs(300, rng=0), change
    plain, moved = (
        fit_mixture(data, 3, "elliptical", n_init=n_init, max_iter=3).dist
        for data in (x, changed(x, *change))
    )
    for i, j in zip(np.argsort(moved.weights), np.argsort(plain.weights), strict=True):
        assert moved.weights[i] == pytest.approx(plain.weights[j], abs=1e-6)
        assert_same_law(moved.components[i], plain.components[j], factor, shift)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        (method, name)
        for method in ("ustat", "pairs", "ml", "quantile", "cf")
        for name in CHANGES
        # The U-statistics assume no shift, and disjoint pairs are neighbouring rows.
        if (method, name) not in (("ustat", "shift"), ("pairs", "shift"), ("pairs", "order"))
    ],
)
def test_a_spectral_law(method, name):
    x, (factor, shift, _) = Spectral(1.4, [1, 0.3, 0.5, 0.1]).rvs(800, rng=0), CHANGES[name]
    plain, moved = (fit_spectral(data, 4, method).dist for data in (x, changed(x, *CHANGES[name])))
    assert moved.alpha == pytest.approx(plain.alpha, abs=1e-7)
    masses = np.roll(moved.masses, 2 * (factor < 0)) / abs(factor) ** moved.alpha
    assert_allclose(masses, plain.masses, atol=1e-6)
    assert_allclose((moved.loc - shift) / factor, plain.loc, atol=1e-6)
