"""Cases in which the numerical core is easily led astray."""

import numpy as np
import pytest
from alphastable import Elliptical, FitWarning, Mixture, Stable, fit, fit_elliptical, fit_mixture


@pytest.mark.parametrize(
    ("alpha", "beta", "n", "seed"),
    [
        # Between a light and a faint heavy tail, a coarse likelihood is at its roughest.
        (1.0, -0.9, 3000, 718921),
        (0.6, 0.98, 1000, 935275),
        # A lower maximum has a few points beyond zeta, or none.
        (0.2, 1.0, 1000, 961736),
        (0.2, -1.0, 3000, 768584),
        (0.7, 1.0, 50, 440571),
        (0.25, 0.98, 50, 738129),
    ],
)
def test_the_fit_beats_the_law_that_made_the_data(alpha, beta, n, seed):
    law = Stable(alpha, beta, loc=3, scale=2)
    y = law.rvs(n, rng=seed)
    result = fit(y)
    assert result.converged
    assert result.loglik > law.logpdf(y).sum()
    assert result.loglik == pytest.approx(result.dist.logpdf(y).sum(), abs=1e-6)


@pytest.mark.parametrize("alpha", [0.95, 1.05])
def test_a_location_pinned_in_s1_finds_its_side_of_alpha_one(alpha):
    law = Stable(alpha, 0.98, loc=3, scale=2).to_param(1)
    y = law.rvs(3000, rng=357895)
    result = fit(y, loc=law.loc, param=1)
    assert result.loglik > law.logpdf(y).sum()
    assert result.params["alpha"] == pytest.approx(alpha, abs=0.01)


@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
@pytest.mark.parametrize(("alpha", "beta"), [(1.0, 0.3), (1.97, -1.0), (1.6, -0.5), (1.3, -1.0)])
def test_the_likelihood_of_a_barely_identified_truncation_is_real(alpha, beta):
    law = Stable(alpha, beta, loc=3, scale=2)
    bounds = tuple(law.ppf([0.3, 0.8]))
    y = law.truncate(*bounds).rvs(200, rng=1)
    result = fit(y, bounds=bounds)
    assert result.loglik == pytest.approx(result.dist.truncate(*bounds).logpdf(y).sum(), abs=1e-5)
    assert result.loglik > law.truncate(*bounds).logpdf(y).sum()


def test_the_likelihood_is_that_of_the_reported_law_at_a_very_sharp_peak():
    y = np.append(Stable(0.6, 0.3, loc=3, scale=2).rvs(49, rng=59187), 1e300)
    with pytest.warns(FitWarning, match="the likelihood is flat"):
        result = fit(y)
    assert result.loglik == pytest.approx(result.dist.logpdf(y).sum(), abs=1e-6)


@pytest.mark.parametrize("width", [1e-200, 1e-12])
def test_the_mean_of_a_tiny_interval_is_its_middle(width):
    assert Stable(1.7, -0.4).truncate(0, width).mean() / width == pytest.approx(0.5, rel=1e-11)


@pytest.mark.parametrize("method", ["cf", "ustat"])
def test_direct_methods_name_a_dominant_tie(method):
    y = Stable(1.4).rvs(700, rng=91)
    y[:350] = 0
    with pytest.warns(FitWarning, match="350 ties at 0.0"):
        fit(y, method)


def test_projections_cope_with_nearly_collinear_columns():
    a = np.random.default_rng(4).normal(size=(100, 103))
    law = Elliptical(1.5, a @ a.T / 100)
    x = law.rvs(2000, rng=7)
    ratios = np.linalg.eigvals(
        np.linalg.solve(law.dispersion, fit_elliptical(x, "projection").dist.dispersion)
    ).real
    assert 0.1 < ratios.min() < ratios.max() < 3


def test_em_leaves_the_normal_law_when_it_strands_an_outlier():
    y = Stable(1.99, -0.9, loc=5, scale=0.1).rvs(1500, rng=614)
    result = fit(y, "em", start=Stable(1.2, 0.5, loc=3, scale=2))
    assert result.loglik == pytest.approx(fit(y).loglik, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 7, 31, 34])
def test_a_component_is_not_trapped_at_total_skew(seed):
    truth = Mixture([Stable(1, 0.9, loc=loc, scale=0.5) for loc in (-2, 2)], [0.5, 0.5])
    y = truth.rvs(1000, rng=seed)
    result = fit_mixture(y, 2, "cauchy", n_init=2)
    assert result.loglik > truth.logpdf(y).sum()
    assert result.loglik == pytest.approx(result.dist.logpdf(y).sum(), abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "n", "row"),
    [
        *(((0.7, 1), 250, row) for row in (401, 884, 1800)),
        ((0.7, 0.98), 250, 1681),
        ((1, 0.5), 60, 166),
    ],
)
def test_a_fit_next_to_the_edge_beats_the_true_law(shape, n, row):
    law = Stable(*shape)
    y = law.rvs((2000, n), rng=1)[row]
    assert fit(y).loglik >= max(law.logpdf(y).sum(), fit(y, beta=1).loglik - 1e-6)


def test_a_maximum_inside_is_found_from_one_on_the_edge():
    y = Stable(0.85, 0.9).rvs((200, 120), rng=[120, 85, 90])[186]
    assert fit(y).loglik > fit(y, beta=1).loglik + 1.3
