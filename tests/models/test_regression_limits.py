"""Regressions that are too wide are refused before anything large is built."""

import tracemalloc

import numpy as np
import pytest
from alphastable import fit_regression
from alphastable.sklearn import StableRegressor

ROWS = np.arange(24_000)
Y = np.random.default_rng(0).normal(size=ROWS.size)
TABLE = {"y": Y, "g": ROWS // 2, "a": ROWS % 49, "b": ROWS % 50, "c": ROWS % 1500, "d": ROWS % 700}
WIDE = {"y": Y[:9]} | {f"x{j}": Y[:9] for j in range(40)}


def ones(rows, columns):
    return np.broadcast_to(1.0, (rows, columns))


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        (("y ~ C(g)", TABLE), 12_000),
        (("y ~ 1", TABLE, "~ C(g)"), 12_000),
        (("y ~ C(a) * C(b)", TABLE), 49 * 50),
        (("y ~ C(c) + C(d)", TABLE), 1500 + 699),
        (("y ~ C(c)", TABLE, "~ C(d)"), 1500 + 700),
        (("y ~ poly(a, 5000)", TABLE), 5000),
        (("y ~ bs(a, df=5000)", TABLE), 5000),
        (("y ~ . ** 4", WIDE), 40 + 780 + 9880 + 91390),
        (("y ~ " + " * ".join(list(WIDE)[1:]), WIDE), 2**14 - 1),
        ((Y[:100], ones(100, 20_000)), 20_002),
        ((Y[:100], ones(100, 1000), ones(100, 999)), 2001),
    ],
)
def test_too_many_coefficients(arguments, count):
    fit_regression("y ~ x0", WIDE | {"x0": ROWS[:9]}, alpha=2)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"at most 2000 coefficients, .* make {count}$"):
            fit_regression(*arguments)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_limit_itself_is_allowed():
    with pytest.raises(ValueError, match="too few observations"):
        fit_regression(Y[:100], ones(100, 1998))


def test_the_estimator_has_the_same_limit():
    with pytest.raises(ValueError, match="at most 2000 coefficients"):
        StableRegressor().fit(ones(2100, 2000), Y[:2100])
