from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from expected import CASES, ENDS, INVALID, expansion, law, run_docstrings, run_manual
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

jax = pytest.importorskip("jax")
import alphastable.jax as ours
import jax.numpy as jnp
from alphastable._laws.expansions import Expansion
from alphastable.jax import _calls
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from jax.test_util import check_grads

KEY = jax.random.key(3)


@pytest.fixture(autouse=True)
def _doubles():
    with jax.enable_x64(True):
        yield


def of_vector(name, param=0):
    function = getattr(ours, name)
    return lambda v: function(v[0], v[1], v[2], loc=v[3], scale=v[4], param=param)


@pytest.fixture
def calls(monkeypatch):
    """The order of each call that reaches the core."""
    orders, fill = [], Expansion.fill
    monkeypatch.setattr(
        Expansion, "fill", lambda e, *rest: orders.append(e.order) or fill(e, *rest)
    )
    return orders


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("of", ["logpdf", "logcdf", "logsf"])
def test_every_transformation_gives_the_derivatives_of_the_core(of, param):
    f, points = of_vector(of, param), np.array([point for point, form in CASES if form == param])
    value, gradient, hessian = zip(*(expansion(of, point, param) for point in points), strict=True)
    transformed = [(f, value), (jax.grad(f), gradient), (jax.jacfwd(f), gradient)]
    for function, truth in [*transformed, (jax.hessian(f), hessian)]:
        assert_allclose(jax.jit(jax.vmap(function))(points), truth, rtol=1e-8, atol=1e-10)
    assert_allclose(jax.jacrev(jax.grad(f))(points[0]), hessian[0], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("param", [0, 1])
def test_derivatives_are_those_of_the_values(param):
    def everything(v):
        draws = ours.sample(KEY, v[1], v[2], loc=v[3], scale=v[4], param=param, shape=3)
        logs = [of_vector(of, param)(v) for of in ("logpdf", "logcdf", "logsf")]
        quantile = of_vector("ppf", param)(v.at[0].set(jax.nn.sigmoid(v[0] / 9)))
        return jnp.stack([*logs, *jnp.arcsinh(draws), jnp.arcsinh(quantile)])

    orders = [jax.jit(f) for f in (everything, jax.jacrev(everything), jax.hessian(everything))]
    for v in (np.array(point) for point, form in CASES if form == param):
        for f, derivative in pairwise(orders):
            differences = np.stack([f(v + h) - f(v - h) for h in 1e-6 * np.eye(5)], -1) / 2e-6
            assert_allclose(derivative(v), differences, rtol=1e-5, atol=1e-5)


def test_jax_accepts_the_gradients_of_broadcast_parameters():
    def f(x, alpha, beta, scale):
        return ours.logpdf(x, alpha, beta, scale=scale)

    x = np.linspace(-3, 3, 40)[:, None]
    check_grads(f, (x, np.array([0.9, 1.0, 1.7]), 0.3, 1 + x**2), order=2, eps=1e-6)
    assert_allclose(f(x, np.array([0.9, 1.7]), 0.3, 2), law([0.9, 1.7], 0.3, 0, 2).logpdf(x))


def test_a_batch_of_values_and_gradients_is_one_call(calls):
    x, alphas = np.linspace(-5, 5, 50), np.linspace(0.6, 1.9, 7)
    loglik = jax.value_and_grad(lambda alpha, beta: ours.logpdf(x, alpha, beta).sum())
    values, slopes = jax.vmap(jax.vmap(loglik, (0, None)), (None, 0))(alphas, np.array([0.1, -0.6]))
    truth = law(alphas[:, None], [[[0.1]], [[-0.6]]], 0, 1)
    assert_allclose(values, truth.logpdf(x).sum(-1))
    assert_allclose(slopes, truth.score(x)[..., 0].sum(-1))
    assert calls == [1]


X, V = np.linspace(-3, 5, 8), np.array([1.5, 0.3, 0.2, 1.1])


def loglik(v, x):
    return ours.logpdf(x, v[0], v[1], loc=v[2], scale=v[3]).sum()


def assert_derivatives_of_the_sum(total):
    truth = law(*V)
    assert_allclose(total(V), truth.logpdf(X).sum())
    assert_allclose(jax.grad(total)(V), truth.score(X).sum(0))
    for hessian in (jax.hessian(total), jax.jacrev(jax.grad(total))):
        assert_allclose(jax.jit(hessian)(V), truth.hessian(X).sum(0))


@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
@pytest.mark.parametrize("how", ["shard_map", "unchecked", "jit"])
def test_derivatives_across_shards(how, kind):
    if jax.device_count() < 2:
        pytest.skip("needs two devices")
    mesh, whole, split = jax.make_mesh((2,), ("d",), (kind,)), PartitionSpec(), PartitionSpec("d")
    shards = jax.shard_map(
        lambda v, x: jax.lax.psum(loglik(v, x), "d"),
        mesh=mesh,
        in_specs=(whole, split),
        out_specs=whole,
        check_vma=how != "unchecked",
    )
    x = jax.device_put(X, NamedSharding(mesh, split))
    with jax.set_mesh(mesh):
        assert_derivatives_of_the_sum(lambda v: (loglik if how == "jit" else shards)(v, x))


LOOPS = {
    "scan": lambda f: jax.lax.scan(lambda total, x: (total + f(x), None), 0.0, X)[0],
    "map": lambda f: jax.lax.map(f, X, batch_size=3).sum(),
    "fori_loop": lambda f: jax.lax.fori_loop(0, 8, lambda i, s: s + f(jnp.asarray(X)[i]), 0.0),
    "checkpoint": lambda f: jax.lax.map(jax.checkpoint(f), X).sum(),
    "cond": lambda f: jax.vmap(lambda x: jax.lax.cond(x < 9, f, jnp.sin, x))(X).sum(),
}


@pytest.mark.parametrize("loop", LOOPS)
def test_derivatives_through_control_flow(loop):
    assert_derivatives_of_the_sum(lambda v: LOOPS[loop](partial(loglik, v)))


def test_the_quantile_has_a_gradient_at_its_ends():
    f = of_vector("ppf", 1)
    assert_allclose(ours.ppf([0, 1, 2], 0.6, 1, loc=0.2, param=1), [0.2, np.inf, np.nan])
    assert ours.ppf(jnp.float32(0.3), 1.5, 0).dtype == jnp.float32
    points = np.array([(q, *shape, 0.2, 1.1) for shape, q, _ in ENDS])
    for derivative in (jax.grad(f), jax.jacfwd(f)):
        assert_allclose(jax.vmap(derivative)(points), [slopes for *_, slopes in ENDS], atol=1e-12)
    assert_allclose(jax.vmap(jax.hessian(f))(points), 0, atol=1e-12)


def test_other_devices_get_the_same_by_copying(monkeypatch):
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *a, cpu, default: default(*a))
    copied, compute = [], _calls._compute
    monkeypatch.setattr(_calls, "_compute", lambda *a: copied.append(True) or compute(*a))
    x = np.linspace(-5, 5, 13)
    slopes = jax.vmap(jax.grad(lambda alpha: ours.logsf(x, alpha, 0.2).sum()))(
        jnp.array([0.9, 1.2])
    )
    assert_allclose(slopes, law([[0.9], [1.2]], 0.2, 0, 1).score(x, "logsf")[..., 0].sum(-1))
    assert copied


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.float64, jnp.bfloat16])
def test_the_dtype_is_kept(dtype):
    x = jnp.array([-1.0, 2.0], dtype)
    value, slope = jax.value_and_grad(lambda x: ours.logpdf(x, 1.5, 0).sum())(x)
    assert value.dtype == slope.dtype == ours.sample(KEY, x[1], 0.0).dtype == dtype
    truth = -law(1.5, 0, 0, 1).score([-1, 2])[:, 2]
    assert_allclose(slope.astype(float), truth, rtol=max(1e-10, float(jnp.finfo(dtype).eps)))


def test_lists_whole_numbers_and_empty_arrays():
    assert_allclose(ours.logpdf([0, 1], 1, 0), stats.cauchy.logpdf([0, 1]))
    assert ours.logpdf(np.empty((0, 2)), [1.2, 1.5], 0).shape == (0, 2)


def test_invalid_parameters_give_nan_and_spare_their_neighbours():
    points = np.array([(0.3, *parameters) for parameters in [*INVALID, (1.5, 0.5, 0.0, 1.0)]])
    for name in ours.__all__[:4]:
        f = of_vector(name)
        for values in (jax.vmap(f)(points), jax.vmap(jax.value_and_grad(f))(points)[0]):
            assert np.isnan(values[:-1]).all()
            assert_allclose(values[-1], getattr(law(1.5, 0.5, 0, 1), name)(0.3))
    assert np.isnan(ours.sample(KEY, 1.5, 0.0, scale=0.0))


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 1.0), (1.5, 1.0), (2.0, 0.0)])
def test_a_masked_point_does_not_poison_the_gradient(alpha, beta):
    x = np.array([1.0, 2.5, -1e3, np.nan, np.inf])

    def loglik(v, x):
        logs = ours.logpdf(x, v[0], v[1], loc=v[2], scale=v[3], param=1)
        return jnp.where(np.arange(len(x)) < 2, logs, 0).sum()

    v = jnp.array([alpha, beta, 0.1, 1.2])
    for derivative in (jax.grad(loglik), jax.hessian(loglik)):
        assert np.isfinite(derivative(v, x[:2])).all()
        assert_allclose(derivative(v, x), derivative(v, x[:2]))
    assert ours.logpdf(-1.0, 0.6, 1.0, param=1) == -np.inf


@pytest.mark.parametrize("doubles", [False, True])
@pytest.mark.parametrize(("alpha", "beta", "param"), [(1.0, 0.7, 1), (1.6, -0.5, 0), (0.3, 1, 1)])
def test_draws_follow_the_law_and_the_key(alpha, beta, param, doubles):
    draw = partial(ours.sample, alpha=alpha, beta=beta, scale=3, param=param, shape=(5000,))
    with jax.enable_x64(doubles):
        keys = jax.random.split(KEY)
        draws = jax.jit(jax.vmap(draw))(keys)
        assert_allclose(draws[1], draw(keys[1]), rtol=1e-5)
        assert_array_equal(draw(KEY), draw(KEY))
    assert abs(stats.spearmanr(*draws).statistic) < 0.05
    assert stats.kstest(np.ravel(draws), law(alpha, beta, 0, 3, param).cdf).pvalue > 1e-3


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="param must be 0"):
        ours.logpdf(0.0, 1.5, 0.0, param=2)
    with pytest.raises(ValueError, match="shape must hold"):
        ours.sample(KEY, np.ones(3), 0.0, shape=(1,))
    with pytest.raises(TypeError, match="must be real"):
        ours.logpdf(1j, 1.5, 0.0)
    with pytest.raises(NotImplementedError, match="only twice"):
        jax.grad(jax.hessian(lambda x: ours.logpdf(x, 1.5, 0.0)))(1.0)


def test_the_examples():
    run_docstrings(ours)
    scope = run_manual("JAX")
    assert_allclose(scope["stderr"], list(scope["fit"].stderr.values()), rtol=1e-3)
