"""Boxes far out, narrow or nearly certain, against integrals that share nothing with the method."""

import numpy as np
import pytest
from alphastable import ConvergenceWarning, Elliptical, Stable
from scipy import special

INF = np.inf


def log_interval(lower, upper, width):
    """Of the standard normal law."""
    low, high = np.where(lower > -upper, (-upper, -lower), (lower, upper))
    top = special.log_ndtr(high)
    wide = top + np.log(-np.expm1(special.log_ndtr(low) - top))
    narrow = np.log(width) - (low + high) ** 2 / 8 - np.log(2 * np.pi) / 2
    return np.nan_to_num(np.where(width < 1e-5, narrow, wide), nan=-INF)


def one_factor(alpha, loadings, lower, upper):
    """Given P and one common normal factor the coordinates are independent: two trapezoid rules."""
    if alpha == 2:
        sizes, logs, factor = np.sqrt([[2.0]]), np.zeros((1, 1)), np.arange(-45, 45, 0.05)
    else:
        # P is crowded next to 1 as alpha nears 2.
        ends = np.abs(np.concatenate([lower, upper]))
        last = 2 * np.log(ends[ends < INF].max() + 1) + 30 / alpha
        step = min(0.25, (2 - alpha) / 8)
        p = np.exp(np.arange(-12 / alpha, last, step))[:, None]
        mixing = Stable(alpha / 2, 1, scale=np.cos(np.pi * alpha / 4) ** (2 / alpha), param=1)
        sizes, logs = np.sqrt(2 * p), mixing.logpdf(p) + np.log(step * p)
        factor = np.arange(-9, 9, 0.15)
    logs = logs - factor**2 / 2 + np.log((factor[1] - factor[0]) / np.sqrt(2 * np.pi))
    with np.errstate(all="ignore"):
        for loading, *ends in zip(loadings, lower, upper, strict=True):
            rest = np.sqrt(1 - loading**2)
            a, b = ((end / sizes - loading * factor) / rest for end in ends)
            logs = logs + log_interval(a, b, (ends[1] - ends[0]) / sizes / rest)
    return np.exp(special.logsumexp(logs))


def law_of(alpha, loadings):
    return Elliptical(alpha, np.outer(loadings, loadings) + np.diag(1 - np.square(loadings)))


HALF = [np.sqrt(0.5)]
BOXES = [
    (1.7, HALF * 2, [-INF] * 2, [-1e5] * 2),
    (2, HALF * 2, [12] * 2, [INF] * 2),
    (2, HALF * 10, [20] * 10, [INF] * 10),
    (2, [0.7, -0.7, 0.3], [18, 18, -1], [18.5, INF, 1]),
    (1.9, HALF * 3, [5] * 3, [INF] * 3),
    (1.3, [0.8, -0.6, 0.5, 0.2], [1e8, 3e7, -INF, -1], [INF, 1e9, -1e6, 1]),
    (0.5, [0.6, 0.6], [1e30, -1e-3], [1.00001e30, 1e-3]),
    (0.8, [0.3, -0.9, 0.5], [-1e-6] * 3, [1e-6] * 3),
    (1.5, [0.5] * 12, [-INF] * 12, [-1e3] * 12),
    (1.2, [0.5, 0.5], [1e40, -INF], [INF, 1e39]),
]


@pytest.mark.parametrize(("alpha", "loadings", "lower", "upper"), BOXES)
def test_a_rare_box_meets_the_relative_tolerance(alpha, loadings, lower, upper):
    expected, law = one_factor(alpha, loadings, lower, upper), law_of(alpha, loadings)
    assert 0 < expected < 0.01
    for seed, rtol in enumerate([1e-2, 1e-2, 1e-3]):
        found = law.box_probability(lower, upper, rtol=rtol, rng=seed)
        assert found == pytest.approx(expected, rel=rtol, abs=0)


@pytest.mark.parametrize("distance", [1e4, 1e6, 1e100, 1e250])
def test_a_far_corner_of_the_cauchy_law(distance):
    # Far out, its density is 1 / (2 pi r^3).
    expected = (2 - np.sqrt(2)) / (2 * np.pi * distance)
    found = Elliptical(1, np.eye(2)).box_probability(-INF, -distance, rtol=1e-4)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_narrow_box_is_its_volume_times_the_density():
    law, corner = Elliptical(1.4, [[4, 1], [1, 2]], [1e3, -7]), np.array([30.0, 5.0])
    expected = law.pdf(corner) * 2.0**-80
    found = law.box_probability(corner, corner + 2.0**-40, rtol=1e-4)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_box_that_is_nearly_certain():
    # Independent coordinates; then a Cauchy law, whose radius exceeds r with probability 1 / r.
    normal = Elliptical(2, np.eye(3) / 2).box_probability(-5, 5, tol=1e-13)
    assert normal == pytest.approx(special.erf(5 / np.sqrt(2)) ** 3, abs=1e-13)
    cauchy = Elliptical(1, np.eye(2)).box_probability(-1e7, 1e7, tol=1e-11)
    assert 1 - cauchy == pytest.approx(2 * np.sqrt(2) / np.pi * 1e-7, abs=1e-11)


def test_a_missed_relative_tolerance_warns(monkeypatch):
    monkeypatch.setattr("alphastable._laws.box._MAX_WORK", 10_000)
    with pytest.warns(ConvergenceWarning, match="short of rtol"):
        law_of(1.5, HALF * 3).box_probability(1e6, INF, rtol=1e-12)


def test_too_many_bounds_are_refused():
    with pytest.raises(ValueError, match="at most 1000 coordinates, got 1001"):
        Elliptical(1.5, np.eye(1001)).box_probability(0, 1)


@pytest.mark.parametrize("gap", [1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("alpha", [1.5, 2])
def test_near_twins_crash_together(alpha, gap):
    found = Elliptical(alpha, [[1, 1 - gap], [1 - gap, 1]]).box_probability(10, INF)
    assert found == pytest.approx(Stable(alpha).sf(10), rel=1e-2, abs=0)
