"""What only tempered laws have, against their definition, closed forms and published prices."""

import itertools
import math
import pickle

import numpy as np
import pytest
from alphastable import LevyMotion, Mixture, Stable, Tempered, from_json
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

LAWS = [
    Tempered(1.2, 0.1, 0.3, 0.4, loc=0.5, scale=2),
    Tempered(1, -0.6, 0.05, 2, loc=-1, scale=0.5),
    Tempered(0.3, 0.4, 1.1, 2.2),
    Tempered(0.6, 1, 0.2, 0.1, loc=3),
    Tempered(1.95, -1, 0.5, 0.5),
    Tempered(0.8, -0.3, 40, 1e3, scale=3),
]
each_law = pytest.mark.parametrize("law", LAWS, ids=repr)


def expectation(law, function):
    """By Gauss's rule between quantiles."""
    odds = np.geomspace(1e-40, 0.5, 200)
    ends = np.r_[law.ppf(odds), law.isf(odds[-2::-1])]
    nodes, weights = special.roots_legendre(30)
    half = np.diff(ends)[:, None] / 2
    x = ends[:-1, None] + half * (1 + nodes)
    return np.sum(half * weights * law.pdf(x) * function(x))


@each_law
def test_the_characteristic_function_is_the_definition(law):
    alpha, t = law.alpha, np.array([-7, -0.3, 1e-3, 1, 2.5])

    def power(z):
        return z * np.log(z) if alpha == 1 else z**alpha

    def g(t):
        upper = power(law.right - 1j * t) - power(law.right)
        return (1 + law.beta) * upper + (1 - law.beta) * (
            power(law.left + 1j * t) - power(law.left)
        )

    u = t * law.scale
    expected = np.exp(1j * t * law.loc - (g(u) - 1j * u * g(1).imag) / g(1).real)
    assert_allclose(law.cf(t), expected, atol=1e-9)
    assert_array_equal(law.cf([0, np.inf, np.nan]), [1, 0, complex(np.nan, np.nan)])


@each_law
def test_moments_and_the_mgf_are_integrals_of_the_density(law):
    mean, sd = law.mean(), math.sqrt(law.var())
    central = [expectation(law, lambda x, k=k: ((x - mean) / sd) ** k) for k in range(5)]
    assert_allclose(central, [1, 0, 1, law.skewness(), 3 + law.kurtosis()], rtol=1e-7, atol=1e-8)
    for s in (-min(law.left, 1) / law.scale / 2, min(law.right, 1) / law.scale / 2):
        assert_allclose(law.mgf(s), expectation(law, lambda x, s=s: np.exp(s * x)), rtol=1e-8)


@each_law
def test_a_tilt_reweights_the_density(law):
    x = law.ppf([1e-6, 0.1, 0.5, 0.9, 1 - 1e-6])
    for s in np.r_[np.clip([-law.left, 0, law.right / 3, law.right], -5, 5)] / law.scale:
        expected = law.logpdf(x) + s * x - np.log(law.mgf(s))
        assert_allclose(law.tilt(s).logpdf(x), expected, rtol=1e-10, atol=1e-10)


@each_law
def test_the_mode_is_the_peak(law):
    mode = law.mode()
    assert np.all(law.pdf(mode) > law.pdf(mode + np.array([-1e-5, 1e-5])))


@each_law
def test_draws_follow_the_law(law):
    assert stats.kstest(law.rvs(20_000, rng=1), law.cdf).pvalue > 1e-3
    few = [law.rvs(n, rng=2)[:5] for n in (5, 5000)]
    assert_allclose(*few, rtol=1e-11, atol=1e-11)


@each_law
def test_increments_raise_the_transform_to_a_power(law):
    motion, t = LevyMotion(law), np.array([0.1, 0.7]) / law.scale
    assert_allclose(motion.increment(3).cf(t), law.cf(t) ** 3, rtol=1e-11)
    spans = np.array([1e-3, 0.25, 1e4])
    steps = motion.increment(spans)
    assert_allclose(steps.mean(), spans * law.mean(), rtol=1e-9)
    assert_allclose(steps.var(), spans * law.var(), rtol=1e-12)


def test_paths_have_independent_increments_of_the_right_laws():
    motion, times = LevyMotion(LAWS[0]), np.array([0, 0.5, 1, 1.01, 4])
    paths = motion.paths(times, 4000, start=7, rng=0)
    assert_array_equal(paths[:, 0], 7)
    levels = motion.increment(np.diff(times)).cdf(np.diff(paths))
    assert stats.kstest(levels.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest(paths[:, -1] - 7, motion.increment(4).cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(levels.T) - np.eye(4)).max() < 0.06


@pytest.mark.parametrize("shape", [(0.4, 0.3), (1, -0.5), (1.5, 1), (0.7, -1), (2, 0.2)])
def test_rates_of_zero_give_the_stable_law_and_faint_ones_approach_it(shape):
    stable, x = Stable(*shape), np.linspace(-6, 6, 13)
    for name in ("logpdf", "logcdf", "logsf"):
        expected = getattr(stable, name)(x)
        assert_array_equal(getattr(Tempered(*shape), name)(x), expected)
        assert_allclose(getattr(Tempered(*shape, 1e-60, 1e-60), name)(x), expected, 1e-12, 1e-12)
    assert_allclose(Tempered(*shape).cf(x), stable.cf(x), atol=1e-14)
    assert_allclose(Tempered(*shape).mode(), stable.mode(), atol=1e-10)


@pytest.mark.parametrize("law", [Tempered(2, 0.5, 0.3, 4), Tempered(0.7, 0.5, 1e18, 1e200)])
def test_alpha_two_and_huge_rates_give_the_normal_law(law):
    normal, x = stats.norm(scale=math.sqrt(2)), np.linspace(-30, 30, 21)
    assert_allclose(law.logpdf(x), normal.logpdf(x), rtol=1e-13)
    assert_allclose(law.logcdf(x), normal.logcdf(x), rtol=1e-12)
    assert_allclose([law.var(), law.skewness(), law.kurtosis()], [2, 0, 0], atol=1e-13)
    assert_allclose([law.mgf(9), law.tilt(9).mean()], [math.exp(81), 18], rtol=1e-12)


@pytest.mark.parametrize("h", [1e-9, 0.3, 2, 1e6])
def test_a_tilted_levy_law_is_inverse_gaussian(h):
    levy, mean = Stable(0.5, 1, param=1), 1 / math.sqrt(2 * h)
    law, known = levy.tilt(-h), stats.invgauss(mean)
    x = law.ppf([1e-12, 0.01, 0.5, 0.99])
    assert law.support() == (0, np.inf)
    assert_allclose(law.logpdf(x), known.logpdf(x), rtol=1e-10)
    assert_allclose([law.mean(), law.var()], [mean, mean**3], rtol=1e-12)
    assert_allclose(levy.mgf(-h), math.exp(-math.sqrt(2 * h)), rtol=1e-12)


@pytest.mark.parametrize(("alpha", "h"), [(0.05, 1), (0.1, 1e20), (0.9, 1e4), (0.999, 5)])
def test_tilted_positive_draws_stay_positive_however_strong_the_tilt(alpha, h):
    law = Stable(alpha, 1, param=1).tilt(-h)
    draws, mean = law.rvs(2000, rng=0), alpha * h ** (alpha - 1) / math.cos(math.pi * alpha / 2)
    assert draws.min() >= 0
    assert_allclose(law.mean(), mean, rtol=1e-11)
    assert abs(draws.mean() - mean) < 4 * math.sqrt(law.var() / 2000)


@pytest.mark.parametrize(
    ("law", "market", "price", "digits"),
    [
        (Tempered.from_cgmy(1, 5, 5, 0.5), (100, 100, 0.1), 19.812948843, 9),
        (Tempered.from_cgmy(1, 5, 5, 1.5), (100, 100, 0.1), 49.790905469, 9),
        (Tempered.from_cgmy(1, 5, 5, 1.98), (100, 100, 0.1), 99.999905510, 9),
        (Stable(1.7, -1, scale=0.2 / math.sqrt(2), param=1), (3800, 4000, 0.01), 256.035056, 6),
    ],
)
def test_published_option_prices(law, market, price, digits):
    spot, strike, rate = market
    k = math.log(strike / spot) - rate + math.log(law.mgf(1))
    call = spot * law.tilt(1).sf(k) - strike * math.exp(-rate) * law.sf(k)
    assert round(call, digits) == price


@pytest.mark.parametrize("y", [0.2, 1, 1.7])
def test_cgmy_cumulants_are_the_moments_of_its_jumps(y):
    c, g, m, beta = 0.7, 3, 8, 0.25
    law = Tempered.from_cgmy(c, g, m, y, mean=-2, beta=beta)

    def cumulant(k):
        def jumps(x):
            sides = (1 + beta) * math.exp(-m * x) + (-1) ** k * (1 - beta) * math.exp(-g * x)
            return c * sides * x ** (k - 1 - y)

        return integrate.quad(jumps, 0, 30)[0]

    found = [law.mean(), law.var(), law.skewness() * law.var() ** 1.5, law.left / law.scale]
    assert_allclose(found, [-2, cumulant(2), cumulant(3), g], rtol=1e-7)


def test_the_mgf_is_finite_exactly_where_the_tails_allow():
    law = Tempered(1.2, 0.1, 0.3, 0.4, scale=3)
    assert np.isfinite(law.mgf([-0.3 / 3, 0.4 / 3])).all()
    assert_array_equal(
        law.mgf([-0.11, 0, 0.14, np.inf, np.nan]), [np.inf, 1, np.inf, np.inf, np.nan]
    )
    assert_array_equal(Stable(1.5, 0.9).mgf([-1e-9, 0, 1e-9]), [np.inf, 1, np.inf])
    assert_array_equal(Stable(0.5, 1, param=1).mgf([-np.inf, -1e300, 1]), [0, 0, np.inf])
    assert_array_equal(Stable(1.5, -1).mgf([1e5, 1e300, np.inf]), np.inf)
    assert_allclose(Stable(1, -1, param=1).mgf(3), 3 ** (6 / math.pi), rtol=1e-14)
    assert_allclose(Stable(2, loc=1).mgf(-2), math.exp(2), rtol=1e-14)
    assert law.tilt(0.4 / 3).right == 0


def test_moments_diverge_with_an_untempered_tail():
    law = Tempered([0.8, 1.5, 0.8], [0, 0, 1], left=0, right=1)
    assert_array_equal(np.isfinite(law.mean()), [False, True, True])
    assert law.mean()[0] == -np.inf
    assert_array_equal(law.var()[:2], np.inf)
    assert_array_equal(np.isnan([law.skewness(), law.kurtosis()]), [[True, True, False]] * 2)


def test_far_tails_are_right_in_bulk_and_past_the_largest_standard_value():
    x = np.repeat(np.geomspace(1e20, 1e300, 40), 30)
    law = Tempered(0.9, 0.1, 0.3, 0.4)
    assert_allclose([law.logpdf(-x), law.logsf(x)], [-0.3 * x, -0.4 * x], rtol=1e-12)
    heavy, stable = Tempered(0.6, 1, scale=1e-200), Stable(0.6, 1, scale=1e-200)
    for name, at in [("logpdf", 1e200), ("sf", 1e200), ("logcdf", 1e200), ("isf", 1e-250)]:
        assert_allclose(getattr(heavy, name)(at), getattr(stable, name)(at), rtol=1e-11)


def test_the_hazard_tends_to_the_rate():
    law, x = Tempered(1.2, 0.1, 0.3, 0.4), np.array([1e7, 1e12, 1e200, np.inf])
    assert_allclose(law.hazard(x), 0.4 + 2.2 / x, rtol=1e-11)


@pytest.mark.parametrize("of", ["logpdf", "logcdf", "logsf"])
def test_the_score_matches_differences_also_at_a_rate_of_zero(of):
    def log(alpha, beta, left, right, loc, scale):
        return getattr(Tempered(alpha, beta, left, right, loc=loc, scale=scale), of)(x)

    x, point = np.array([-9, 0.4, 5]), np.array([1.8, 0.3, 0, 0.4, 0.5, 2])
    score = Tempered(*point[:4], loc=0.5, scale=2).score(x, of)
    for i, step in enumerate(1e-7 * np.eye(6)):
        assert_allclose(score[:, i], (log(*point + step) - log(*point)) / 1e-7, 1e-4, 1e-5)
    sign = -1 if of == "logcdf" else 1
    assert_array_equal(Tempered(0.9, 0.3, 0, 0.4).score(x, of)[:, 2], sign * np.inf)
    assert_array_equal(Tempered(1.3, 1, 0, 0.4).score(x, of)[:, 2], 0)


def test_extreme_laws_are_monotone_and_free_of_nan():
    x = np.r_[-np.inf, -np.geomspace(1e300, 1e-3, 14), 0, np.geomspace(1e-3, 1e300, 14), np.inf]
    alphas, rates = [0.01, 0.5, 1, 2 - 2e-16], [0, 1e-200, 1, 1e9]
    for shape in itertools.product(alphas, [-1, 0, 1 - 1e-16], rates, rates):
        law = Tempered(*shape)
        assert not np.isnan(law.logpdf(x)).any(), shape
        logs = law.logcdf(x)
        assert np.all(logs[1:] >= logs[:-1] * (1 + 1e-12)), shape


def test_array_parameters_broadcast_in_every_method():
    law = Tempered([0.7, 1.4], 0.2, [[0.5], [2]], 0.4, scale=[1, 2])
    one = Tempered(1.4, 0.2, 0.5, 0.4, scale=2)
    for name in ("logpdf", "ppf", "cf", "mgf", "score", "expected_shortfall"):
        assert_allclose(getattr(law, name)(0.1)[0, 1], getattr(one, name)(0.1), rtol=1e-12)
    for name in ("mode", "skewness", "kurtosis"):
        assert getattr(law, name)()[0, 1] == getattr(one, name)()
    assert law.tilt([0.2, 0.1]).loc[0, 1] == one.tilt(0.1).loc
    assert Tempered.from_cgmy([1, 2], 5, 5, 0.5).scale[1] == Tempered.from_cgmy(2, 5, 5, 0.5).scale
    assert_allclose((law * [1, -1]).sf(-3)[0, 1], one.cdf(3), rtol=1e-12)


def test_labels_are_matched():
    pd = pytest.importorskip("pandas")
    law = Tempered(pd.Series({"a": 0.7, "b": 1.4}), 0, 1, 1)
    tilted = law.tilt(pd.Series({"b": 0.5, "a": -0.2}))
    found = tilted.cdf(pd.Series({"a": 0.0, "b": 1.0}))
    expected = [Tempered(0.7, 0, 1, 1).tilt(-0.2).cdf(0), Tempered(1.4, 0, 1, 1).tilt(0.5).cdf(1)]
    assert_allclose(found, expected, rtol=1e-12)


def test_it_is_saved_alone_and_inside_other_laws():
    law = LAWS[0]
    for value in (law, law.truncate(0, 3), Mixture([law, Stable(1.5)]), LevyMotion(law)):
        assert from_json(value.to_json()) == value == pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Tempered(1.2, left=-1), "left must be finite and not negative, got -1"),
        (lambda: Tempered(1.2, right=np.inf), "right must be finite and not negative, got inf"),
        (lambda: Tempered(1, 0, 1, 2, scale=2).tilt(3), r"s must be in \[-0.5, 1\], .* got 3"),
        (lambda: Stable(1.5, 1).tilt(1), r"s must be in \[-inf, 0\], .* got 1"),
        (lambda: Stable(1.5, 1).tilt(np.nan), "s must be finite"),
        (lambda: Tempered.from_cgmy(1, 5, 5, 2), r"Y must be in \(0, 2\), got 2"),
        (lambda: Tempered.from_cgmy(1, 0, 5, 0.5), "has a mean only if G and M are positive"),
        (lambda: LevyMotion(Tempered(0.01, 0, 1, 1)).increment(1e-9), "not fit in a float"),
        (lambda: LevyMotion(Tempered([1, 2])), "scalar parameters"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
