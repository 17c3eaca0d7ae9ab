"""A fit is right, or it says why it may not be: lower maxima, units, ties and bounds."""

import numpy as np
import pytest
from alphastable import FitWarning, Stable, datasets, fit, fit_many, fit_mixture
from known import log_returns, table
from numpy.testing import assert_allclose

METHODS = ("ml", "em", "quantile", "cf", "ustat")
quietly = pytest.mark.filterwarnings(
    "ignore::alphastable.FitWarning", "ignore::alphastable.ConvergenceWarning"
)


@pytest.mark.parametrize("method", ["ml", "em"])
@pytest.mark.parametrize(
    ("alpha", "n", "seed", "reachable"),
    [(0.2, 50, 1, -346.28), (0.8, 20, 2, -46.61), (0.5, 50, 3, -142.10)],
)
def test_a_fit_does_not_stick_on_total_skew(alpha, n, seed, reachable, method):
    assert fit(Stable(alpha, 0.9).rvs(n, rng=seed), method).loglik > reachable - 0.01


def test_a_maximum_just_inside_total_skew_is_found_in_a_larger_sample():
    """The one on the bound is 0.19 lower, and Newton's step from nearby leads to it."""
    y = Stable(0.7, 0.99).rvs(250, rng=173)
    assert fit(y).loglik > fit(y, beta=1).loglik + 0.18


@quietly
@pytest.mark.parametrize("alpha", [0.3, 0.5, 0.8, 1.3])
@pytest.mark.parametrize("n", [20, 50])
def test_small_samples_reach_what_many_starts_do(alpha, n):
    for seed, beta in enumerate([0, 0.5, -0.9, 0.9, 1, -1]):
        law = Stable(alpha, beta)
        y = law.rvs(n, rng=100 + seed)
        result = fit(y)
        assert result.loglik > law.logpdf(y).sum()
        quartiles = np.quantile(y, [0.25, 0.5, 0.75])
        for start in [(a, b, loc) for a in (0.6, 1.4) for b in (-0.8, 0.8) for loc in quartiles]:
            other = fit(y, start=Stable(*start[:2], loc=start[2], scale=0.5), max_iter=40)
            assert other.loglik < result.loglik + 0.01


def test_nine_seeds_in_ten_find_the_best_mixture():
    logliks = [fit_mixture(datasets.galaxy(), 4, rng=seed).loglik for seed in range(20)]
    assert np.isclose(logliks, -199.29, atol=0.01).sum() >= 18


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [1e-300, 1e-12, 0.37, 1e12])
@pytest.mark.parametrize("counts", [np.ones(400), 2 + np.arange(400) % 3])
def test_a_factor_in_the_weights_moves_nothing(method, factor, counts):
    y = Stable(0.6, 0 if method == "ustat" else 0.9).rvs(400, rng=0)
    plain, scaled = (fit(y, method, weights=c * counts) for c in (1, factor))
    assert scaled.converged
    assert_allclose(scaled.dist._law, plain.dist._law, atol=1e-6)
    assert scaled.loglik / factor == pytest.approx(plain.loglik, rel=1e-9)
    expected = plain.stderr["alpha"] / np.sqrt(factor)
    assert scaled.stderr["alpha"] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize(("alpha", "beta", "n"), [(0.6, 0.9, 1000), (0.9, 0.5, 30), (1.8, 1, 3000)])
@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-9, 0), (3e7, -1e9)])
@quietly
def test_shift_scale_sign_and_order_move_nothing(method, alpha, beta, n, a, b):
    y = Stable(alpha, beta).rvs(n, rng=1)
    back = (fit(a * y[::-1] + b, method).dist - b) / a
    assert_allclose(back._law, fit(y, method).dist._law, atol=2e-4)


@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-9, 0), (3e7, -1e9)])
def test_nor_do_they_move_a_mixture(a, b):
    y = datasets.galaxy()
    plain, moved = fit_mixture(y, 3), fit_mixture(a * y[::-1] + b, 3)
    assert moved.loglik + y.size * np.log(abs(a)) == pytest.approx(plain.loglik, abs=1e-5)
    assert_allclose(np.sort((moved.params["loc"] - b) / a), plain.params["loc"], atol=1e-3)


def test_one_component_is_one_law_in_rounded_data_too():
    y = np.round(Stable(0.5, scale=20).rvs(4000, rng=0))
    assert fit_mixture(y, 1).loglik == pytest.approx(fit(y, beta=0).loglik, abs=1e-4)


def test_a_small_alpha_in_rounded_data_is_no_collapse():
    y = np.round(Stable(0.5, loc=[[0], [3000]], scale=20).rvs((2, 3000), rng=0)).ravel()
    result = fit_mixture(y, [1, 2], n_init=2)
    assert result.k == 2
    assert_allclose(result.params["alpha"], 0.5, atol=0.04)


@pytest.mark.parametrize("method", METHODS[:-1])
def test_an_excess_of_one_value_is_named(method):
    y = Stable(1.6, -0.2, loc=2e-4, scale=0.003).rvs(2000, rng=0)
    y[:400] = 0
    with pytest.warns(FitWarning, match=r"400 ties at 0.0 .* alpha is 1.[56]"):
        fit(y, method)


def test_so_is_a_cap_and_an_excess_among_counts():
    y = Stable(1.3).rvs(3000, rng=1)
    with pytest.warns(FitWarning, match="ties at 4.0"):
        fit(np.minimum(y, 4))
    values, counts = np.unique(np.round(y, 1), return_counts=True)
    with pytest.warns(FitWarning, match="ties at -?0.0"):
        fit(values, weights=counts + 600 * (values == 0))


@pytest.mark.parametrize("grouped", [False, True])
def test_rounding_that_moves_the_scale_is_named(grouped):
    y = 2 * np.round(Stable(1.9).rvs(2000, rng=0) / 2)
    values, counts = np.unique(y, return_counts=True) if grouped else (y, None)
    with pytest.warns(FitWarning, match=r"rounded to steps of 2, .* about 1.0"):
        fit(values, weights=counts)


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_fine_rounding_is_quiet(step):
    results = fit_many(step * np.round(Stable(1.7).rvs((2000, 20), rng=2) / step))
    assert [result.doubts for result in results] == [()] * 20


def test_ordinary_returns_are_quiet(shared_data):
    returns = log_returns(table(shared_data, "dow30_close_1991_2000", range(1, 31)))
    assert np.mean(returns == 0) > 0.03
    assert [result.doubts for result in fit_many(returns[1:])] == [()] * 30


def test_losses_on_their_truncation_bound(shared_data):
    y = np.sort(table(shared_data, "danish_fire", 1))
    result = fit(y, bounds=(1, np.inf))
    # A value on the bound stands for those up to halfway to the next, and lies in their middle.
    law = result.dist.truncate(1, np.inf)
    y = np.maximum(y, 1 + (y[y > 1][0] - 1) / 4)
    terms = np.arange(1, 2 * y.size, 2) * (law.logcdf(y) + law.logsf(y[::-1]))
    assert result.ad == pytest.approx(-y.size - terms.mean(), abs=1e-6)


def test_gof_holds_its_level_with_values_rounded_onto_a_bound():
    samples = np.round(Stable(1.2, 0.5).truncate(0, np.inf).rvs((150, 40), rng=3) + 0.0, 2)
    samples[0] = 0
    results = fit_many(samples, alpha=1.2, beta=0.5, loc=0, bounds=(0, np.inf))
    pvalues = [result.gof(19, rng=seed).ad_pvalue for seed, result in enumerate(results)]
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.15
    assert 0.35 < np.mean(pvalues) < 0.65


@pytest.mark.parametrize("method", ["quantile", "cf"])
def test_direct_methods_say_when_alpha_ends_on_its_floor(method):
    with pytest.warns(FitWarning, match="alpha ended on 0.05"):
        fit(Stable(0.02).rvs(3000, rng=0), method, beta=0)
