"""Every sampler takes `out`, and writes there what it would have returned."""

from functools import partial

import numpy as np
import pytest
from alphastable import (
    Elliptical,
    Garch,
    LevyMotion,
    Mixture,
    OrnsteinUhlenbeck,
    Spectral,
    Stable,
    Tempered,
)
from numpy.testing import assert_array_equal

LAW = Stable(1.5, 0.5)
PLANE = Elliptical(1.3, [[2, 0.5], [0.5, 1]], [1, -1])
TIMES = [0, 0.5, 2, 3]
SAMPLERS = {
    "stable": LAW.rvs,
    "array of laws": Stable([0.05, 1, 2]).rvs,
    "truncated": LAW.truncate(0, 9).rvs,
    "tempered": Tempered(1.2, 0.1, 0.3, 0.4).rvs,
    "mixture": Mixture([LAW, Stable(2)]).rvs,
    "elliptical": PLANE.rvs,
    "elliptical mixture": Mixture([PLANE, Elliptical(2, np.eye(2))]).rvs,
    "conditional": PLANE.conditional({0: 3}).rvs,
    "radius": PLANE.radius.rvs,
    "spectral": Spectral(1.4, [0.1, 0.2, 0.7]).rvs,
    "motion": partial(LevyMotion(LAW).paths, TIMES, start=[1, 2, 3]),
    "elliptical motion": partial(LevyMotion(PLANE).paths, TIMES),
    "reversion": partial(OrnsteinUhlenbeck(LAW, 0.3).paths, TIMES),
    "volatility": partial(Garch(Stable(1.8), 0.1, [0.05], [0.7]).paths, 4),
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", SAMPLERS)
def test_out_gets_the_draws_of_its_size(name, dtype):
    with np.errstate(over="ignore"):
        expected = SAMPLERS[name](size=(50, 3), rng=0).astype(dtype)
    for size in (None, (50, 3)):
        out = np.full_like(expected, np.nan)
        assert SAMPLERS[name](size=size, rng=0, out=out) is out
        assert_array_equal(out, expected)


def test_out_of_one_axis_or_of_none():
    for size, out in ((5, np.empty(5)), (None, np.empty(())), (None, np.empty(0))):
        assert LAW.rvs(size, rng=0, out=out) is out
        assert_array_equal(out, LAW.rvs(out.shape, rng=0))


def test_paths_can_start_from_the_ends_of_those_that_they_overwrite():
    motion = LevyMotion(LAW)
    out = motion.paths(TIMES, 9, rng=0)
    expected = motion.paths(TIMES, 9, out[:, -1], rng=1)
    assert_array_equal(motion.paths(TIMES, start=out[:, -1], rng=1, out=out), expected)


@pytest.mark.parametrize("fill", [LAW.rvs, LAW.stream(rng=0).fill, SAMPLERS["reversion"]])
@pytest.mark.parametrize(
    ("out", "error", "message"),
    [
        ([0.0] * 4, TypeError, "out must be a NumPy array"),
        (np.zeros(4, np.int64), TypeError, "float64 or float32, got int64"),
        (np.zeros(4, np.dtype(float).newbyteorder()), TypeError, "float64 or float32, got .f8"),
        (np.frombuffer(bytes(32)), ValueError, "read-only"),
        (np.zeros(8)[::2], ValueError, "contiguous"),
        (np.zeros((4, 4), order="F"), ValueError, "contiguous"),
        (np.zeros(33, np.uint8)[1:].view(float), ValueError, "aligned"),
    ],
)
def test_an_unfit_out(fill, out, error, message):
    with pytest.raises(error, match=message):
        fill(out=out)


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (partial(LAW.rvs, 4), r"out must have shape \(4,\), got shape \(5,\)"),
        (PLANE.rvs, r"a shape that ends in \(2,\)"),
        (SAMPLERS["elliptical motion"], r"a shape that ends in \(4, 2\)"),
        (SAMPLERS["array of laws"], "do not broadcast"),
    ],
)
def test_out_of_the_wrong_shape(sampler, message):
    with pytest.raises(ValueError, match=message):
        sampler(out=np.empty(5))
