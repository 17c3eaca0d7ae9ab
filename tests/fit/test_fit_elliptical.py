"""Fits of elliptical laws."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from alphastable import (
    ConvergenceWarning,
    Elliptical,
    FitWarning,
    Mixture,
    fit,
    fit_elliptical,
    fit_mixture,
)
from known import FITS, assert_rises, hessian, log_returns, table
from numpy.testing import assert_allclose
from scipy import stats

TRUTH = Elliptical(1.4, [[2.0, 0.8], [0.8, 1.0]], [1.0, -3.0])


@pytest.fixture(scope="module")
def x():
    return TRUTH.rvs(4000, rng=0)


AXP, DOW = (
    "axp_mrk, log returns: elliptical",
    "dow30, log returns without the first row: elliptical",
)
SOURCES = {
    AXP: ("axp_mrk_adjclose_2000_2004", (1, 2), 0),
    DOW: ("dow30_close_1991_2000", range(1, 31), 1),
}


def reference_fit(shared_data, entry):
    name, columns, first = SOURCES[entry]
    returns = log_returns(table(shared_data, name, columns))[first:]
    return returns, fit_elliptical(returns)


@pytest.mark.parametrize("entry", SOURCES)
def test_the_reference_loglik(shared_data, entry):
    _, result = reference_fit(shared_data, entry)
    assert result.loglik == pytest.approx(FITS[entry]["loglik"], abs=0.01)


def test_the_reference_estimates(shared_data):
    returns, result = reference_fit(shared_data, AXP)
    theirs = Elliptical(*(FITS[AXP][name] for name in ("alpha", "dispersion", "loc")))
    assert theirs.logpdf(returns).sum() == pytest.approx(FITS[AXP]["loglik"], abs=1e-3)
    assert_allclose(result.dist.dispersion, theirs.dispersion, rtol=1e-3)


@pytest.mark.parametrize("entry", SOURCES)
def test_the_fit_is_the_fixed_point_of_an_independent_em(shared_data, entry):
    returns, result = reference_fit(shared_data, entry)
    assert result.converged
    assert_rises(partial(fit_elliptical, returns))
    assert result.params["alpha"] == pytest.approx(FITS[entry]["alpha"], abs=1e-3)
    law, (n, d) = result.dist, returns.shape
    # Given P the law is normal. The trapezoid rule in log P, on SciPy's density, integrates it out.
    step = 0.08
    p = np.exp(np.arange(-1.6, 16, step))
    scale = np.cos(np.pi * law.alpha / 4) ** (2 / law.alpha)
    masses = step * p * stats.levy_stable.pdf(p, law.alpha / 2, 1, scale=scale)
    z = returns - law.loc
    squares = np.sum(z @ np.linalg.inv(law.dispersion) * z, axis=1)
    joint = masses * np.exp(-squares[:, None] / (4 * p)) / (4 * np.pi * p) ** (d / 2)
    loglik = np.log(joint.sum(axis=1)).sum() - n / 2 * np.linalg.slogdet(law.dispersion)[1]
    assert result.loglik == pytest.approx(loglik, abs=1e-4)
    weights = joint @ (0.5 / p) / joint.sum(axis=1)
    assert_allclose(weights @ z / weights.sum(), 0, atol=1e-7)
    assert_allclose(weights * z.T @ z / n, law.dispersion, rtol=1e-4)


@pytest.mark.parametrize(("alpha", "d"), [(0.4, 3), (1.0, 5), (1.7, 100), (1.98, 2)])
def test_recovery(alpha, d):
    truth = Elliptical(alpha, 0.4 + 0.6 * np.eye(d), np.arange(d))
    sample = truth.rvs(5000, rng=1)
    result = assert_rises(partial(fit_elliptical, sample))
    assert result.loglik >= truth.logpdf(sample).sum()
    for name, estimate in result.params.items():
        assert np.all(np.abs(estimate - getattr(truth, name)) < 5 * result.stderr[name])
    assert len(result.summary().splitlines()) < 2 * d + 40


def test_the_covariance_is_near_the_inverse_information(x):
    result = fit_elliptical(x)
    law = result.dist

    def loglik(p):
        return Elliptical(p[0], [[p[3], p[4]], [p[4], p[5]]], p[1:3]).logpdf(x).sum()

    point = np.concatenate([[law.alpha], law.loc, law.dispersion[np.triu_indices(2)]])
    expected = np.linalg.inv(-hessian(loglik, point, [1e-3] * 6))
    errors = np.sqrt(np.diag(expected))
    # The fit averages the information over directions, which the sample does only roughly.
    assert_allclose((result.cov - expected) / np.outer(errors, errors), 0, atol=0.08)
    assert_allclose(result.stderr["dispersion"].ravel() ** 2, np.diag(result.cov)[[3, 4, 4, 5]])


def test_one_column_is_the_symmetric_fit(x):
    result, line = fit_elliptical(x[:, :1]), fit(x[:, 0], beta=0)
    assert result.loglik == pytest.approx(line.loglik, abs=1e-4)
    assert result.stderr["alpha"] == pytest.approx(line.stderr["alpha"], rel=0.03)


def test_light_tails_give_the_normal_fit():
    sample = np.random.default_rng(2).uniform(size=(500, 3))
    result = fit_elliptical(sample)
    assert result.params["alpha"] == 2
    assert_allclose(2 * result.dist.dispersion, np.cov(sample.T, ddof=0), atol=1e-7)
    assert_allclose(result.stderr["loc"], sample.std(axis=0) / np.sqrt(500), rtol=1e-4)
    assert "alpha: on a bound" in result.summary()


@pytest.mark.parametrize("c", [1e-100, 1.0, 1e100])
def test_affine_equivariance(x, c):
    a = c * np.array([[1.0, 2.0], [-0.5, 3.0]])
    plain, moved = fit_elliptical(x), fit_elliptical((x + 5) @ a.T)
    assert moved.params["alpha"] == pytest.approx(plain.params["alpha"], abs=1e-5)
    assert_allclose(moved.dist.loc, a @ (plain.dist.loc + 5), rtol=1e-5)
    assert_allclose(moved.dist.dispersion, a @ plain.dist.dispersion @ a.T, rtol=1e-4)
    assert np.all(np.isfinite(moved.stderr["dispersion"]) & (moved.stderr["dispersion"] > 0))


def test_a_poor_start(x):
    result = assert_rises(partial(fit_elliptical, x, start=Elliptical(0.5, 100 * np.eye(2), 50)))
    assert result.loglik == pytest.approx(fit_elliptical(x).loglik, abs=1e-4)


def test_projection_is_consistent():
    result = fit_elliptical(TRUTH.rvs(100_000, rng=3), "projection")
    for name, estimate in result.params.items():
        assert_allclose(estimate, getattr(TRUTH, name), atol=0.06)
    assert np.isnan(result.cov).all()
    assert "No standard errors" in result.summary()


@pytest.mark.parametrize("seed", range(5))
def test_projection_is_positive_definite_from_few_correlated_rows(seed):
    sample = Elliptical(0.8, 0.99 + 0.01 * np.eye(20)).rvs(40, rng=seed)
    assert np.linalg.eigvalsh(fit_elliptical(sample, "projection").dist.dispersion)[0] > 0


def test_column_names_carry_through(x):
    result = fit_elliptical(pd.DataFrame(x, columns=["AXP", "MRK"]), name="pair")
    assert (result.name, result.columns) == ("pair", ("AXP", "MRK"))
    assert "dispersion[AXP, MRK]" in result.summary()
    with pytest.raises(ValueError, match="2 names"):
        fit_elliptical(x, columns=["one"])


@pytest.mark.parametrize("method", ["em", "projection"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x[:2], "rows"),
        (lambda x: x * [1, 0], "constant"),
        (lambda x: np.column_stack([x, x @ [2, -1] + 3]), "collinear"),
        (lambda x: np.vstack([x, [0, np.nan]]), "missing"),
        (lambda x: x[:, 0], "must be a table"),
    ],
)
def test_data_that_cannot_be_fitted_name_the_cause(x, method, spoil, message):
    with pytest.raises(ValueError, match=message):
        fit_elliptical(spoil(x), method)


def test_a_start_must_suit(x):
    with pytest.raises(ValueError, match="start must have dimension 2"):
        fit_elliptical(x, start=Elliptical(1.5, np.eye(3)))
    with pytest.raises(ValueError, match="start does not apply"):
        fit_elliptical(x, "projection", start=TRUTH)


@pytest.mark.parametrize("fitter", [fit_elliptical, lambda x: fit_mixture(x, 2, "elliptical")])
def test_errors_name_the_column_of_a_data_frame(fitter):
    x = pd.DataFrame(Elliptical(1.5, np.eye(2)).rvs(50, rng=0), columns=["u", "v"])
    with pytest.raises(ValueError, match="column 'fee' is constant"):
        fitter(x.assign(fee=1.0))
    with pytest.raises(ValueError, match="column 'total' is a linear function"):
        fitter(x.assign(total=x.u + x.v))


@pytest.mark.parametrize("tol", [1.0, 1e-2, 1e-5])
def test_tol_bounds_the_gain_that_is_left(x, tol):
    # Overlapping components make EM slow, and its last gain far less than what is left.
    start = Mixture([Elliptical(1.5, np.eye(2), TRUTH.loc + side) for side in (-1, 1)])
    pair = np.vstack([x[:300], x[300:600] + np.array([1.5, 0])])
    for fitter in (partial(fit_elliptical, x), partial(fit_mixture, pair, 2, "elliptical", start)):
        result, best = fitter(tol=tol), fitter(tol=1e-10)
        assert result.converged
        assert 0 <= best.loglik - result.loglik <= tol
        assert result.n_iter < best.n_iter


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.5, 1.9])
@pytest.mark.parametrize("d", [2, 4, 5])
def test_the_loglik_is_that_of_the_fitted_law(alpha, d):
    sample = Elliptical(alpha, np.eye(d)).rvs(300, rng=d)
    result = fit_elliptical(sample)
    assert result.loglik == pytest.approx(result.dist.logpdf(sample).sum(), rel=1e-13)


@pytest.mark.parametrize("fitter", [fit_elliptical, lambda x: fit_mixture(x, 2, "elliptical")])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.a, "columns 'a', 'd' are linearly related"),
        (lambda x: x.b - 2 * x.c + 7, "columns 'b', 'c', 'd' are linearly related"),
        (lambda x: 0 * x.a, "column 'd' is constant"),
    ],
)
def test_rows_in_a_subspace_are_named(fitter, spoil, message):
    x = pd.DataFrame(Elliptical(1.5, np.eye(4)).rvs(100, rng=1), columns=list("abcd"))
    x["d"] = x.d.where(x.index < 4, spoil(x))
    with pytest.warns((FitWarning, ConvergenceWarning)) as caught:
        fitter(x)
    expected = f"most rows (96 of 100) lie in a subspace, in which {message}"
    assert any(expected in str(warning.message) for warning in caught)


def test_two_columns_that_are_mostly_one():
    x = Elliptical(1.5, np.eye(2)).rvs(60, rng=1)
    x[5:, 1] = x[5:, 0]
    with pytest.warns((FitWarning, ConvergenceWarning)):
        result = fit_elliptical(x)
    assert not result.converged
    assert "most rows (55 of 60) lie in a subspace, in which columns 0, 1" in result.doubts[0]


def test_nine_seeds_in_ten_find_the_best_mixture_of_the_firms(shared_data):
    x = table(shared_data, "bankruptcy")[:, 1:]
    found = [fit_mixture(x, 2, "elliptical", rng=seed).loglik for seed in range(10)]
    assert np.sum(np.abs(np.array(found) + 639.71) < 0.01) >= 9


@pytest.mark.parametrize("method", ["em", "projection"])
@pytest.mark.parametrize("count", [140, 160])
def test_a_subspace_is_named_also_where_the_fit_does_not_collapse(method, count):
    x = Elliptical(1.5, np.eye(5)).rvs(200, rng=1)
    x[:count, 3] = 1e6 * x[:count, 1]
    x[count:, 3] *= 1e6
    with pytest.warns(FitWarning, match=rf"most rows \({count} of 200\) .* columns 1, 3 "):
        fit_elliptical(x, method)
