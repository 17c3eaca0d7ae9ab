"""The scores of the three logs and their Hessians, against the oracle and closed forms."""

import numpy as np
import pytest
from accuracy_tools import LOGS, assert_within, derivative_error, error, read
from alphastable import Stable
from alphastable._laws.expansions import Expansion
from numpy.testing import assert_allclose, assert_array_equal

TABLE = read("sweep_hessian")


@pytest.mark.parametrize("path", ["scalar", "parameters", "bulk", "placed"])
@pytest.mark.parametrize(("method", "tol"), [("score", 1e-8), ("hessian", 1e-6)])
def test_against_the_oracle(method, tol, path):
    assert_within(derivative_error(TABLE, method, path), tol, TABLE)


@pytest.mark.parametrize("z", [0.3, 7, 60, 250, 300, 1e4, 1e8, 1e100])
def test_the_normal_law_to_any_depth(z):
    hessian = Stable(2, 0.5, loc=1, scale=3).hessian(1 + 3 * z)
    assert_allclose(9 * hessian[2:, 2:], [[-0.5, -z], [-z, 1 - 1.5 * z * z]], rtol=1e-8)
    assert not np.isnan(hessian).any()


@pytest.mark.parametrize("x", [1e-7, 2e-5, 3e-5, 1e-3, 0.05, 1, 1e6])
def test_the_levy_law_up_to_its_edge(x):
    mixed = -0.5 / x**2
    truth = [[1.5 / x**2 - 1 / x**3, mixed], [mixed, -0.5]]
    assert error(Stable(0.5, 1, param=1).hessian(x)[2:, 2:], truth).max() < 1e-6


@pytest.mark.parametrize("of", LOGS)
@pytest.mark.parametrize(
    ("alpha", "beta", "param"), [(1, 0.5, 1), (1, 0.5, 0), (0.55, 0.9, 0), (1.7, -0.3, 1)]
)
def test_derivatives_follow_loc_and_scale(alpha, beta, param, of):
    def law(v):
        return Stable(v[0], v[1], loc=v[2], scale=v[3], param=param)

    x, at = np.array([-40, -3, 0.5, 2, 1e3]), np.array([alpha, beta, 0.7, 2.5])
    # S1 jumps at alpha = 1.
    first = int(alpha == 1 and param == 1)
    for p, h in list(enumerate(1e-5 * np.eye(4)))[first:]:
        up, down = law(at + h), law(at - h)
        slope = (getattr(up, of)(x) - getattr(down, of)(x)) / 2e-5
        bend = (up.score(x, of) - down.score(x, of)) / 2e-5
        assert error(law(at).score(x, of)[:, p], slope).max() < 1e-7
        assert error(law(at).hessian(x, of)[:, p, first:], bend[:, first:]).max() < 1e-5
    assert np.isnan(law(at).score(x, of)[:, 0]).all() == first


@pytest.mark.parametrize("of", LOGS)
@pytest.mark.parametrize("param", [0, 1])
def test_the_atlas_gives_the_scores_of_the_exact_path(param, of):
    """The atlas turns down so large a scale. Dyadic points are the ends of its cells."""
    huge, rng = 2.0**980, np.random.default_rng(0)
    z = np.r_[np.arange(-88, 89) / 4, rng.normal(size=50) / 9, -0.0]
    for alpha in (0.4, 0.5, 0.7 - 1e-12, 0.9, 1 - 1e-4, 1.01, 1.4, 1.9, 2):
        for beta in (-1, 0, 0.5, 1 - 1e-5):
            x = z - Stable(alpha, beta).to_param(param).loc
            ours = Stable(alpha, beta, param=param).score(x, of)
            with np.errstate(over="ignore"):
                exact = Stable(alpha, beta, scale=huge, param=param).score(x * huge, of)
                exact *= [1, 1, huge, huge]
            assert_array_equal(np.isnan(ours), np.isnan(exact))
            assert error(ours, exact)[~np.isnan(exact)].max() < 1e-8, (alpha, beta)


@pytest.mark.parametrize(
    ("dtype", "tols"), [(np.float64, (1e-12, 1e-9)), (np.float32, (1e-7, 3e-7))]
)
@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("scales", [1, 140_000])
def test_very_many_points_get_the_gradient_of_a_few(scales, param, dtype, tols):
    rng, first = np.random.default_rng(0), Expansion("logpdf", param, 1)
    shapes = [(0.7, 1), (0.75, -0.3), (1, 0.5), (1.0001, 0.6), (1.5, 1), (1.99, -0.9), (2, 0)]
    for alpha, beta in shapes:
        scale = rng.uniform(0.5, 2, scales)
        z = np.r_[rng.uniform(-25, 25, 139_996), np.nan, np.inf, 0, 1e9]
        x = scale * (z - Stable(alpha, beta).to_param(param).loc) + 0.3
        operands = [np.asarray(a, dtype) for a in (x, alpha, beta, 0.3, scale)]
        many = first.compute(operands, dtype)[:, -3000:]
        few = first.compute([a[-3000:] if a.size > 1 else a for a in operands], dtype)
        assert_array_equal(np.isfinite(many), np.isfinite(few))
        errors = np.where(np.isfinite(few), error(many.astype(float), few.astype(float)), 0)
        assert errors[0].max() < tols[0] + np.finfo(dtype).eps, (alpha, beta)
        assert errors[1:].max() < tols[1], (alpha, beta)


def test_a_tail_next_to_one_keeps_its_relative_accuracy():
    for law, x in [(Stable(1.5, 0.5), 1e12), (Stable(2), 30), (Stable(0.5, -1, param=1), -0.01)]:
        assert_allclose(law.score(x, "logcdf")[2], -law.pdf(x), rtol=1e-9)


def test_ends_shapes_and_mistakes():
    law = Stable([[0.6], [1.5]], 1, param=1)
    x = [-np.inf, np.nan, 1, np.inf]
    assert law.hessian(x).shape == (2, 4, 4, 4)
    assert_array_equal(np.isnan(law.score(x, "logcdf")).all(-1), [[True, True, False, False]] * 2)
    assert_array_equal(law.score(np.inf, "logcdf"), 0)
    assert np.isnan(law.hessian(-1)[0]).all()
    with pytest.raises(ValueError, match="of must be one of"):
        law.score(0, of="pdf")


@pytest.mark.parametrize("function", ["logsf", "quantile", "mean"])
@pytest.mark.parametrize("param", [0, 1])
def test_expansions_have_the_derivatives_of_their_values(function, param):
    """In the layouts that frameworks give: runs of one shape, strides, and an invalid law."""
    x = np.linspace(-9, 9, 80)[::2, None]
    alpha = [1.1, 2.5, 1.8] if function == "mean" else [0.3, 2.5, 0.6, 0.9, 1.8]
    operands = [x, np.array(alpha), np.array(0.4), x / 7, np.array(1.3)]

    def expand(order, step=(0,) * 5):
        moved = [operand + h for operand, h in zip(operands, step, strict=True)]
        return Expansion(function, param, order).compute([*map(np.asarray, moved)], np.float64)

    first, second = expand(1), expand(2)
    assert_allclose(first[0], expand(0), rtol=1e-11, atol=1e-12)
    assert np.isnan(first[0, :, 1]).all()
    for i, h in enumerate(1e-6 * np.eye(5)):
        slopes = np.nan_to_num(expand(1, h) - expand(1, -h)) / 2e-6
        size = 1 + np.abs(np.nan_to_num(first)).max(0)
        assert error(first[1 + i] / size, slopes[0] / size).max() < 1e-6
        assert error(second[i] / size, slopes[1:] / size).max() < 1e-4
