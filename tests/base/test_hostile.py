"""Hostile arguments: every public function gives a sound answer or a clear exception."""

import math

import alphastable as ast
import numpy as np
import pytest
from alphastable import Elliptical, Mixture, Spectral, Stable
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from known import threads
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings(
    "ignore::alphastable.FitWarning", "ignore::alphastable.ConvergenceWarning"
)

EXTREMES = [0.0, -0.0, 5e-324, 1e-300, 1e300, 1.7e308, -1.7e308, math.inf, -math.inf, math.nan]
numbers = st.sampled_from(EXTREMES) | st.floats(-3, 3) | st.floats()
finite = st.floats(allow_nan=False, allow_infinity=False)
alphas = st.sampled_from([5e-324, 1e-3, 1 - 2**-53, 1, 2 - 2**-52, 2]) | st.floats(0.05, 2)
LAYOUTS = [
    lambda a: a,
    lambda a: a.tolist(),
    lambda a: a.astype(">f8"),
    lambda a: a.astype(object),
    lambda a: np.stack([a, a], axis=-1)[..., 0],
    lambda a: np.ma.array(np.nan_to_num(a, posinf=np.inf, neginf=-np.inf), mask=np.isnan(a)),
]


def arrays(shapes, elements=numbers):
    plain = hnp.arrays(float, shapes, elements=elements, fill=st.nothing())
    return st.builds(lambda array, layout: layout(array), plain, st.sampled_from(LAYOUTS))


small_arrays = arrays(hnp.array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=3))
junk = st.sampled_from(
    [
        None,
        "1",
        b"1",
        1j,
        [[1], [1, 2]],
        {},
        object(),
        10**400,
        -1,
        True,
        np.broadcast_to(1, 10**15),
    ]
)
anything = numbers | small_arrays | junk
laws = st.builds(
    Stable,
    alphas,
    st.sampled_from([-1, 0, 1]) | st.floats(-1, 1),
    loc=st.just(0) | finite,
    scale=st.just(1) | st.floats(5e-324, 1.7e308),
    param=st.integers(0, 1),
)


def attempt(function, *args, **kwargs):
    """The result, or None after an exception of a kind that is meant for users."""
    try:
        return function(*args, **kwargs)
    except MemoryError:
        return None
    except (ValueError, TypeError) as error:
        message = str(error)
    assert message
    return None


def plain(x):
    return np.ma.filled(np.ma.array(x, dtype=float), np.nan)


def assert_sound(law, name, x):
    """NaN only from NaN, values in range, and the same answer as for a plain array."""
    found = attempt(getattr(law, name), x)
    if found is None:
        assert name in ("ppf", "isf", "expected_shortfall")
        assert np.any((plain(x) < 0) | (plain(x) > 1))
        return
    assert np.array_equal(np.isnan(found), np.isnan(plain(x)))
    low, high = {"pdf": (0, np.inf), "cdf": (0, 1), "sf": (0, 1), "logcdf": (-np.inf, 0)}.get(
        name, (-np.inf, np.inf)
    )
    assert not np.any((found < low) | (found > high))
    assert_allclose(found, getattr(law, name)(plain(x)), rtol=1e-9)


@settings(max_examples=400)
@example(Stable(1, -1), "logpdf", [400.0])
@given(
    laws,
    st.sampled_from(["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]),
    small_arrays,
)
def test_functions_of_extreme_laws(law, name, x):
    assert_sound(law, name, x)


@given(
    laws,
    laws,
    st.floats(0, 1),
    st.sampled_from(["pdf", "logpdf", "cdf", "logcdf", "sf", "ppf"]),
    small_arrays,
)
def test_functions_of_extreme_mixtures(first, second, weight, name, x):
    mix = Mixture([first, second], [weight, 1 - weight])
    assert_sound(mix, name, x)
    assert not np.isnan(mix.rvs(5, rng=0)).any()
    labels = np.asarray(mix.predict(x))
    assert np.all(labels[np.isnan(plain(x))] == -1)
    assert np.all(mix.weights[labels[labels >= 0]] > 0)


@given(laws, numbers, numbers, st.sampled_from(["pdf", "logpdf", "cdf", "sf", "ppf"]), small_arrays)
def test_functions_of_extreme_truncations(law, a, b, name, x):
    if truncated := attempt(law.truncate, *sorted([a, b])):
        assert_sound(truncated, name, x)
        a, b = truncated.bounds
        draws = truncated.rvs(5, rng=0)
        assert np.all((a <= draws) & (draws <= b))
        assert math.isnan(truncated.mean()) or a <= truncated.mean() <= b


@example(Stable(0.001, -1, scale=9e307), 2.0)
@given(laws, numbers)
def test_summaries_of_extreme_laws(law, x):
    lower, upper = law.support()
    for value in (law.median(), law.mode(), *law.rvs(5, rng=0)):
        assert lower <= value <= upper
    assert not law.mean() < lower
    assert law.var() >= 0
    assert abs(law.cf(x)) <= 1 + 1e-15 or math.isnan(x) or not math.isfinite(law.loc * x)
    assert law.score(x).shape == (4,)
    assert not law.expected_shortfall(0.25) > law.ppf(0.5)


STABLE = Stable(1.5, 0.5)
ELLIPTICAL = Elliptical(1.5, [[2, 1], [1, 2]])
SPECTRAL = Spectral(1.0, [1, 2, 3])
MIXTURE = Mixture([STABLE, STABLE + 9])
Y, X = MIXTURE.rvs(40, rng=0), ELLIPTICAL.rvs(40, rng=0)
# Each function with valid arguments, of which the test spoils one.
CALLS = [
    (Stable, {"alpha": 1.5, "beta": 0, "loc": 0, "scale": 1, "param": 0}),
    (Elliptical, {"alpha": 1.5, "dispersion": np.eye(2), "loc": 0}),
    (Spectral, {"alpha": 1.5, "masses": [1, 2], "directions": None, "loc": 0}),
    (Mixture, {"components": [STABLE, STABLE], "weights": None}),
    (ast.Truncated, {"law": STABLE, "bounds": (0, 1)}),
    (ast.from_json, {"text": ""}),
    (ast.set_num_threads, {"n": 1}),
    (STABLE.to_param, {"param": 1}),
    (STABLE.truncate, {"a": 0, "b": 1}),
    (lambda x: (x * STABLE, STABLE / x), {"x": 1}),
    (lambda x: (STABLE + x, x - STABLE), {"x": 1}),
    *[(f, {"x": 0}) for f in (STABLE.pdf, STABLE.score, ELLIPTICAL.pdf, MIXTURE.predict_proba)],
    *[(f, {"q": 0}) for f in (STABLE.expected_shortfall, MIXTURE.isf)],
    *[(law.cf, {"t": 0}) for law in (STABLE, ELLIPTICAL, SPECTRAL)],
    *[(law.project, {"w": 0}) for law in (ELLIPTICAL, SPECTRAL)],
    *[(law.rvs, {"size": 2, "rng": 0}) for law in (STABLE, ELLIPTICAL, SPECTRAL, MIXTURE)],
    (SPECTRAL.logpdf, {"x": 0}),
    (ast.LevyMotion(SPECTRAL).increment, {"dt": 1}),
    (ast.LevyMotion(ELLIPTICAL).paths, {"times": [0, 1], "size": 2, "start": 0}),
    (ast.OrnsteinUhlenbeck, {"law": STABLE, "rate": 1}),
    (ast.OrnsteinUhlenbeck(STABLE, 1).transition, {"x": 0, "dt": 1}),
    (ast.OrnsteinUhlenbeck(STABLE, 1).paths, {"times": [0, 1], "size": 2, "start": None}),
    (ELLIPTICAL.marginal, {"indices": 0}),
    (ELLIPTICAL.box_probability, {"lower": -1, "upper": 1, "tol": 0.1, "rng": 0}),
    (
        ast.fit,
        {"y": Y, "method": "ml", "param": 0, "nan_policy": "omit"}
        | dict.fromkeys(["alpha", "beta", "loc", "scale", "start", "weights", "bounds"])
        | dict.fromkeys(["max_iter", "tol", "name"]),
    ),
    (ast.fit_many, {"samples": [Y], "progress": False, "client": None, "weights": None}),
    (ast.fit_mixture, {"y": Y, "k": 2, "family": "symmetric", "start": None, "n_init": 1}),
    (ast.fit_elliptical, {"x": X, "method": "em", "start": None, "tol": None, "columns": None}),
    (ast.fit_spectral, {"x": X, "m": 3, "method": "ustat", "directions": None}),
    (lambda level: ast.fit(Y).conf_int(level), {"level": 0.9}),
    (lambda **options: ast.fit(Y).gof(**options), {"n_boot": 2, "rng": 0}),
]


@pytest.mark.parametrize(("function", "valid"), CALLS, ids=lambda v: getattr(v, "__qualname__", ""))
@settings(max_examples=60)
@given(data=st.data())
def test_any_one_argument_spoiled(function, valid, data):
    name, value = data.draw(st.sampled_from(list(valid))), data.draw(anything)
    with threads(ast.get_num_threads()), pytest.MonkeyPatch.context() as patch:
        # An unreachable tolerance would otherwise take its full few seconds.
        patch.setattr("alphastable._laws.box._MAX_WORK", 1)
        attempt(function, **{**valid, name: value})


def assert_usable(result):
    if result is not None:
        assert result.summary()
        assert ast.from_json(result.to_json()) == result


values = st.floats(-3, 3) | st.sampled_from([0.0, 1.0, *EXTREMES[:7]]) | finite


@settings(max_examples=200)
@given(arrays(st.integers(0, 25), values), st.sampled_from(["ml", "em", "quantile", "cf", "ustat"]))
def test_fits_of_hostile_samples(y, method):
    max_iter = {"em": 10}.get(method)
    result = attempt(ast.fit, y, method, nan_policy="omit", max_iter=max_iter)
    assert_usable(result)
    assert result is None or not math.isnan(result.loglik)


@settings(max_examples=40)
@given(arrays(st.integers(0, 25), values), st.sampled_from(["symmetric", "cauchy", "skewed"]))
def test_mixtures_of_hostile_samples(y, family):
    assert_usable(attempt(ast.fit_mixture, y, 2, family, n_init=1, max_iter=10))


@settings(max_examples=60)
@given(arrays(st.tuples(st.integers(8, 20), st.just(2)), values))
def test_multivariate_fits_of_hostile_samples(x):
    assert_usable(attempt(ast.fit_elliptical, x, max_iter=20))
    assert_usable(attempt(ast.fit_elliptical, x, "projection"))
    assert_usable(attempt(ast.fit_mixture, x, 2, "elliptical", n_init=1, max_iter=10))
    assert_usable(attempt(ast.fit_spectral, x, 3))
