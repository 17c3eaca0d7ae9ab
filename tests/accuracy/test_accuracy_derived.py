"""What is built on the density and the tails: quantiles, mode, expected shortfall and score."""

import numpy as np
import pytest
from accuracy_tools import (
    PATHS,
    assert_within,
    crowd_around,
    error,
    inversion_error,
    laws,
    quantile_error,
    read,
    score_error,
    select,
    table_quantiles,
)
from alphastable import Stable
from scipy import special, stats

TABLE = read("univariate", "hard_points", "sweep_values")
ALPHAS = [0.02, 0.1, 0.5, 0.9, 1 - 1e-11, 1, 1 + 1e-11, 1.3, 1.9, 2 - 1e-12, 2]
BETAS = [-1, 0, 0.6, 1 - 2**-53]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("function", ["ppf", "isf"])
def test_quantiles_of_the_tabulated_tails(function, path):
    # A piece of the quantile function costs dozens of inversions, so bulk takes a sample.
    rows, q = table_quantiles(select(TABLE, np.s_[:: 5 if path == "bulk" else 1]), function)
    x = PATHS[path](rows, function, q)
    assert_within(inversion_error(rows, function, x, q), 1e-11, rows, q=q, ours=x)


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("alpha", ALPHAS)
def test_quantiles_down_to_1e_300(alpha, beta, param):
    law = Stable(alpha, beta, param=param)
    rng = np.random.default_rng(0)
    sparse = np.r_[np.geomspace(1e-300, 0.5, 25), 1 - np.geomspace(1e-15, 0.3, 5)]
    q = np.r_[sparse, rng.uniform(size=1000)]
    checked = q[:100]
    for invert, log_tail in ((law.ppf, law.logcdf), (law.isf, law.logsf)):
        for x in (np.array([invert(p) for p in checked]), invert(q)[: checked.size]):
            assert_within(quantile_error(log_tail, x, checked), 1e-11, {"q": checked}, ours=x)


def test_bulk_quantiles_where_the_cdf_is_nearly_flat():
    law = Stable(7.844187513440368e-12, 1.3905608389835042e-09, param=1)
    q = crowd_around(0.6839397196741549)
    x = law.ppf(q)
    assert_within(quantile_error(law.logcdf, x, q), 1e-11, {"q": q}, ours=x)


@pytest.mark.parametrize(("alpha", "q"), [(0.5, 1e-160), (0.9, 1e-300), (0.01, 1e-4)])
def test_a_quantile_beyond_the_largest_double_is_infinite(alpha, q):
    law = Stable(alpha, 0.3)
    assert (law.ppf(q), law.isf(q)) == (-np.inf, np.inf)
    assert np.isneginf(law.ppf(np.full(5000, q))).all()


@pytest.mark.parametrize(
    ("law", "ends"),
    [
        (Stable(0.5, 1, param=1), (0, np.inf)),
        (Stable(0.5, 1), (-1, np.inf)),
        (Stable(0.5, -1, loc=3, scale=2), (-np.inf, 5)),
        (Stable(0.5, 1 - 2**-53), (-np.inf, np.inf)),
        (Stable(1, 1), (-np.inf, np.inf)),
        (Stable(1.5, -1), (-np.inf, np.inf)),
        (Stable(2), (-np.inf, np.inf)),
    ],
)
def test_zero_and_one_give_the_ends_of_the_support(law, ends):
    for ours in (law.support(), law.ppf([0, 1]), law.isf([1, 0])):
        np.testing.assert_allclose(ours, ends, rtol=1e-15)


def test_median_halves_the_law():
    x = np.array([law.median() for law in laws(TABLE)])
    assert_within(inversion_error(TABLE, "ppf", x, np.full(x.size, 0.5)), 1e-11, TABLE, ours=x)


def test_levy_median_and_mode():
    law = Stable(0.5, 1, loc=2, scale=3, param=1)
    assert law.median() == pytest.approx(2 + 1.5 / special.erfcinv(0.5) ** 2, rel=1e-10)
    assert law.mode() == pytest.approx(3, rel=1e-10)


def test_mode():
    table = read("sweep_mode")
    ours = np.array([law.mode() for law in laws(table)])
    assert_within(error(ours, table["mode"]), 1e-10, table, ours=ours)


@pytest.mark.parametrize("path", ["scalar", "parameters"])
def test_expected_shortfall(path):
    table = read("sweep_shortfall")
    ours = PATHS[path](table, "expected_shortfall", table["q"])
    assert_within(error(ours, table["expected_shortfall"]), 1e-10, table, ours=ours)


def test_normal_expected_shortfall():
    q = np.r_[np.geomspace(1e-300, 0.5, 40), 0.9, 0.999]
    truth = 1 - 3 * np.sqrt(2) * np.exp(stats.norm.logpdf(special.ndtri(q)) - np.log(q))
    ours = Stable(2, loc=1, scale=3).expected_shortfall(q)
    assert_within(error(ours, truth), 1e-10, {"q": q}, ours=ours)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0), (1, 1 - 2**-53), (0.7, 0.9), (0.7, -1)])
def test_expected_shortfall_diverges_with_a_heavy_left_tail(alpha, beta):
    assert Stable(alpha, beta).expected_shortfall(0.05) == -np.inf


@pytest.mark.parametrize("beta", [-1, 0.4, 1])
def test_expected_shortfall_of_the_whole_law_is_its_mean(beta):
    law = Stable(1.4, beta, loc=2, scale=3)
    assert law.expected_shortfall(1) == pytest.approx(law.mean(), rel=1e-10)


@pytest.mark.parametrize("path", PATHS)
def test_score(path):
    table = read("sweep_score")
    ours = PATHS[path](table, "score", table["x"])
    assert_within(score_error(ours, table), 1e-8, table, ours=ours)


@pytest.mark.parametrize("beta", [-0.9, 0, 1e-12, 0.5])
@pytest.mark.parametrize("step", [-1e-11, -(2**-53), 2**-52, 1e-11])
def test_score_is_continuous_through_alpha_one(beta, step):
    x = np.array([-1e9, -300, -7, -1, 0, 0.3, 2, 40, 1e4, 1e100])
    ours, centre = Stable(1 + step, beta).score(x), Stable(1, beta).score(x)
    assert np.isfinite(centre).all()
    assert_within(error(ours, centre).max(axis=1), 1e-8, {"x": x}, ours=ours, centre=centre)


@pytest.mark.parametrize("alpha", [0.6, 1 - 1e-9, 1, 1.5, 1.999])
@pytest.mark.parametrize("beta", [-1e-11, 1e-300, 1e-11])
def test_score_is_continuous_through_beta_zero(alpha, beta):
    x = np.array([-1e9, -300, -7, -1, 0, 0.3, 2, 40, 1e4, 1e100])
    ours, centre = Stable(alpha, beta).score(x), Stable(alpha, 0).score(x)
    assert np.isfinite(centre).all()
    assert_within(error(ours, centre).max(axis=1), 1e-8, {"x": x}, ours=ours, centre=centre)


@pytest.mark.parametrize(
    ("bound", "inside"),
    [
        ((2, 0), (2 - 1e-13, 0)),
        ((2, 0.7), (2 - 1e-13, 0.7)),
        *[((alpha, 1), (alpha, 1 - 1e-13)) for alpha in (0.8, 1, 1.5)],
        ((1.2, -1), (1.2, -1 + 1e-13)),
    ],
)
def test_score_on_a_bound_is_the_limit_from_inside(bound, inside):
    x = np.linspace(-1.5, 5, 14) * (-1 if bound[1] < 0 else 1)
    ours, limit = Stable(*bound).score(x), Stable(*inside).score(x)
    assert_within(error(ours, limit).max(axis=1), 1e-8, {"x": x}, ours=ours, limit=limit)


@pytest.mark.parametrize("param", [0, 1])
def test_score_follows_loc_and_scale(param):
    z = np.linspace(-8, 8, 17)
    ours = Stable(1.4, 0.6, loc=3, scale=4, param=param).score(3 + 4 * z)
    np.testing.assert_allclose(ours * [1, 1, 4, 4], Stable(1.4, 0.6, param=param).score(z), 1e-8)
