"""Identities and closed forms that the law must satisfy, at seeded random parameters."""

import numpy as np
import pytest
from accuracy_tools import LOGS, SLACK_STEP, assert_within, error
from alphastable import Elliptical, Stable
from scipy import special, stats

TOL = 1e-12


def _shapes():
    rng = np.random.default_rng(3)
    small = 10 ** rng.uniform(-15, -2, 6)
    alphas = np.r_[rng.uniform(0.1, 2, 10), 1 - small[:2], 1 + small[2:4], 2 - small[4:], 1, 0.05]
    return [
        (float(alpha), float(rng.choice([-1, 1]) * size))
        for alpha in alphas
        for size in (rng.uniform(), 1 - 10 ** rng.uniform(-16, -2), 1)
    ]


SHAPES = _shapes()
each_shape = pytest.mark.parametrize(("alpha", "beta"), SHAPES)
# A few points are evaluated exactly, and many by polynomials.
each_size = pytest.mark.parametrize("n", [30, 3000])


def points(n):
    rng = np.random.default_rng(n)
    far = rng.choice([-1, 1], 10) * 10 ** rng.uniform(-20, 300, 10)
    return np.sort(np.r_[3 * rng.standard_cauchy(n - far.size), far])


def slack(function, x, step=None):
    step = np.abs(x) * SLACK_STEP if step is None else step
    with np.errstate(invalid="ignore"):
        moves = np.abs(function(x + step) - function(x - step)) / 2
    return np.where(np.isnan(moves), 0, moves)


def assert_agree(ours, other, x, allowance=0.0, tol=TOL):
    assert_within(error(ours, other, allowance), tol, {"x": x}, ours=ours, other=other)


@each_shape
@each_size
@pytest.mark.parametrize("param", [0, 1])
def test_reflection(alpha, beta, n, param):
    x, law, mirror = points(n), Stable(alpha, beta, param=param), Stable(alpha, -beta, param=param)
    for ours, other in ((law.logpdf, mirror.logpdf), (law.logcdf, mirror.logsf)):
        assert_agree(ours(x), other(-x), x, slack(ours, x))


@each_shape
@each_size
def test_tails_sum_to_one(alpha, beta, n):
    x, law = points(n), Stable(alpha, beta)
    assert_agree(law.cdf(x) + law.sf(x), np.ones(n), x)
    assert_agree(np.logaddexp(law.logcdf(x), law.logsf(x)), np.zeros(n), x)


def assert_monotone_tails(law, x, tol):
    """No step back that two errors of `tol` cannot explain."""
    for rising in (law.logcdf(x), law.logsf(x)[::-1]):
        assert rising.max() <= 0
        assert_agree(rising, np.maximum.accumulate(rising), x, tol=tol)


@each_shape
@each_size
def test_tails_are_monotone(alpha, beta, n):
    assert_monotone_tails(Stable(alpha, beta), points(n), TOL)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.17, 0.3, 0.52, 0.8, 0.99])
def test_the_edge_of_the_support(alpha):
    """There -logpdf and -logcdf tend to the least value of Zolotarev's exponent."""
    law, x = Stable(alpha, 1, param=1), np.geomspace(5e-324, 1, 3000)
    log_ratio = alpha * (np.log(alpha) - np.log(x)) - np.log(np.cos(np.pi / 2 * alpha))
    log_depth = np.log1p(-alpha) + log_ratio / (1 - alpha)
    deep = (log_depth > 38) & (log_depth < 709)
    for function in (law.logpdf, law.logcdf):
        values = function(x)
        assert not np.isnan(values).any()
        assert np.isneginf(values[log_depth > 710]).all()
        assert_agree(np.log(-values[deep]), log_depth[deep], x[deep])


@pytest.mark.parametrize("alpha", [1 - 1e-5, 1 - 1e-13, 1, 1 + 1e-9])
def test_a_light_tail_runs_to_the_largest_double(alpha):
    law, x = Stable(alpha, 1), np.linspace(-460, -300, 500)
    assert_monotone_tails(law, x, TOL)
    logpdf = law.logpdf(x)
    assert logpdf[0] == -np.inf
    assert logpdf[np.isfinite(logpdf)].min() < -1e307
    assert not np.isnan(logpdf).any()


@each_shape
def test_density_integrates_to_the_cdf(alpha, beta):
    # Measured from zeta, and evenly in probability, panels resolve the peak of any alpha.
    law = Stable(alpha, beta, param=int(alpha < 0.7))
    q = np.linspace(0.02, 0.98, 1500)
    edges = law.ppf(q)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    start, width = edges[:-1, None], np.diff(edges)[:, None]
    masses = (law.pdf(start + width * (nodes + 1) / 2) * width / 2) @ weights
    # A panel that spans zeta, or more than its distance from it, is beyond a Gauss rule.
    smooth = (alpha > 0.7) | (width[:, 0] < np.minimum(np.abs(edges[:-1]), np.abs(edges[1:])))
    assert smooth.mean() > 0.9
    assert_agree(
        np.cumsum(masses[smooth]), np.cumsum(np.diff(law.cdf(edges))[smooth]), q[1:][smooth]
    )


@pytest.mark.parametrize(("alpha", "beta"), [s for s in SHAPES if abs(s[0] - 1) > 0.01])
@each_size
def test_s0_is_s1_shifted(alpha, beta, n):
    x = points(n)
    shift = beta * np.tan(np.pi / 2 * (alpha if alpha < 1 else alpha - 2))
    # The tangent magnifies the rounding of its argument by its own size.
    rounding = SLACK_STEP * (np.abs(x) + abs(shift) * (1 + abs(shift / beta)))
    for name in LOGS:
        s0, s1 = (getattr(Stable(alpha, beta, param=param), name) for param in (0, 1))
        assert_agree(s0(x), s1(x + shift), x, slack(s0, x, rounding))


@pytest.mark.parametrize("beta", [-1, 0.4])
def test_s1_at_alpha_one_shifts_with_the_log_of_scale(beta):
    x, shift = np.linspace(-20, 20, 41), 2 / np.pi * beta * 5 * np.log(5)
    s0, s1 = Stable(1, beta, loc=shift, scale=5), Stable(1, beta, scale=5, param=1)
    for name in LOGS:
        assert_agree(getattr(s0, name)(x), getattr(s1, name)(x), x)


@pytest.mark.parametrize("beta", [-1, -0.3, 0, 1e-9, 1 - 1e-9])
@pytest.mark.parametrize("alpha", [0.25, 0.5, 2 / 3, 1, 1.5])
@pytest.mark.parametrize("step", [2**-52, 2**-40, 2**-33])
def test_continuity_in_alpha(alpha, beta, step):
    """The value at alpha is the mean of those on either side, to second order in the step."""
    x = np.r_[-np.geomspace(1e-3, 1e200, 30), -np.linspace(2, 9, 8), 0.1, 0.7, 3, 50]
    for name in LOGS:
        below, here, above = (getattr(Stable(alpha + h, beta), name)(x) for h in (-step, 0, step))
        assert_agree((below + above) / 2, here, x)


@pytest.mark.parametrize("beta", [-1, 0, 0.5])
def test_continuity_at_alpha_two(beta):
    x = np.linspace(-5, 5, 41)
    for name in LOGS:
        assert_agree(getattr(Stable(2 - 2**-52, beta), name)(x), getattr(Stable(2), name)(x), x)


@each_shape
def test_no_jump_between_methods(alpha, beta):
    """On a fine grid, the tenth differences of a smooth curve vanish and a step stands out."""
    law, order = Stable(alpha, beta, param=int(alpha < 1 - 0.05)), 10
    grid = np.exp(np.arange(-9, 14, 2.0**-11))
    for x in (-grid, grid):
        for name in LOGS:
            values = getattr(law, name)(x)
            # Deeper in a light tail, the rounding of x itself shows.
            kept = values > -100
            values = values[kept]
            if values.size > order:
                # A jump of 1 peaks at C(9, 4) in these differences.
                jumps = np.abs(np.diff(values, order)) / special.comb(order - 1, order // 2)
                errors = jumps / np.maximum(1, np.abs(values[order:]))
                assert_within(errors, TOL, {"x": x[kept][order:]})


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("beta", [-1, 0, 0.5, 1 - 2**-53])
@pytest.mark.parametrize("alpha", [0.03, 1e-3, 1e-6, 1e-17, 1e-100, 1e-300])
def test_tiny_alpha_is_monotone_and_free_of_nan(alpha, beta, param):
    law, grid = Stable(alpha, beta, param=param), np.geomspace(1e-305, 1e305, 100)
    x = np.r_[-grid[::-1], 0, grid]
    assert_monotone_tails(law, x, TOL)
    assert not np.isnan(law.logpdf(x)).any()
    quantiles = law.ppf(np.linspace(0, 1, 41))
    assert (quantiles[1:] >= quantiles[:-1]).all()


@pytest.mark.parametrize("beta", [-0.7, 0, 1])
@pytest.mark.parametrize("alpha", [1e-15, 1e-100, 1e-300])
def test_the_limit_of_small_alpha(alpha, beta):
    """|X|^-alpha becomes exponential, and X is positive with probability (1 + beta) / 2."""
    law, x = Stable(alpha, beta, param=1), np.geomspace(1e-100, 1e100, 21)
    side, power = (1 + beta) / 2, x**-alpha
    assert_agree(law.logsf(x), np.log(-side * np.expm1(-power)), x)
    assert_agree(law.logpdf(x), np.log(side * alpha * power) - np.log(x) - power, x)


@each_size
@pytest.mark.parametrize("beta", [0, -1, 0.3])
def test_normal(beta, n):
    x = np.clip(points(n), -1e150, 1e150)
    for name in LOGS:
        truth = getattr(stats.norm(1, 3 * np.sqrt(2)), name)(x)
        assert_agree(getattr(Stable(2, beta, loc=1, scale=3), name)(x), truth, x)


@each_size
def test_cauchy(n):
    x, law = points(n), Stable(1, 0)
    assert_agree(law.logpdf(x), -np.log(np.pi) - 2 * np.log(np.hypot(1, x)), x)
    assert_agree(law.logcdf(x), np.log(np.arctan2(1, -x) / np.pi), x)
    assert_agree(law.logsf(x), np.log(np.arctan2(1, x) / np.pi), x)


@each_size
def test_levy(n):
    x, law = np.abs(points(n)), Stable(0.5, 1, param=1)
    assert_agree(law.logpdf(x), -0.5 * np.log(2 * np.pi) - 1.5 * np.log(x) - 0.5 / x, x)
    assert_agree(law.logcdf(x), np.log(2) + special.log_ndtr(-(x**-0.5)), x)
    assert_agree(law.logsf(x), np.log(special.erf(np.sqrt(0.5 / x))), x)
    assert not law.pdf(-x).any()


def elliptical_case(d, n):
    """A dispersion, a centre, points, their squared distances, and half the log-determinant."""
    rng = np.random.default_rng(d)
    root = np.eye(d) + np.tril(rng.normal(size=(d, d))) / (4 * np.sqrt(d))
    loc, z = rng.normal(size=d), rng.normal(size=(n, d)) * np.exp(2 * rng.normal(size=(n, 1)))
    return root @ root.T, loc, loc + z @ root.T, (z**2).sum(axis=1), np.log(np.diag(root)).sum()


@pytest.mark.parametrize("n", [10, 10_000])
@pytest.mark.parametrize("d", [1, 2, 7, 60])
def test_elliptical_normal_and_cauchy(d, n):
    dispersion, loc, x, squares, log_root = elliptical_case(d, n)
    normal = -squares / 4 - d / 2 * np.log(4 * np.pi)
    cauchy = special.gammaln((d + 1) / 2) - (d + 1) / 2 * np.log(np.pi * (1 + squares))
    for alpha, truth in ((2, normal), (1, cauchy)):
        assert_agree(Elliptical(alpha, dispersion, loc).logpdf(x), truth - log_root, squares)


@each_size
@pytest.mark.parametrize("alpha", [0.1, 0.6, 1 + 1e-9, 1.5, 2 - 1e-10])
def test_elliptical_in_one_dimension(alpha, n):
    x = points(n)
    ours = Elliptical(alpha, [[4.0]]).logpdf(x[:, None])
    assert_agree(ours, Stable(alpha, scale=2).logpdf(x), x)
