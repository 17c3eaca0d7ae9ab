"""Data at the ends of the doubles get a fit or the true cause, and no blame for pins."""

import math

import alphastable as ast
import numpy as np
import pytest
from alphastable import Mixture, Stable

pytestmark = pytest.mark.filterwarnings(
    "ignore::alphastable.FitWarning", "ignore::alphastable.ConvergenceWarning"
)

Y, X = np.round(np.random.default_rng(0).normal(size=(2, 12)), 2)
TOP = np.append(1.7e308, Y[1:])
TIMES = np.arange(1, 13) ** 1.5
CALLS = {
    "regression, a value near the largest double": lambda: ast.fit_regression(TOP, X),
    "the same, with a scale term": lambda: ast.fit_regression(TOP, X, X),
    "levy, tiny unit of time": lambda: ast.fit_process(Y, 1e-300 * TIMES),
    "ou, tiny unit of time": lambda: ast.fit_process(Y, 1e-300 * TIMES, "ou"),
    "ou, huge unit of time": lambda: ast.fit_process(Y, 1e300 * TIMES, "ou"),
    "censored, subnormal step": lambda: ast.fit(
        [1e300, 1, -1.7, 4e108, -1.7e308, 2.2e-308, 4e-241, 2, 6e-272, 5e-324, 3e-127, 5e-202],
        censored=(5e-324, 1.44),
        resolution=5e-324,
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_fit_without_pins_does_not_blame_them(name):
    try:
        loglik, message = CALLS[name]().loglik, ""
    except ValueError as error:
        loglik, message = math.nan, str(error)
    assert math.isfinite(loglik) or "beyond the range of doubles" in message, message


def test_a_point_of_infinite_density_belongs_to_that_component():
    assert Mixture([Stable(5e-324), Stable(1.5)]).predict_proba(0.0).tolist() == [1, 0]
