"""EM and the estimators in closed form."""

from functools import partial

import numpy as np
import pytest
from alphastable import Stable, fit
from known import abbey_returns, assert_rises, table


def assert_em_arrives(y, start=None, **pins):
    result = assert_rises(partial(fit, y, "em", start=start, **pins))
    assert result.converged
    assert result.loglik == pytest.approx(fit(y, **pins).loglik, abs=1e-4)


@pytest.mark.parametrize(
    ("alpha", "beta", "pins"),
    [(alpha, 0, {"beta": 0}) for alpha in (0.5, 1.0, 1.5, 1.95, 2.0)]
    + [(1, beta, {"alpha": 1}) for beta in (-1, 0, 0.5)]
    + [(0.7, 1, {}), (0.7, -0.3, {}), (1.0, 0.5, {}), (1.5, 0, {}), (1.5, -1, {}), (1.9, 0.5, {})],
)
def test_em_ends_at_the_maximum_likelihood(alpha, beta, pins):
    assert_em_arrives(Stable(alpha, beta, loc=2, scale=3).rvs(1000, rng=0), **pins)


def test_em_from_the_papers_poor_starts():
    assert_em_arrives(abbey_returns(), Stable(0.8, 0, loc=0.25, scale=0.25, param=1))
    assert_em_arrives(Stable(1.7, scale=0.01).rvs(1000, rng=1), Stable(1.2, loc=1), beta=0)


def test_cauchy_em_from_the_papers_start(shared_data):
    assert_em_arrives(table(shared_data, "earthquake"), Stable(1, 0.5, loc=10, scale=5), alpha=1)


@pytest.mark.parametrize("method", ["quantile", "cf"])
@pytest.mark.parametrize("alpha", [0.3, 0.6, 1.0, 1.5, 1.8])
@pytest.mark.parametrize("beta", [-1.0, 0.0, 0.5])
def test_direct_estimators_are_consistent(method, alpha, beta):
    y = Stable(alpha, beta, loc=3, scale=2).rvs(200_000, rng=2)
    law = fit(y, method).dist
    assert law.alpha == pytest.approx(alpha, abs=0.03)
    assert law.beta == pytest.approx(beta, abs=0.1)
    assert law.loc == pytest.approx(3, abs=0.1)
    assert law.scale == pytest.approx(2, rel=0.08)


def by_definition(y):
    """The U-statistics over all pairs, and the count of zero terms."""
    i, j = np.triu_indices(y.size, 1)
    sums = y[i] + y[j]
    a, b = (np.log(np.abs(terms[terms != 0])).mean() for terms in (sums, y))
    alpha = np.log(2) / (a - b)
    scale = np.exp(b + np.euler_gamma * (1 - 1 / alpha))
    return alpha, scale, np.count_nonzero(sums == 0) + np.count_nonzero(y == 0)


@pytest.mark.parametrize("extra", [[], [0.0], [0.0, 0.0, 0.0, 1.5, -1.5]])
def test_u_statistics_are_exact_and_leave_out_zeros(extra):
    y = np.append(Stable(1.3, scale=2).rvs(1500, rng=3), extra)
    alpha, scale, zeros = by_definition(y)
    result = fit(y, "ustat")
    assert result.params == pytest.approx(
        {"alpha": alpha, "beta": 0, "loc": 0, "scale": scale}, 1e-10
    )
    assert result.left_out == zeros
    assert ("left out" in result.summary()) == bool(zeros)


def test_u_statistics_about_a_pinned_loc():
    y = Stable(0.8).rvs(500, rng=4)
    result = fit(y + 10, "ustat", loc=10)
    assert result.params["loc"] == 10
    assert result.params["alpha"] == pytest.approx(by_definition(y)[0], rel=1e-8)


def test_u_statistics_clip_alpha():
    assert (
        fit(np.random.default_rng(5).choice([-1, 1], 300) * np.linspace(1, 2, 300), "ustat").params[
            "alpha"
        ]
        == 2
    )


def test_u_statistics_of_a_million_points():
    law = fit(Stable(1.2, scale=3).rvs(1_000_000, rng=6), "ustat").dist
    assert (law.alpha, law.scale) == pytest.approx((1.2, 3), rel=0.007)
