"""Levy motion and the Ornstein-Uhlenbeck process: their transitions, and their paths."""

import datetime
import tracemalloc

import alphastable
import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from alphastable import Elliptical, LevyMotion, OrnsteinUhlenbeck, Spectral, Stable
from known import assert_follows, assert_has_cf
from numpy.testing import assert_allclose, assert_array_equal

ALPHAS = [0.3, 0.69, 0.8, 1 - 1e-9, 1.0, 1 + 1e-12, 1.2, 1.7, 2.0]
# In S1 the laws next to alpha = 1 lie far away, where a phase has no digits.
LAWS = [
    Stable(alpha, -0.7, loc=0.4, scale=1.7, param=param)
    for alpha in ALPHAS
    for param in (0, 1)
    if param == 0 or alpha == 1 or abs(alpha - 1) > 0.01
]
TIMES = np.array([-1, -0.99, -0.5, 0, 1e-6, 0.3, 1.5])
PLANE = [
    *(Elliptical(alpha, [[2, 0.5], [0.5, 1]], [1, -2]) for alpha in (0.5, 1, 1.6, 2)),
    *(Spectral(alpha, [0.1, 0.7, 0, 0.3, 0.2], loc=[1, -2]) for alpha in (0.5, 1, 1.6, 2)),
]


def exponent(law, t):
    """The log of the characteristic function at a positive t, from its definition."""
    alpha, size = mpmath.mpf(law.alpha), law.scale * t
    if alpha == 1:
        skew = 2 / mpmath.pi * mpmath.log(t if law.param else size)
    else:
        skew = mpmath.tan(mpmath.pi * alpha / 2) * ((0 if law.param else size ** (1 - alpha)) - 1)
    return -(size**alpha) * (1 + 1j * law.beta * skew) + 1j * law.loc * t


def gain_exponent(law, rate, dt, t):
    """That of the integral of exp(-rate s) dL(s) over (0, dt)."""
    with mpmath.workdps(30):
        ends = [0, dt] if dt * rate < 5 else [0, 5 / rate, dt]
        return complex(mpmath.quad(lambda s: exponent(law, t * mpmath.exp(-rate * s)), ends))


def assert_has_exponent(law, expected, t):
    with mpmath.workdps(30):
        error = abs(exponent(law, mpmath.mpf(t)) - expected)
    # In S0 with a small alpha, the phase is what remains of a far larger location.
    assert error <= 1e-12 * abs(expected) + 1e-14 * abs(law.loc * t)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_transitions_have_the_integrated_exponent(law):
    for dt in (1e-7, 0.3, 1, 250.0):
        step = LevyMotion(law).increment(dt)
        assert step.param == law.param
        with mpmath.workdps(30):
            expected = complex(dt * exponent(law, mpmath.mpf(0.6)))
        assert_has_exponent(step, expected, 0.6)
    for rate, dt in [(1e-9, 2), (0.8, 0.7), (3, 40)]:
        expected = gain_exponent(law, rate, dt, 0.6) + 0.6j * 5 * np.exp(-rate * dt)
        assert_has_exponent(OrnsteinUhlenbeck(law, rate).transition(5, dt), expected, 0.6)
    expected = gain_exponent(law, 0.8, 200, 0.6)
    assert_has_exponent(OrnsteinUhlenbeck(law, 0.8).stationary, expected, 0.6)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_many_steps_have_the_law_of_one(law):
    motion, ou = LevyMotion(law), OrnsteinUhlenbeck(law, 0.8)
    x = motion.paths(TIMES, 10_000, start=3, rng=0)
    assert_array_equal(x[:, 0], 3)
    assert_follows(x[:, -1] - 3, motion.increment(2.5).cdf)
    assert_has_cf(0.2 * (x[:, -1] - x[:, 2]), law.cf(0.2) ** 2)
    # Increments are independent.
    assert_has_cf(
        0.1 * (x[:, 3] - 3) - 0.2 * (x[:, 6] - x[:, 3]), law.cf(0.1) * whole(law, -0.2, 1.5)
    )
    x = ou.paths(TIMES, 10_000, start=3, rng=1)
    assert_follows(x[:, -1], ou.transition(3, 2.5).cdf)
    x = ou.paths(TIMES, 10_000, rng=2)
    assert_follows(x[:, 0], ou.stationary.cdf)
    assert_follows(x[:, -1], ou.stationary.cdf)


def whole(law, t, dt):
    """The characteristic function of the motion after dt."""
    with mpmath.workdps(30):
        value = complex(mpmath.exp(dt * exponent(law, mpmath.mpf(abs(t)))))
    return value if t > 0 else value.conjugate()


def test_paths_are_continuous_through_alpha_one_in_s0():
    for make in (LevyMotion, lambda law: OrnsteinUhlenbeck(law, 0.8)):
        below, at, above = (
            make(Stable(1 + gap, 0.9, scale=3)).paths(TIMES, 50, rng=0)
            for gap in (-1e-11, 0, 1e-11)
        )
        assert_allclose(below, at, rtol=1e-8, atol=1e-8)
        assert_allclose(above, at, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("law", PLANE, ids=lambda law: f"{type(law).__name__}-{law.alpha}")
def test_motion_in_the_plane(law):
    motion, w = LevyMotion(law), np.array([0.3, -0.2])
    assert motion.increment(3).cf(w) == pytest.approx(law.cf(w) ** 3, rel=1e-12)
    x = motion.paths(TIMES, 10_000, start=[5, 6], rng=3)
    assert x.shape == (10_000, len(TIMES), 2)
    assert_array_equal(x[:, 0], np.tile([5, 6], (10_000, 1)))
    assert_has_cf((x[:, -1] - x[:, 2]) @ w, law.cf(w) ** 2)
    assert_follows((x[:, -1] - x[:, 0]) @ w, motion.increment(2.5).project(w).cdf)


def test_one_long_path_keeps_its_law_across_tiles():
    times = np.cumsum(np.random.default_rng(0).exponential(size=40_000))
    ou = OrnsteinUhlenbeck(Stable(1.3, 0.5, loc=30), 0.05)
    x = ou.paths(times, 2, rng=4)
    levels = ou.transition(x[:, :-1], np.diff(times)).cdf(x[:, 1:])
    assert_follows(levels.ravel(), "uniform")
    assert np.unique(levels).size == levels.size
    assert 1e-7 < levels.min() < levels.max() < 1 - 1e-7


def test_a_tiny_alpha_takes_short_steps_and_overflows_without_nan():
    # The scale of a step is 1e-400, and one standard draw in 35 overflows.
    law = Stable(0.005, 0.3, param=1)
    x = LevyMotion(law).paths(np.linspace(0, 1, 101), 5000, rng=5)
    assert not np.isnan(x).any()
    for level in (-1e100, -1e-50, 1e-50, 1e100):
        assert np.mean(x[:, -1] <= level) == pytest.approx(law.cdf(level), abs=0.025)
    for process in (LevyMotion(Spectral(0.005, [1, 1, 1])), OrnsteinUhlenbeck(law, 900)):
        assert not np.isnan(process.paths(range(100), 20, 0, rng=5)).any()


@pytest.mark.parametrize("alpha", [0.3, 0.9])
def test_a_subordinator_never_falls(alpha):
    x = LevyMotion(Stable(alpha, 1, param=1)).paths(np.linspace(0, 1, 500), 100, rng=6)
    assert (np.diff(x) >= 0).all()


@pytest.mark.parametrize(
    "process",
    [LevyMotion(LAWS[0]), OrnsteinUhlenbeck(LAWS[-3], 2), *map(LevyMotion, PLANE[2::4])],
    ids=repr,
)
def test_a_seed_gives_the_same_paths_on_any_number_of_threads(process):
    before, drawn = alphastable.get_num_threads(), []
    try:
        for threads in (1, 3):
            alphastable.set_num_threads(threads)
            drawn.append([process.paths(range(n), 100_000 // n, rng=7) for n in (2, 250, 20_000)])
    finally:
        alphastable.set_num_threads(before)
    for one, three in zip(*drawn, strict=True):
        assert_array_equal(one, three)


def test_the_output_is_the_only_large_array():
    ou, times = OrnsteinUhlenbeck(Stable(1.5), 1), np.arange(2e6)
    for grid, size in [(times, 1), (times[:2], 2_000_000)]:
        tracemalloc.start()
        extra = -ou.paths(grid, size, rng=0).nbytes + tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert extra < 6e6


def test_shapes_and_starts():
    motion, plane = LevyMotion(Stable(1.5)), LevyMotion(PLANE[0])
    assert motion.paths([0, 1], None).shape == (2,)
    assert motion.paths([0, 1, 2], (4, 0)).shape == (4, 0, 3)
    assert plane.paths([7], (2, 3)).shape == (2, 3, 1, 2)
    starts = np.arange(6.0).reshape(3, 2)
    assert_allclose(
        plane.paths([0, 1], 3, starts, rng=0) - plane.paths([0, 1], 3, rng=0),
        [[x, x] for x in starts],
    )
    assert_array_equal(motion.paths([0, 1], 3, [4, 5, 6])[:, 0], [4, 5, 6])
    assert_allclose(motion.increment([1, 8]).scale, [1, 4])
    assert motion.increment(1) == motion.law


def test_labels_count():
    motion = LevyMotion(Elliptical(1.5, np.eye(2), names=["a", "b"]))
    assert motion.increment(2).names == ("a", "b")
    assert_array_equal(motion.paths([0], 1, pd.Series({"b": 2, "a": 1})), [[[1, 2]]])
    ou = OrnsteinUhlenbeck(Stable(1.5), 1)
    law = ou.transition(pd.Series({"a": 1, "b": 2}), pd.Series({"b": 3, "a": 4}))
    assert law == ou.transition([1, 2], [4, 3])


DATES = pd.to_datetime(["2024-03-29 00:00", "2024-03-29 12:00", "2024-04-02 00:00"])


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        DATES.to_numpy(),
        DATES.to_frame(),
        DATES.to_period("h"),
        DATES - DATES[1],
        list(DATES),
        list(DATES.to_pydatetime()),
        # The clocks change on the way.
        pd.Series(DATES.tz_localize("UTC").tz_convert("Europe/Paris")),
        list(DATES.tz_localize("UTC").tz_convert("Europe/Paris").to_pydatetime()),
        pl.Series(DATES.to_numpy()).dt.replace_time_zone("UTC"),
        pa.array(DATES.to_numpy()),
    ],
    ids=lambda times: type(times).__name__,
)
def test_dates_count_in_days(times):
    motion = LevyMotion(Stable(1.5))
    assert_array_equal(motion.paths(times, 2, rng=0), motion.paths([0, 0.5, 4], 2, rng=0))


def test_durations_months_and_large_integers():
    motion = LevyMotion(Stable(1.5))
    assert motion.increment(datetime.timedelta(hours=6)) == motion.increment(0.25)
    expected = motion.paths([0, 31, 60], 2, rng=0)
    for times in (np.arange("2024-01", "2024-04", dtype="M8[M]"), 2**62 + np.array([0, 31, 60])):
        assert_array_equal(motion.paths(times, 2, rng=0), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.paths([0, 2, 1], 1), "must increase, but 1 at index 2 comes after 2"),
        (lambda p: p.paths([0, 1.5, 1.5], 1), "1.5 at index 2 repeats"),
        (lambda p: p.paths(DATES[::-1], 1), "2024-03-29T12.* comes after 2024-04-02"),
        (lambda p: p.paths([0, np.nan], 1), "times must be finite, got nan at index 1"),
        (lambda p: p.paths([DATES[0], pd.NaT], 1), "times must be finite, got NaT"),
        (lambda p: p.paths([-1e308, 1e308], 1), "the span of times"),
        (lambda p: p.paths([], 1), "one or more times"),
        (lambda p: p.paths(5, 1), "one or more times"),
        (lambda p: p.paths([0, 1], -1), "size must be at least 0"),
        (lambda p: p.paths([0, 1], 3, [1, 2]), r"start must be .* \(3,\), got shape \(2,\)"),
        (lambda p: p.paths([0, 1], 2, [1, np.nan]), "start must be finite"),
        (lambda p: p.transition(0, 0), "dt must be positive"),
        (lambda p: p.transition(np.inf, 1), "x must be finite"),
        (lambda p: p.transition([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda p: OrnsteinUhlenbeck(p.law, 0), "rate must be positive and finite, got 0"),
        (lambda p: OrnsteinUhlenbeck(p.law, -1), "rate must be positive"),
        (lambda p: LevyMotion(Stable([1, 2])), "scalar parameters"),
        (lambda p: LevyMotion(Stable(0.01)).increment(1e-9), "does not fit in a float"),
        (lambda p: LevyMotion(PLANE[0]).increment(1e200), "does not fit in a float"),
    ],
)
def test_invalid_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(OrnsteinUhlenbeck(Stable(1.5), 1))


def test_arguments_of_the_wrong_kind():
    with pytest.raises(TypeError, match="a Stable, a Tempered, an Elliptical or a Spectral"):
        LevyMotion(Stable(1.5).truncate(0, 1))
    with pytest.raises(TypeError, match="law must be of type Stable"):
        OrnsteinUhlenbeck(PLANE[0], 1)
    with pytest.raises(TypeError, match="all dates"):
        LevyMotion(Stable(1.5)).paths([datetime.date(2024, 1, 1), 5], 1)
    with pytest.raises(MemoryError):
        LevyMotion(Stable(1.5)).paths([0, 1], 2**62)
