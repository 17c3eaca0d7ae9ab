"""Affine maps of multivariate laws, and the parts of a portfolio's shortfall."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from alphastable import Elliptical, Spectral
from numpy.testing import assert_allclose

NAMES = ("a", "b", "c")
DISPERSION = np.array([[2, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 3]])
MARKET = Elliptical(1.6, DISPERSION, [0.1, -0.2, 0.3], names=NAMES)
ATOMS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, -1], [0.6, -0.8, 0], [1, 1, 1]])
LAWS = [
    MARKET,
    *(Spectral(a, [1, 2, 0.5, 1, 3], ATOMS, [1, 2, 3], names=NAMES) for a in (0.7, 1, 1.5)),
]
MATRIX = np.array([[1.0, -2, 0], [0.5, 3, 0]])
VECTOR, SHIFT = np.array([2.0, -0.5, 3]), np.array([1.0, 0, -4])
T = np.random.default_rng(0).normal(0, 0.2, (20, 3))


@pytest.mark.parametrize("law", LAWS)
def test_a_map_moves_the_characteristic_function(law):
    assert_allclose((MATRIX @ law).cf(T[:, :2]), law.cf(T[:, :2] @ MATRIX), rtol=1e-12)
    expected = law.cf(T * VECTOR) * np.exp(1j * T @ SHIFT)
    assert_allclose((law * VECTOR + SHIFT).cf(T), expected, rtol=1e-12)
    assert_allclose((1 - law / VECTOR).cf(T), law.cf(-T / VECTOR) * np.exp(1j * T.sum(1)), 1e-12)
    assert SHIFT + VECTOR * law == law * VECTOR - -SHIFT == +(law * [*VECTOR] + [*SHIFT])
    assert law @ MATRIX.T == MATRIX.tolist() @ law == MATRIX @ law
    assert VECTOR @ law == law @ VECTOR == law.project(VECTOR)
    assert np.float64(2) * law == law * [2, 2, 2]


@pytest.mark.parametrize("law", LAWS[:2])
def test_labels_are_matched_and_carried(law):
    backwards = pd.Series(VECTOR, NAMES)[::-1]
    for image in (law * backwards + backwards, backwards + backwards * law):
        assert (image, image.names) == (law * VECTOR + VECTOR, NAMES)
    table = pd.DataFrame(MATRIX, ["long", "short"], NAMES).iloc[:, ::-1]
    assert (law @ table.T, (law @ table.T).names) == (MATRIX @ law, ("long", "short"))
    assert pl.DataFrame(table.to_dict("list")) @ law == MATRIX @ law
    assert (MATRIX @ law).names is None
    assert (law._named(None) - backwards).names == NAMES[::-1]


@pytest.mark.parametrize("law", LAWS[:2])
@pytest.mark.parametrize(
    ("apply", "message"),
    [
        (
            lambda law: [[1, 2, 3], [0.1, 0.2, 0.3]] @ law,
            "singular: its 2 combinations have rank 1",
        ),
        (lambda law: np.eye(4, 3) @ law, "singular: its 4 combinations have rank 3"),
        (lambda law: law * [1, 0, 1], "zero for coordinate 'b'.*singular"),
        (lambda law: np.eye(2) @ law, r"3 columns, got shape \(2, 2\)"),
        (lambda law: law @ MATRIX, r"3 rows, got shape \(2, 3\)"),
        (lambda law: [[1, np.nan, 0]] @ law, "the matrix must be finite"),
        (lambda law: law + np.ones(2), "the shift must be a number or 3 numbers"),
        (lambda law: law * 1e200 * 1e200, "beyond the range of doubles"),
    ],
)
def test_a_bad_map_is_explained(law, apply, message):
    with pytest.raises(ValueError, match=message):
        apply(law)


def test_units_do_not_make_a_map_singular():
    law = Elliptical(1.5, np.diag([1, 1e24]))
    image = [[1e-9, 1e-21], [1, 0]] @ law
    assert_allclose(image.dispersion, [[2e-18, 1e-9], [1e-9, 1]], rtol=1e-14)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_contributions_are_the_weights_times_the_shortfalls_slopes(tail):
    def shortfall(w):
        return MARKET.project(w).expected_shortfall(0.025, tail)

    parts, steps = MARKET.contributions(VECTOR, 0.025, tail), 1e-5 * np.eye(3)
    assert_allclose(parts.sum(), shortfall(VECTOR), rtol=1e-14)
    slopes = (shortfall(VECTOR + steps) - shortfall(VECTOR - steps)) / 2e-5
    assert_allclose(parts, VECTOR * slopes, rtol=1e-8)


def test_contributions_are_the_holdings_means_in_the_tail():
    law = Elliptical(2, DISPERSION, SHIFT)
    holdings = law.rvs(400_000, rng=0) * VECTOR
    worst = holdings[holdings.sum(axis=1) < law.project(VECTOR).ppf(0.1)]
    assert_allclose(law.contributions(VECTOR, 0.1), worst.mean(axis=0), atol=0.08)


def test_contributions_of_many_portfolios_keep_their_labels():
    books = pd.DataFrame([VECTOR, SHIFT], ["x", "y"], NAMES).iloc[:, ::-1]
    parts = MARKET.contributions(books, pd.Series({"y": 0.05, "x": 0.01}))
    assert (tuple(parts.index), tuple(parts.columns)) == (("x", "y"), NAMES)
    assert_allclose(parts.loc["y"], MARKET.contributions(SHIFT, 0.05), rtol=1e-14)
    assert MARKET.contributions(SHIFT, 0.05)["b"] == 0
    assert MARKET.contributions(np.ones((4, 1, 3)), [0.1, 0.2]).shape == (4, 2, 3)


@pytest.mark.parametrize(
    ("law", "w", "q", "message"),
    [
        (Elliptical(1, DISPERSION), VECTOR, 0.1, "alpha above 1"),
        (MARKET, VECTOR, 0, r"q must be in \(0, 1\]"),
        (MARKET, 0 * VECTOR, 0.1, "w must not be zero"),
        (MARKET, MATRIX, [0.1] * 3, "do not broadcast"),
    ],
)
def test_bad_contributions_are_explained(law, w, q, message):
    with pytest.raises(ValueError, match=message):
        law.contributions(w, q)
