"""The quantile at a finite end of the support. These tests need no framework."""

import numpy as np
import pytest
from alphastable._expansions import Expansion
from alphastable._laws import expansions
from expected import law
from numpy.testing import assert_allclose, assert_array_equal


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("beta", [-1.0, 1.0])
@pytest.mark.parametrize("alpha", [0.1, 0.6, 0.95])
def test_the_derivatives_are_those_of_the_support(alpha, beta, param):
    def expand(order, v):
        return Expansion("quantile", param, order).compute(list(map(np.array, v)), float)

    def differences(f):
        # Neither the level nor beta can move.
        steps = 1e-6 * np.diag([0, 1, 0, 1, 1])
        return np.stack([f(v + h) - f(v - h) for h in steps]) / 2e-6

    v = np.array([-beta * np.inf, alpha, beta, 0.2, 1.1])
    gradient = differences(lambda v: law(*v[1:], param).support()[int(beta < 0)])
    assert_allclose(expand(1, v)[1:], gradient, rtol=1e-7, atol=1e-9)
    assert_allclose(expand(2, v), differences(lambda v: expand(1, v)[1:]), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_other_points_keep_the_cores_derivatives(order):
    odds, alpha = np.array([[-np.inf], [0.3], [np.inf]]), np.array([0.6, 1.5, -1.0])
    operands = [odds, alpha, *map(np.array, (1.0, 0.2, 1.1))]
    ours, cores = (
        kind("quantile", 0, order).compute(operands, float)
        for kind in (Expansion, expansions.Expansion)
    )
    assert np.isfinite(ours[..., 0, 0]).all()
    ours[..., 0, 0] = cores[..., 0, 0]
    assert_array_equal(ours, cores)
