"""The law of the Mahalanobis radius. test_identities.py checks its functions against each other."""

import numpy as np
import oracle_radial
import pytest
from alphastable import Elliptical, Radius, Stable
from numpy.testing import assert_allclose
from scipy import special, stats

LEVELS = np.array([1e-250, 1e-30, 1e-6, 0.01, 0.4])


def assert_logs(found, expected):
    assert_allclose(found, expected, rtol=1e-11, atol=1e-11, equal_nan=False)


@pytest.mark.parametrize(
    ("alpha", "d"),
    [(0.05, 3), (0.6, 2), (1.3, 30), (1.7, 1000), (1.95, 5), (2 - 1e-9, 100)],
)
def test_both_tails_and_the_density_against_the_oracle(alpha, d):
    law = Radius(alpha, d)
    r = np.r_[law.ppf([1e-12, 0.4]), law.isf([1e-4, 0.1])]
    tails = np.array([oracle_radial.log_tails(alpha, d, at) for at in r]).T
    # Alone, and from a table.
    for copies in (1, 50):
        x = np.repeat(r, copies)
        assert_logs([law.logcdf(x)[::copies], law.logsf(x)[::copies]], tails)
    # At the ends, the residues of the Mellin transform's first poles.
    gamma, near, far = special.gammaln, np.log(0.5e-300), np.log(0.5e300)
    lower = d * near + gamma(1 + d / alpha) - 2 * gamma(1 + d / 2)
    upper = -alpha * far + gamma((d + alpha) / 2) - gamma(d / 2) - gamma(1 - alpha / 2)
    assert_logs([law.logcdf(1e-300), law.logsf(1e300)], [lower, upper])
    sphere = np.log(2) + d / 2 * np.log(np.pi) - special.gammaln(d / 2) + (d - 1) * np.log(r[3])
    assert_logs(law.logpdf(r[3]), oracle_radial.logpdf(alpha, d, r[3]) + sphere)


@pytest.mark.parametrize("d", [1, 2, 7, 300])
def test_the_normal_and_cauchy_radii_are_chi_and_f(d):
    chi = stats.chi(d, scale=np.sqrt(2))
    r = np.r_[chi.ppf(LEVELS[1:]), chi.isf(LEVELS)]
    for name in ("logpdf", "logcdf", "logsf"):
        assert_logs(getattr(Radius(2, d), name)(r), getattr(chi, name)(r))
    assert_allclose(Radius(2, d).mean(), chi.mean(), rtol=1e-12)
    # SciPy's variance cancels, so the mean square serves.
    assert_allclose(Radius(2, d).var() + chi.mean() ** 2, 2 * d, rtol=1e-12)
    r = np.sqrt(d) * np.geomspace(0.05, 1e100, 40)
    assert_logs(Radius(1, d).logcdf(r), stats.f.logcdf(r * r / d, d, 1))
    assert_logs(Radius(1, d).logsf(r), stats.f.logsf(r * r / d, d, 1))


@pytest.mark.parametrize("alpha", [0.01, 0.3, 1.0001, 1.5, 1.9999])
def test_on_the_line_it_is_the_size_of_a_stable_variable(alpha):
    law, line, r = Radius(alpha, 1), Stable(alpha), np.r_[0, np.geomspace(1e-300, 1e300, 61)]
    assert_logs(law.logsf(r), line.logsf(r) + np.log(2))
    assert_logs(law.logpdf(r), line.logpdf(r) + np.log(2))
    assert_allclose(
        law.expected_shortfall(0.1, "upper"), line.expected_shortfall(0.05, "upper"), rtol=1e-10
    )


@pytest.mark.parametrize(("alpha", "d"), [(0.6, 2), (1.4, 8), (2, 5)])
def test_near_zero_it_is_uniform_in_a_ball(alpha, d):
    law, q = Radius(alpha, d), np.array([1e-300, 1e-150, 1e-60])
    r = law.ppf(q)
    assert_allclose(law.expected_shortfall(q), r * d / (d + 1), rtol=1e-10)
    variance = r[2] ** 2 * d / (d + 1) ** 2 / (d + 2)
    assert_allclose(law.truncate(None, r[2]).var(), variance, rtol=1e-10)


@pytest.mark.parametrize("alpha", [1.001, 1.3])
def test_far_out_its_shortfall_is_paretos(alpha):
    law, q = Radius(alpha, 5), np.array([1e-200, 1e-60, 1e-20])
    expected = law.isf(q) * alpha / (alpha - 1)
    assert_allclose(law.expected_shortfall(q, "upper"), expected, rtol=1e-10)


def test_it_is_the_law_of_the_draws_radii():
    law = Elliptical(1.4, [[2, 1, 0], [1, 3, 1], [0, 1, 1]], [5, 0, -5])
    white = np.linalg.solve(
        np.linalg.cholesky(law.dispersion), (law.rvs(20_000, rng=0) - law.loc).T
    )
    assert stats.kstest(np.linalg.norm(white, axis=0), law.radius.cdf).pvalue > 0.01


def test_its_limits_are_named():
    with pytest.raises(ValueError, match=r"alpha must be in \[0.01, 2\] for a radius"):
        _ = Elliptical(0.001, np.eye(2)).radius
    with pytest.raises(ValueError, match="d must be a whole number"):
        Radius(1.5, 2.5)
