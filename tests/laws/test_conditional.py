"""Conditional elliptical laws."""

import pickle

import numpy as np
import oracle_radial
import pandas as pd
import pytest
from alphastable import ConditionalProjection, Elliptical, from_json
from numpy.testing import assert_allclose
from scipy import integrate, stats

MARKET = Elliptical(
    1.6, [[2, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 3]], [0.1, -0.2, 0.3], names=["a", "NaN", "c"]
)


def case(alpha, d, k, shock):
    """A conditional law, with its centre, dispersion and radius by the textbook's formulas."""
    rng = np.random.default_rng(d)
    root, loc = rng.normal(size=(d, 2 * d)), rng.normal(size=d)
    matrix, order = root @ root.T / d, rng.permutation(d)
    known, rest = order[:k], np.sort(order[k:])
    values = loc[known] + shock * rng.normal(size=k)
    inverse, cross = np.linalg.inv(matrix[np.ix_(known, known)]), matrix[np.ix_(rest, known)]
    gap = values - loc[known]
    return (
        Elliptical(alpha, matrix, loc).conditional(dict(zip(known, values, strict=True))),
        loc[rest] + cross @ inverse @ gap,
        matrix[np.ix_(rest, rest)] - cross @ inverse @ cross.T,
        np.sqrt(gap @ inverse @ gap),
    )


@pytest.mark.parametrize("shock", [0, 1, 1e4, 1e100])
@pytest.mark.parametrize(("d", "k"), [(2, 1), (5, 2), (100, 1), (100, 97)])
def test_a_cauchy_law_gives_students_t(d, k, shock):
    law, centre, matrix, radius = case(1, d, k, shock)
    df, w = k + 1, np.linspace(1, 2, d - k)
    matrix *= (1 + radius**2) / df
    scale, q = np.sqrt(w @ matrix @ w), np.array([1e-12, 0.01, 0.3])
    assert_allclose(law.mean(), centre, rtol=1e-9)
    x = law.rvs(3, rng=0)
    assert_allclose(law.logpdf(x), stats.multivariate_t(centre, matrix, df).logpdf(x), rtol=1e-10)
    line, t = law.project(w), stats.t.ppf(q, df)
    assert_allclose(line.ppf(q), w @ centre + scale * t, rtol=1e-9)
    depth = stats.t.pdf(t, df) * (df + t * t) / (df - 1) / q
    assert_allclose(line.expected_shortfall(q, "upper"), w @ centre + scale * depth, rtol=1e-9)
    assert_allclose(line.var(), scale**2 * stats.t.var(df), rtol=1e-10)


@pytest.mark.parametrize(
    ("alpha", "k", "radius"),
    [(0.3, 1, 0), (0.7, 2, 3), (1.5, 1, 1e4), (1.8, 99, 14), (1.999999, 3, 9)],
)
def test_a_projection_against_the_oracle_and_quadrature(alpha, k, radius):
    law = ConditionalProjection(alpha, k, radius)
    x = law.isf([0.4, 0.01, 1e-20])
    truth = [oracle_radial.logpdf(alpha, k + 1, np.hypot(t, radius)) for t in x]
    truth = np.array(truth) - oracle_radial.logpdf(alpha, k, radius)
    assert_allclose(law.logpdf(x), truth, rtol=1e-11, atol=1e-11)
    # The joint density comes by another route than the tails.
    joint = Elliptical(alpha, np.eye(k + 1))
    u = np.linspace(0, 40 / min(1, alpha + k - 1), 2**15 + 1)
    t, points = x[1] * np.exp(u), np.zeros((u.size, k + 1))
    points[:, 0], points[:, 1] = t, radius
    mass = t * np.exp(joint.logpdf(points) - oracle_radial.logpdf(alpha, k, radius))
    assert_allclose(integrate.romb(mass, u[1]), 0.01, rtol=1e-10)
    mean = integrate.romb(t * mass, u[1]) / 0.01
    assert_allclose(law.expected_shortfall(0.01), -mean, rtol=1e-10)


def test_a_normal_law_stays_normal_after_any_shock():
    law, centre, matrix, _ = case(2, 4, 2, 1e4)
    x = law.rvs(5, rng=0)
    assert_allclose(law.pdf(x), stats.multivariate_normal(centre, 2 * matrix).pdf(x), rtol=1e-9)
    assert_allclose(law.project([1, 0]).var(), 2 * matrix[0, 0], rtol=1e-12)


def test_moments_exist_where_the_parent_has_none():
    one, two = (case(0.5, 4, k, 1)[0].project(np.ones(4 - k)) for k in (1, 2))
    assert (one.mean(), one.var()) == (one.loc, np.inf)
    assert np.isfinite([one.expected_shortfall(0.01), two.var()]).all()


@pytest.mark.parametrize(
    ("alpha", "d", "k", "shock"),
    [(0.4, 3, 1, 0), (1.7, 100, 2, 1e4), (1.99, 30, 3, 5), (2, 3, 1, 9)],
)
def test_draws_have_the_projections_and_the_radius_of_the_density(alpha, d, k, shock):
    law, centre, matrix, radius = case(alpha, d, k, shock)
    x, w = law.rvs(20_000, rng=1), np.linspace(-1, 2, d - k)
    assert stats.kstest(x @ w, law.project(w).cdf).pvalue > 0.001
    radii = np.linalg.norm(np.linalg.solve(np.linalg.cholesky(matrix), (x - centre).T), axis=0)
    grid = np.geomspace(radii.min() / 100, radii.max() * 100, 20_000)
    points = np.zeros((grid.size, d))
    points[:, 0] = np.hypot(grid, radius)
    logs = Elliptical(alpha, np.eye(d)).logpdf(points) + (d - k) * np.log(grid)
    cdf = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), initial=0)
    assert stats.kstest(radii, lambda r: np.interp(r, grid, cdf / cdf[-1])).pvalue > 0.001


def test_names_and_positions_agree_and_are_saved():
    law = MARKET.conditional({"NaN": -10})
    assert law == MARKET.conditional({-2: -10.0}) == MARKET.conditional(pd.Series({"NaN": -10}))
    assert law != MARKET.conditional({"NaN": -9})
    assert (law.names, law.given, law.law) == (("a", "c"), {1: -10}, MARKET)
    assert law.logpdf(pd.Series({"c": 2, "a": 1})) == law.logpdf([1, 2])
    assert law.project(pd.Series({"c": 2, "a": 1})) == law.project([1, 2])
    assert_allclose(law.project(np.eye(2)).mean(), law.mean())
    assert (law.rvs().shape, law.rvs((0, 4)).shape) == ((2,), (0, 4, 2))
    for restored in (from_json(law.to_json()), pickle.loads(pickle.dumps(law))):
        assert (restored, restored.names, hash(restored)) == (law, law.names, hash(law))


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({}, ValueError, "at least one of the 3"),
        ({0: 1, 1: 1, 2: 1}, ValueError, "leave at least one"),
        ({"z": 1}, ValueError, "must each name one of"),
        ({3: 1}, ValueError, "at most 2"),
        ({"a": 1, 0: 2}, ValueError, "twice"),
        ({"a": np.nan}, ValueError, r"given\['a'\] must be finite"),
        ({0: 1.7e308, 1: -1.7e308}, ValueError, "too far out"),
        ([1, 2], TypeError, "must map names or positions"),
    ],
)
def test_bad_conditions_are_explained(given, error, message):
    with pytest.raises(error, match=message):
        MARKET.conditional(given)
