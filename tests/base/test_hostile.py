"""Hostile arguments: every public function gives a sound answer or a clear exception."""

import math
import re

import alphastable as ast
import numpy as np
import pandas as pd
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
HUGE = np.broadcast_to(1, 10**15)
JUNK = [None, "1", b"1", 1j, [[1], [1, 2]], {}, object(), 10**400, -1, True, HUGE]
anything = numbers | small_arrays | st.sampled_from(JUNK)
laws = st.builds(
    Stable,
    alphas,
    st.sampled_from([-1, 0, 1]) | st.floats(-1, 1),
    loc=st.just(0) | finite,
    scale=st.just(1) | st.floats(5e-324, 1.7e308),
    param=st.integers(0, 1),
)


def attempt(cause, function, *args, **kwargs):
    """The result, or None after an exception for users whose message matches `cause`."""
    try:
        return function(*args, **kwargs)
    except (ValueError, TypeError) as error:
        message = str(error)
    assert re.search(cause, message), message
    return None


def plain(x, dtype=float):
    return np.ma.filled(np.ma.array(x, dtype=dtype), np.nan)


RANGES = {"pdf": (0, np.inf), "cdf": (0, 1), "sf": (0, 1)}
RANGES |= dict.fromkeys(["logcdf", "logsf"], (-np.inf, 0))


def assert_mean_within(mean, law, lower, upper):
    """A mean is NaN just where both tails are open and too heavy for one."""
    if law.alpha <= 1 and abs(law.beta) < 1 and (lower, upper) == (-math.inf, math.inf):
        assert math.isnan(mean)
    else:
        assert lower <= mean <= upper


def assert_posterior(mix, x):
    """The probabilities sum to 1, but for a point that no component could have produced."""
    heights, totals = np.asarray(mix.logpdf(x)), np.asarray(mix.predict_proba(x).sum(axis=-1))
    assert np.all(abs(totals[np.isfinite(heights)] - 1) < 1e-12)
    assert np.isnan(totals[~(heights > -np.inf)]).all()


def assert_sound(law, name, x):
    """NaN only from NaN, values in range, and the same answer as for a plain array."""
    found = attempt(r"^q must be in \[0, 1\]", getattr(law, name), x)
    if found is None:
        assert name in ("ppf", "isf")
        assert np.any((plain(x) < 0) | (plain(x) > 1))
        return
    assert np.array_equal(np.isnan(found), np.isnan(plain(x)))
    low, high = RANGES.get(name, (-np.inf, np.inf))
    assert np.all((low <= found) & (found <= high) | np.isnan(plain(x)))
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
    assert_posterior(mix, x)
    labels = np.asarray(mix.predict(x))
    assert np.all(labels[np.isnan(plain(x))] == -1)
    assert np.all(mix.weights[labels[labels >= 0]] > 0)


NO_INTERVAL = "^[ab] must be (less than b|a number or an infinity)|probability|outside the support"


@given(laws, numbers, numbers, st.sampled_from(["pdf", "logpdf", "cdf", "sf", "ppf"]), small_arrays)
def test_functions_of_extreme_truncations(law, a, b, name, x):
    if truncated := attempt(NO_INTERVAL, law.truncate, *sorted([a, b])):
        assert_sound(truncated, name, x)
        a, b = truncated.bounds
        draws = truncated.rvs(5, rng=0)
        assert np.all((a <= draws) & (draws <= b))
        assert_mean_within(truncated.mean(), law, a, b)


@example(Stable(0.001, -1, scale=9e307), 2.0)
@given(laws, numbers)
def test_summaries_of_extreme_laws(law, x):
    lower, upper = law.support()
    for value in (law.median(), law.mode(), *law.rvs(5, rng=0)):
        assert lower <= value <= upper
    assert_mean_within(law.mean(), law, lower, upper)
    assert law.var() >= 0
    assert abs(law.cf(x)) <= 1 + 1e-15 or math.isnan(x) or not math.isfinite(law.loc * x)
    assert law.score(x).shape == (4,)
    assert lower <= law.expected_shortfall(0.25) <= law.ppf(0.5)


STABLE = Stable(1.5, 0.5)
TEMPERED = ast.Tempered(1.2, 0.1, 0.3, 0.4)
ELLIPTICAL = Elliptical(1.5, [[2, 1], [1, 2]])
SPECTRAL = Spectral(1.0, [1, 2, 3])
MIXTURE = Mixture([STABLE, STABLE + 9])
Y, X = MIXTURE.rvs(40, rng=0), ELLIPTICAL.rvs(40, rng=0)
DATED = pd.Series(Y, pd.date_range("2020", periods=40))
# Each function with valid arguments, of which the test spoils one.
CALLS = [
    (Stable, {"alpha": 1.5, "beta": 0, "loc": 0, "scale": 1, "param": 0}),
    (ast.Tempered, {"alpha": 1.5, "beta": 0, "left": 1, "right": 0, "loc": 0, "scale": 1}),
    (ast.Tempered.from_cgmy, {"C": 1, "G": 5, "M": 5, "Y": 0.5, "mean": 0, "beta": 0}),
    *[(f, {"s": 0}) for f in (STABLE.mgf, STABLE.tilt, TEMPERED.mgf, TEMPERED.tilt)],
    (TEMPERED.score, {"x": [0, 1], "of": "logsf"}),
    (ast.LevyMotion(TEMPERED).increment, {"dt": 1}),
    (ast.LevyMotion(TEMPERED).paths, {"times": [0, 1], "size": 2, "start": 0}),
    (Elliptical, {"alpha": 1.5, "dispersion": np.eye(2), "loc": 0}),
    (Spectral, {"alpha": 1.5, "masses": [1, 2], "directions": None, "loc": 0}),
    (Mixture, {"components": [STABLE, STABLE], "weights": None}),
    (ast.Truncated, {"law": STABLE, "bounds": (0, 1)}),
    (ast.from_json, {"text": STABLE.to_json()}),
    (ast.set_num_threads, {"n": 1}),
    (STABLE.to_param, {"param": 1}),
    (STABLE.truncate, {"a": 0, "b": 1}),
    (lambda factor: (factor * STABLE, STABLE / factor), {"factor": 1}),
    (lambda shift: (STABLE + shift, shift - STABLE), {"shift": 1}),
    *[
        (f, {"x": [0, 1]})
        for f in (STABLE.pdf, STABLE.score, ELLIPTICAL.pdf, MIXTURE.predict_proba)
    ],
    *[(f, {"q": 0.5}) for f in (STABLE.expected_shortfall, MIXTURE.isf)],
    *[(law.cf, {"t": [0, 1]}) for law in (STABLE, ELLIPTICAL, SPECTRAL)],
    *[(law.project, {"w": [0, 1]}) for law in (ELLIPTICAL, SPECTRAL)],
    *[(law.rvs, {"size": 2, "rng": 0}) for law in (STABLE, ELLIPTICAL, SPECTRAL, MIXTURE)],
    (SPECTRAL.logpdf, {"x": [0, 1]}),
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
    (ast.fit, {"y": Y, "censored": (-1, 10), "resolution": 0.1}),
    (ast.fit_rolling, {"y": Y, "window": 38, "step": 1, "weights": None, "censored": None}),
    (ast.fit_rolling, {"y": DATED, "window": "38D", "step": "1D", "resolution": None}),
    (
        ast.fit_regression,
        {"y": Y, "x": X, "scale_x": None, "intercept": True, "param": 0, "nan_policy": "omit"}
        | dict.fromkeys(["alpha", "beta", "weights", "bounds", "censored", "resolution"])
        | dict.fromkeys(["max_iter", "tol", "name"]),
    ),
    (lambda **new: ast.fit_regression(Y, X, X[:, 0]).predict(**new), {"x": X, "scale_x": Y}),
    (
        ast.fit_process,
        {"values": Y, "times": None, "process": "ou", "param": 0, "nan_policy": "omit"}
        | dict.fromkeys(["alpha", "beta", "loc", "scale", "rate", "max_iter", "tol", "name"]),
    ),
    (Stable.from_quantiles, {"q": [0.05, 0.25, 0.5, 0.75, 0.95], "x": [-3, -1, 0, 1, 4]}),
]


each_call = pytest.mark.parametrize(
    ("function", "valid"), CALLS, ids=lambda v: getattr(v, "__qualname__", "")
)
# What a fit may say of a sample that leaves it no answer.
NO_FIT = "|".join(
    [
        "too few (observations|rows|data|values)",
        "(y|values) is empty",
        "times must be a list of one or more",
        "(the data are|is) constant",
        "collinear",
        "too many orders of magnitude",
        "beyond the range of doubles",
        "every term of the U-statistic has a zero argument",
        "the data tell only two intervals apart",
        "the path has no noise",
        "every value is censored",
    ]
)
OVERFLOW = "^(loc|scale) must be (positive and )?finite, got (-?inf|0.0)|do(es)? not fit in a float"
# What may be said, without its name, of an argument that is valid but leads nowhere.
CAUSES = {
    **dict.fromkeys(["y", "x", "values", "censored", "resolution"], NO_FIT),
    **dict.fromkeys(["factor", "w", "dt", "scale_x", "C", "G", "M", "Y"], OVERFLOW),
    **dict.fromkeys(["alpha", "beta", "loc", "scale", "rate"], "no law with the pinned parameters"),
    **dict.fromkeys(["a", "b", "bounds"], "probability|outside the support"),
}
CAUSES["y"] += "|with a formula, x must be"


def has_nan(value):
    """Whether numbers, a law or the estimates of a fit hold a NaN."""
    if isinstance(value, ast.FitResults):
        return any(has_nan(result) for result in value if result.error is None)
    if isinstance(value, ast.FitResult):
        return has_nan(value.dist)
    if hasattr(value, "to_json"):
        return '"NaN"' in value.to_json()
    if isinstance(value, dict | tuple):
        return any(map(has_nan, value.values() if isinstance(value, dict) else value))
    return value is not None and bool(np.isnan(plain(value, complex)).any())


def assert_answers(function, valid, name, value):
    """NaN comes only from NaN, and an error names the argument or a cause that we know."""
    with threads(ast.get_num_threads()), pytest.MonkeyPatch.context() as patch:
        # An unreachable tolerance would otherwise take its full few seconds.
        patch.setattr("alphastable._laws.box._MAX_WORK", 1)
        cause = rf"\b{name}\b" + (f"|{CAUSES[name]}" if name in CAUSES else "")
        try:
            result = attempt(cause, function, **{**valid, name: value})
        except MemoryError:
            assert value is HUGE or (name, value) == ("size", 10**400)
            return
    if result is not None and function == MIXTURE.predict_proba:
        assert_posterior(MIXTURE, value)
    elif result is not None and function == STABLE.score:
        # Where the density is zero, its log has no slope.
        assert np.array_equal(np.isfinite(result).all(axis=-1), np.isfinite(plain(value)))
    elif result is not None and function == TEMPERED.score and name == "x":
        # Within the limit that its docstring states.
        assert np.isfinite(result)[np.abs(plain(value)) < 1e150].all()
    else:
        assert not has_nan(result) or has_nan(value)


@each_call
def test_the_arguments_that_will_be_spoiled_are_valid(function, valid):
    with threads(ast.get_num_threads()):
        assert not has_nan(function(**valid))


@each_call
def test_each_argument_of_each_wrong_kind(function, valid):
    for name in valid:
        for value in (*JUNK, np.array(1.0), math.nan, math.inf):
            assert_answers(function, valid, name, value)


@each_call
@settings(max_examples=40)
@given(data=st.data())
def test_any_one_argument_spoiled(function, valid, data):
    assert_answers(function, valid, data.draw(st.sampled_from(list(valid))), data.draw(anything))


def assert_usable(result):
    """A result has a law without NaN, says when its likelihood is none, and can be saved."""
    if result is None:
        return
    assert not has_nan(result)
    if not isinstance(result, ast.SpectralFit):
        assert -math.inf <= result.loglik < math.inf
        assert math.isfinite(result.loglik) or result.doubts or result.method not in ("ml", "em")
    assert all(doubt.split()[-1] in result.summary() for doubt in result.doubts)
    assert ("NOT converged" in result.summary()) != result.converged
    assert ast.from_json(result.to_json()) == result


values = st.floats(-3, 3) | st.sampled_from([0.0, 1.0, *EXTREMES[:7]]) | finite
samples = arrays(st.integers(0, 25), values)
# For models, whose differences and ratios must fit in a double too.
wide = values.filter(lambda value: not value or 1e-100 < abs(value) < 1e100)
wide_samples = arrays(st.integers(0, 25), wide)


@settings(max_examples=200)
@given(samples, st.sampled_from(["ml", "em", "quantile", "cf", "ustat"]))
def test_fits_of_hostile_samples(y, method):
    max_iter = {"em": 10}.get(method)
    assert_usable(attempt(NO_FIT, ast.fit, y, method, nan_policy="omit", max_iter=max_iter))


@settings(max_examples=40)
@given(samples, st.sampled_from(["symmetric", "cauchy", "skewed"]))
def test_mixtures_of_hostile_samples(y, family):
    assert_usable(attempt(NO_FIT, ast.fit_mixture, y, 2, family, n_init=1, max_iter=10))


def test_columns_of_very_different_sizes_are_named_as_the_cause():
    with pytest.raises(ValueError, match="too many orders of magnitude"):
        ast.fit_spectral(X * [1, 1e-219], 3)


@settings(max_examples=60)
@given(arrays(st.tuples(st.integers(8, 20), st.just(2)), values))
def test_multivariate_fits_of_hostile_samples(x):
    assert_usable(attempt(NO_FIT, ast.fit_elliptical, x, max_iter=20))
    assert_usable(attempt(NO_FIT, ast.fit_elliptical, x, "projection"))
    assert_usable(attempt(NO_FIT, ast.fit_mixture, x, 2, "elliptical", n_init=1, max_iter=10))
    assert_usable(attempt(NO_FIT, ast.fit_spectral, x, 3))


@settings(max_examples=60)
@given(arrays(st.tuples(st.integers(8, 20), st.just(2)), wide), st.booleans())
def test_regressions_of_hostile_samples(table, scaled):
    y, x = plain(table).T
    assert_usable(attempt(NO_FIT, ast.fit_regression, y, x, x if scaled else None, max_iter=10))


@settings(max_examples=60)
@given(wide_samples, st.sampled_from(["levy", "ou"]), st.sampled_from([1, 1e-9, 1e9]))
def test_processes_of_hostile_paths(path, process, unit):
    times = unit * np.arange(1, len(path) + 1) ** 1.5
    assert_usable(attempt(NO_FIT, ast.fit_process, path, times, process, max_iter=10))


@settings(max_examples=60)
@given(
    wide_samples,
    st.lists(wide, min_size=2, max_size=2, unique=True).map(sorted) | st.none(),
    st.sampled_from([None, 1e-100, 1e-9, 1, 1e100]),
)
def test_censored_and_rounded_fits_of_hostile_samples(y, limits, step):
    assert_usable(attempt(NO_FIT, ast.fit, y, censored=limits, resolution=step, max_iter=10))


@settings(max_examples=30)
@given(arrays(st.integers(10, 14), values | numbers))
def test_each_window_of_a_hostile_series_gets_what_it_gets_alone(y):
    for start, result in enumerate(ast.fit_rolling(y, 10, max_iter=10)):
        window = y[start : start + 10]
        if result.error is None:
            assert_usable(result)
            assert result == ast.fit(window, max_iter=10)
        else:
            with pytest.raises(ValueError, match=f"^{re.escape(result.error)}$"):
                ast.fit(window, max_iter=10)
