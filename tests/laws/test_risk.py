"""The methods that every univariate law has, against closed forms and quadrature."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest
from alphastable import Elliptical, Mixture, Stable
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

INF = math.inf
NORMAL = Stable(2, scale=math.sqrt(0.5))
LEVY = Stable(0.5, 1, param=1)
LAWS = [
    Stable(1.6, -0.4, loc=1, scale=2),
    Stable(1.3, 0.5, scale=2, param=1).truncate(3, INF),
    Stable(0.6, 0.3).truncate(-20, 500),
    Stable(1, 1, scale=3, param=1).truncate(-5, 40),
    Stable(0.8, -1, loc=2).truncate(-9, INF),
    Mixture([Stable(1.7, 0.5, loc=-3), Stable(2, loc=30), Stable(1.4, -1)], [0.5, 0.2, 0.3]),
]


def integral(f, a, b):
    return integrate.quad(f, a, b, epsabs=0, epsrel=1e-11, limit=200)[0]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_methods_agree_with_each_other(law):
    q = np.array([1e-4, 0.03, 0.4, 0.9])
    x = law.isf(q)
    assert_allclose(law.sf(x), q, rtol=1e-9)
    assert_allclose(law.logsf(x), np.log(q), rtol=1e-9)
    assert_allclose(law.logcdf(x), np.log1p(-q), rtol=1e-9)
    assert_allclose(law.hazard(x), law.pdf(x) / q, rtol=1e-9)
    assert law.cdf(law.median()) == pytest.approx(0.5, rel=1e-11)
    assert law.support() == tuple(law.ppf([0, 1])) == tuple(law.isf([1, 0]))
    below, above = law.expected_shortfall(1 - q), law.expected_shortfall(q, tail="upper")
    assert_allclose((1 - q) * below + q * above, law.mean(), rtol=1e-9)
    assert (law.expected_shortfall(0), law.expected_shortfall(0, "upper")) == law.support()
    assert law.expected_shortfall(1, "upper") == pytest.approx(law.mean(), rel=1e-10)
    for method in (law.hazard, law.logsf, law.isf, law.expected_shortfall):
        assert type(method(0.5)) is float
        assert np.isnan(method([[np.nan, 0.5]])).tolist() == [[True, False]]
    with pytest.raises(ValueError, match="tail must be one of 'lower', 'upper', got 'right'"):
        law.expected_shortfall(0.1, tail="right")
    with pytest.raises(ValueError, match="q must be"):
        law.expected_shortfall(1.5, tail="upper")


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_a_shortfall_is_the_quantile_plus_the_area_beyond_it(law):
    q, (low, high) = 0.05, law.support()
    x, y = law.ppf(q), law.isf(q)
    assert law.expected_shortfall(q) == pytest.approx(x - integral(law.cdf, low, x) / q, rel=1e-9)
    upper = y + integral(law.sf, y, high) / q
    assert law.expected_shortfall(q, "upper") == pytest.approx(upper, rel=1e-9)


def test_the_normal_hazard():
    x = np.r_[-30, -1, 0, np.geomspace(1, 1e300, 200), np.linspace(10, 60, 101)]
    truth = math.sqrt(2 / math.pi) / special.erfcx(x / math.sqrt(2))
    assert_allclose(NORMAL.hazard(x), truth, rtol=2e-12)
    assert_allclose([NORMAL.hazard(point) for point in x], truth, rtol=2e-12)
    assert_allclose(NORMAL.truncate(-31, INF).hazard(x), truth, rtol=2e-12)
    # Far out, only the widest component is left.
    mixture = Mixture([NORMAL, NORMAL / 2, Stable(1.5)], [0.1, 0.9, 0])
    assert_allclose(mixture.hazard(x[x > 10]), truth[x > 10], rtol=2e-12)
    assert_array_equal(NORMAL.hazard([-INF, INF]), [0, INF])


def test_the_hazard_at_both_ends_of_the_levy_law():
    x = np.geomspace(1e-150, 1e150, 301)
    # Both the density and the tail of the mirrored law have the factor exp(-1 / 2x).
    near_the_edge = x**-1.5 / math.sqrt(2 * math.pi) / special.erfcx((2 * x) ** -0.5)
    assert_allclose((-LEVY).hazard(-x), near_the_edge, rtol=2e-12)
    x = x[x > 1e-3]
    assert_allclose(LEVY.hazard(x), stats.levy.pdf(x) / special.erf((2 * x) ** -0.5), rtol=2e-12)
    assert_array_equal(LEVY.hazard([-1, 0, INF]), 0)
    assert_array_equal((-LEVY).hazard([0, 1]), INF)


@pytest.mark.parametrize("alpha", [0.1, 0.8, 1 - 1e-9, 1, 1.01, 1.5, 1.99])
def test_the_hazard_of_a_light_tail_is_the_slope_of_its_log(alpha):
    law = Stable(alpha, -1, param=int(alpha < 0.5))
    x = law.isf(1e-50)
    for _ in range(80):
        x += 0.1 * -law.logsf(x) / law.hazard(x)
        # The difference of the logs is good to about their last places.
        logs = law.logpdf(x), law.logsf(x)
        assert math.log(law.hazard(x)) == pytest.approx(logs[0] - logs[1], abs=-5e-15 * logs[1])
    assert logs[1] < -1e5


def test_a_heavy_tail_has_the_hazard_of_a_power():
    laws = Stable([0.3, 1, 1.9], 0.5, scale=[[1], [1e-100]])
    assert_allclose(laws.hazard(1e300) * 1e300, [[0.3, 1, 1.9]] * 2, rtol=1e-12)
    assert_allclose(Mixture([NORMAL, Stable(1.9), Stable(1.2)]).hazard(1e300), 1.2e-300, rtol=1e-12)


@pytest.mark.parametrize(
    ("a", "b"), [(0, 100), (-1e200, 1e250), (1e100, 1e101), (3, 3 + 1e-9), (0, 1e-30), (-7, 0)]
)
def test_the_truncated_cauchy_law(a, b):
    law = Stable(1, loc=0.25).truncate(a, b)
    with mpmath.workdps(700):

        def angle(x):
            return mpmath.atan(mpmath.mpf(x) - 0.25)

        def mean(low, high):
            return float(0.25 + mpmath.log(mpmath.cos(low) / mpmath.cos(high)) / (high - low))

        low, high = angle(a), angle(b)
        assert law.mean() == pytest.approx(mean(low, high), rel=1e-11, abs=0)
        for q in (1e-120, 1e-13, 1e-5, 0.3, 0.99):
            left, right = low + q * (high - low), high - q * (high - low)
            truth = [float(0.25 + mpmath.tan(left)), float(0.25 + mpmath.tan(right))]
            assert_allclose([law.ppf(q), law.isf(q)], truth, rtol=1e-11)
            ours = [law.expected_shortfall(q), law.expected_shortfall(q, "upper")]
            assert_allclose(ours, [mean(low, left), mean(right, high)], rtol=1e-11)
            if a < (x := law.isf(q)) < b:
                rest = high - angle(x)
                assert_allclose(law.hazard(x), float(mpmath.cos(angle(x)) ** 2 / rest), rtol=1e-11)
                logs = [mpmath.log(rest / (high - low)), mpmath.log1p(-rest / (high - low))]
                assert_allclose([law.logsf(x), law.logcdf(x)], np.array(logs, float), rtol=1e-11)
    assert_array_equal(law.hazard([-INF, b, INF]), [0, INF, INF])


@pytest.mark.parametrize("depth", [5, 100, 500, 600, 1e4, 1e9, 1e100])
def test_the_mean_excess_deep_in_a_normal_tail(depth):
    with mpmath.workdps(500):
        t = mpmath.mpf(depth) / mpmath.sqrt(2)
        scaled = mpmath.hyperu(0.5, 0.5, t * t) / mpmath.sqrt(2)
        truth = float(1 / scaled - depth)
    assert (NORMAL - depth).truncate(0, INF).mean() == pytest.approx(truth, rel=1e-9, abs=0)


def test_means_whose_standard_values_overflow():
    # Up to b, the Levy law's moment is sqrt(2 b scale / pi), and its mass is all but 1.
    mean = (1e-20 * LEVY).truncate(0, 1e300).mean()
    assert mean == pytest.approx(math.sqrt(2e280 / math.pi), rel=1e-11)
    assert Stable(1.5, scale=1e-20).truncate(1e300, INF).mean() == pytest.approx(3e300, rel=1e-11)


def test_a_level_within_a_peak_that_is_narrower_than_the_doubles():
    sharp, resolved = (Stable(0.05, 0.5, loc=loc, param=1).truncate(loc - 3, 1e9) for loc in (3, 0))
    q = np.linspace(0.05, 0.3, 6)
    assert_allclose(sharp.expected_shortfall(q), resolved.expected_shortfall(q) + 3, rtol=1e-8)


def test_shortfalls_that_diverge():
    for law in (LEVY, Stable(1).truncate(a=0), Mixture([NORMAL, LEVY])):
        assert law.expected_shortfall(0.01, "upper") == law.mean() == INF
        assert math.isfinite(law.expected_shortfall(0.99))
    assert Stable(1).truncate(b=0).expected_shortfall(0.5) == -INF
    assert math.isnan(Mixture([LEVY, -LEVY]).mean())
    assert Mixture([LEVY + 1, -LEVY], [1, 0]).support() == (1, INF)
    assert Mixture([NORMAL + 1, Stable(1)], [1, 0]).mean() == 1


def test_the_shortfalls_of_a_normal_mixture():
    weights, means = np.array([0.3, 0.7]), np.array([-50.0, 2.0])
    law = Mixture([NORMAL + mean for mean in means], weights)
    q = np.array([1e-300, 1e-9, 0.2, 0.3, 0.31, 1 - 1e-12])
    z = law.ppf(q)[:, None] - means
    truth = (means * stats.norm.cdf(z) - stats.norm.pdf(z)) @ weights / q
    assert_allclose(law.expected_shortfall(q), truth, rtol=1e-10)
    # A component narrower than the doubles is an atom, of which the level takes a part.
    atoms = Mixture([Stable(2, loc=1, scale=1e-30), Stable(2, loc=3, scale=1e-30)])
    assert_allclose(atoms.expected_shortfall([0.1, 0.6, 0.8]), [1, 0.8 / 0.6, 1.4 / 0.8])


@pytest.mark.parametrize("alpha", [1.4, [1, 1.4, 2]])
def test_array_parameters(alpha):
    scale, x = pd.Series([1, 2, 3.0], list("abc")), pd.Series([0.3, 0.01, 0.2], list("cab"))
    laws = Stable(alpha, -1, loc=4, scale=scale, param=1)
    shapes = np.broadcast_to(alpha, 3)
    each = [Stable(a, -1, loc=4, scale=s, param=1) for a, s in zip(shapes, scale, strict=True)]
    pairs = [*zip([each[2], *each[:2]], x, strict=True)]
    assert_allclose(laws.hazard(100 * x), [law.hazard(100 * q) for law, q in pairs], rtol=1e-11)
    uppers = [-(-law).expected_shortfall(q) for law, q in pairs]
    assert_allclose(laws.expected_shortfall(x, "upper"), uppers, rtol=1e-11)


@pytest.mark.parametrize("name", ["mean", "median", "support", "hazard", "expected_shortfall"])
def test_an_elliptical_mixture_has_none_of_them(name):
    method = getattr(Mixture([Elliptical(1.5, np.eye(2))]), name)
    with pytest.raises(TypeError, match=f"{name} needs a univariate mixture"):
        method(0.5) if name in ("hazard", "expected_shortfall") else method()


def test_shortfalls_towards_the_end_of_a_support():
    q = np.r_[1e-200, 1e-9, np.linspace(0.002, 0.998, 250)]
    u = special.erfcinv(q)
    truth = 1 / (math.sqrt(math.pi) * u * special.erfcx(u)) - 1
    assert_allclose(LEVY.expected_shortfall(q), truth, rtol=1e-10)
    assert_allclose((-LEVY).expected_shortfall(q, "upper"), -truth, rtol=1e-10)
    assert_allclose(Mixture([LEVY, LEVY]).expected_shortfall(q[::5]), truth[::5], rtol=1e-10)
    law = Stable(0.8, 1, param=1)
    x = law.ppf(0.1)
    assert law.expected_shortfall(0.1) == pytest.approx(x - integral(law.cdf, 0, x) / 0.1)


@pytest.mark.parametrize(("a", "b"), [(-1, 2), (0, None), (None, -5), (30, 31), (1, 1.001)])
def test_the_variance_of_a_truncated_normal_law(a, b):
    with mpmath.workdps(60):
        ends = [-60 if a is None else a, 60 if b is None else b]
        mass = mpmath.ncdf(-ends[0]) - mpmath.ncdf(-ends[1])
        mean = (mpmath.npdf(ends[0]) - mpmath.npdf(ends[1])) / mass
        edge = (ends[0] * mpmath.npdf(ends[0]) - ends[1] * mpmath.npdf(ends[1])) / mass
        truth = float(1 + edge - mean**2)
    assert NORMAL.truncate(a, b).var() == pytest.approx(truth, rel=1e-10, abs=0)
    assert (3 - 2 * NORMAL.truncate(a, b)).var() == pytest.approx(4 * truth, rel=1e-10, abs=0)


def test_the_variance_of_a_mixture():
    assert Mixture([NORMAL - 1, 3 * NORMAL + 1]).var() == pytest.approx(6, rel=1e-14)
    assert Mixture([NORMAL, Stable(1.99)], [1 - 1e-9, 1e-9]).var() == INF
    assert Stable(1.5).truncate(0, None).var() == INF


def test_a_truncated_mixture_keeps_a_narrow_component():
    whole = Mixture([Stable(1), Stable(1, loc=0.01, scale=1e-9)], [0.999, 0.001])
    law, x = whole.truncate(0, 0.02), np.array([0.005, 0.01, 0.015])

    def cdf(x):
        return 0.999 * np.arctan(x) + 0.001 * np.arctan((x - 0.01) / 1e-9)

    assert_allclose(law.cdf(x), (cdf(x) - cdf(0)) / (cdf(0.02) - cdf(0)), rtol=1e-12)
    assert law.law is whole


def test_truncating_twice_keeps_the_common_part():
    law = Stable(1.5).truncate(0, 5)
    assert law.truncate(1, None) == Stable(1.5).truncate(1, 5)
    with pytest.raises(ValueError, match="outside the support"):
        law.truncate(6, 7)
    with pytest.raises(ValueError, match="gap of the support"):
        Mixture([law, law + 10]).truncate(6, 7)


@pytest.mark.parametrize("law", [NORMAL.truncate(0, 1), Mixture([NORMAL, LEVY])])
def test_arithmetic_takes_one_number(law):
    assert (np.float64(2) * law + 1) == (1 + law / 0.5)
    with pytest.raises(ValueError, match="the factor must be one number"):
        np.array([1, 2]) * law
    with pytest.raises(ValueError, match="the factor must be finite and not zero"):
        0 * law
    with pytest.raises(TypeError, match="the shift must be real"):
        law + law


def test_none_leaves_an_end_of_a_box_open():
    law = Elliptical(1.5, [[1, 0.5], [0.5, 1]])
    assert law.box_probability([0, None], None) == pytest.approx(0.5)
    assert law.box_probability(None, [0, 0]) == pytest.approx(1 / 3, abs=1e-4)
