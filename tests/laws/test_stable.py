"""The interface of Stable: arguments, broadcasting, moments and algebra."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from alphastable import Stable
from known import textbook_cf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

LAW = Stable(1.5, 0.5, loc=1.0, scale=2.0)
FUNCTIONS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "expected_shortfall")
ALPHAS = (0.3, 0.7, 1 - 1e-11, 1.0, 1 + 1e-11, 1.3, 1.9, 2.0)
# In S1 the law runs off to infinity as alpha nears 1, and phases lose their digits with it.
FORMS = [(a, p) for a in ALPHAS for p in (0, 1) if p == 0 or a == 1 or abs(a - 1) > 0.1]
T = (-1.7, -0.2, 0.01, 0.6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 0}, r"alpha must be in \(0, 2\], got 0"),
        ({"alpha": 2.5}, r"alpha must be in \(0, 2\], got 2.5"),
        ({"alpha": math.nan}, "alpha .* got nan"),
        ({"alpha": [1, 3]}, "alpha .* got 3.0 at index 1"),
        ({"beta": -1.5}, r"beta must be in \[-1, 1\], got -1.5"),
        ({"loc": math.inf}, "loc must be finite, got inf"),
        ({"loc": 10**400}, "loc .* too large"),
        ({"scale": 0}, "scale must be positive and finite, got 0"),
        ({"param": 2}, "param must be 0 .* got 2"),
        ({"alpha": [1, 2], "beta": [0, 0, 0]}, r"alpha \(2,\), beta \(3,\)"),
    ],
)
def test_an_invalid_parameter_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Stable(**{"alpha": 1.5, **arguments})


@pytest.mark.parametrize(
    "value", [1j, [1j], "1.5", None, np.array(["1"], object), np.zeros(2, "M8[D]")]
)
def test_what_is_not_real_is_a_type_error(value):
    with pytest.raises(TypeError, match="alpha must be"):
        Stable(value)
    with pytest.raises(TypeError, match="x must be"):
        LAW.pdf(value)


def test_loc_and_scale_are_keywords():
    with pytest.raises(TypeError):
        Stable(1.5, 0.0, 0.0, 1.0)


def test_a_law_is_an_immutable_value():
    alphas = np.array([1.2, 1.4])
    law = Stable(alphas)
    alphas[0] = 2
    assert law == Stable([1.2, 1.4])
    assert len({law, Stable([1.2, 1.4]), Stable(1), Stable(np.float32(1), -0.0)}) == 2
    assert Stable(1.5) != Stable(1.5, param=1)
    with pytest.raises(ValueError, match="read-only"):
        law.alpha[0] = 2
    with pytest.raises(AttributeError):
        law.alpha = 2
    assert repr(LAW) == "Stable(alpha=1.5, beta=0.5, loc=1.0, scale=2.0, param=0)"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_scalars_give_scalars_and_nan_gives_nan(name):
    function = getattr(LAW, name)
    for x in (0.25, np.float32(0.25), np.array(0.25), 1, np.int8(1), True):
        assert type(function(x)) is float
        assert function(x) == pytest.approx(function([float(x)])[0], rel=1e-11)
    assert math.isnan(function(math.nan))
    assert_array_equal(np.isnan(function([0.5, math.nan])), [False, True])
    assert function(np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize("name", ["ppf", "isf", "expected_shortfall"])
@pytest.mark.parametrize("q", [-0.1, 1.5, math.inf, [0.5, math.nan, 2.0]])
def test_a_probability_is_in_the_unit_interval(name, q):
    with pytest.raises(ValueError, match=r"q must be in \[0, 1\]"):
        getattr(LAW, name)(q)


@pytest.mark.parametrize(
    "dress",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pd.DataFrame,
        lambda x: pd.DataFrame(x, dtype="Float64"),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float16),
        lambda x: x.astype(np.longdouble),
        lambda x: x.astype(np.int16),
        lambda x: x.astype(object),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape),
    ],
)
def test_any_layout_gives_the_same_values(dress):
    x = np.arange(-6.0, 6.0).reshape(3, 4)
    assert_allclose(Stable(1.0).cdf(dress(x)), stats.cauchy.cdf(x), rtol=1e-12)


@pytest.mark.parametrize(
    "x", [np.ma.array([0, 7], mask=[0, 1]), pd.Series([0, pd.NA]), pd.array([0, None]), [0, None]]
)
def test_missing_entries_give_nan(x):
    assert_allclose(Stable(1.0).cdf(x), [0.5, np.nan])


@pytest.mark.parametrize(
    ("x_shape", "loc_shape", "scale_shape"),
    [
        ((), (3,), ()),
        ((5, 1), (3,), (2, 1, 1)),
        ((1000, 1), (3,), ()),
        ((1000,), (3, 1), (2, 1, 1)),
        ((1,), (1, 1), ()),
        ((700_000,), (700_000,), (1,)),
        ((2, 1, 600_001), (), (2, 1)),
    ],
)
def test_parameters_broadcast_with_the_argument(x_shape, loc_shape, scale_shape):
    rng = np.random.default_rng(0)
    x, loc = rng.normal(size=x_shape).astype(np.float32), rng.normal(size=loc_shape)
    scale = rng.uniform(1, 2, scale_shape)
    law = Stable(1.0, loc=loc, scale=scale)
    expected = stats.cauchy.pdf(x.astype(float), loc, scale)
    assert law.pdf(x).shape == expected.shape
    assert_allclose(law.pdf(x), expected, rtol=1e-12)
    t = x.astype(float)
    assert_allclose(law.cf(x), np.exp(1j * loc * t - scale * np.abs(t)), rtol=1e-12)


def test_score_has_a_last_axis_of_four():
    assert LAW.score(0.5).shape == (4,)
    scores = Stable([1.2, 1.5], 0.5, loc=1.0, scale=2.0).score(np.full((300, 1), 0.5))
    assert scores.shape == (300, 2, 4)
    assert_allclose(scores[17, 1], LAW.score(0.5), rtol=1e-7)


@pytest.mark.parametrize(
    ("make", "allowance"),
    [
        (lambda: np.ones(8_000_000), 1e6),
        (lambda: np.ones(8_000_000, np.float32), 50e6),
        (lambda: np.ones((2000, 4000)).T, 50e6),
    ],
)
def test_a_bulk_call_needs_little_more_than_its_output(make, allowance):
    x = make()
    tracemalloc.start()
    try:
        out = LAW.logpdf(x)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < out.nbytes + allowance
    assert np.all(x == 1)


@pytest.mark.parametrize(("alpha", "param"), FORMS)
@pytest.mark.parametrize("beta", [-1.0, 0.4])
def test_cf_is_the_definition(alpha, beta, param):
    law = Stable(alpha, beta, loc=0.7, scale=2.5, param=param)
    assert_allclose(law.cf(T), [textbook_cf(law, t) for t in T], rtol=1e-12)
    assert law.cf(0) == 1
    assert_array_equal(law.cf([-np.inf, np.inf]), 0)


def test_moments_and_support():
    assert LAW.mean() == pytest.approx(2.0)
    assert Stable(1.5, 0.5, loc=3.0, param=1).mean() == 3
    assert_array_equal(
        Stable([0.5, 0.5, 0.5, 1], [1, -1, 0, 0]).mean(), [np.inf, -np.inf, np.nan, np.nan]
    )
    assert_array_equal(Stable([1.9, 2], scale=3, loc=[[0], [1]]).var(), [[np.inf, 18]] * 2)
    levy = Stable(0.5, 1.0, loc=2.0, scale=3.0, param=1)
    assert levy.support() == (2, math.inf)
    assert (-levy).support() == (-math.inf, -2)
    assert levy.median() == pytest.approx(stats.levy.median(2, 3), rel=1e-10)
    assert LAW.support() == (-math.inf, math.inf)


@pytest.mark.parametrize(("alpha", "param"), [(a, p) for a, p in FORMS if p == 1])
def test_to_param_keeps_the_law(alpha, param):
    law = Stable(alpha, -0.6, loc=0.7, scale=2.5, param=param)
    other = law.to_param(0)
    assert other.param == 0
    assert_allclose([textbook_cf(other, t) for t in T], [textbook_cf(law, t) for t in T], 1e-12)
    assert other.to_param(1).loc == pytest.approx(0.7, rel=1e-13)


@pytest.mark.parametrize(("alpha", "param"), FORMS)
@pytest.mark.parametrize("a", [3.0, -0.25])
def test_affine_maps(alpha, param, a):
    law = Stable(alpha, 0.6, loc=0.7, scale=1.5, param=param)
    for mapped in (a * law + 2, 2 + law * a, law / (1 / a) - -2, 2 - np.float64(-a) * law):
        assert mapped.param == param
        for t in T:
            expected = textbook_cf(law, a * t) * np.exp(2j * t)
            assert textbook_cf(mapped, t) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(("alpha", "param"), FORMS)
def test_sums_multiply_characteristic_functions(alpha, param):
    law = Stable(alpha, 0.6, loc=0.7, scale=1.5, param=param)
    other = Stable(alpha, -1.0, loc=-2.0, scale=0.4)
    for t in T:
        product = textbook_cf(law, t) * textbook_cf(other, t)
        assert textbook_cf(law + other, t) == pytest.approx(product, rel=1e-12, abs=0)
        product = textbook_cf(law, t) * textbook_cf(other, -t)
        assert textbook_cf(law - other, t) == pytest.approx(product, rel=1e-12, abs=0)


def test_algebra_on_arrays_and_extreme_scales():
    assert np.array([1.0, -2.0]) * Stable(1.5, 0.5) == Stable(
        1.5, [0.5, -0.5], loc=[0, 0], scale=[1, 2]
    )
    huge = Stable(2.0, scale=3e200) + Stable(2.0, scale=4e200)
    assert huge.scale == pytest.approx(5e200)
    assert (Stable(1.5, 1, scale=1e200) + Stable(1.5, -1, scale=1e-200)).beta == 1


def test_algebra_that_leaves_the_family():
    with pytest.raises(ValueError, match="one alpha"):
        LAW + Stable(1.4)
    with pytest.raises(ValueError, match="not zero"):
        0 * LAW
    with pytest.raises(ValueError, match="not zero"):
        LAW / 0
    with pytest.raises(TypeError):
        LAW * LAW


@pytest.mark.parametrize("function", ["logpdf", "logcdf"])
def test_a_scale_for_each_point_may_be_subnormal(function):
    scales = np.array([2.0, 5e-324, 1e-310, 1e300, 0.5])
    x = 3 * scales
    alone = [getattr(Stable(1.5, 0.5, scale=s), function)(3 * s) for s in scales]
    assert_allclose(getattr(Stable(1.5, 0.5, scale=scales), function)(x), alone, rtol=1e-12)
