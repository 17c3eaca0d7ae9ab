import copy
import pickle

import numpy as np
import pytest
from expected import CASES, ENDS, INVALID, NAMES, expansion, law, run_docstrings, run_manual
from numpy.testing import assert_allclose
from scipy import stats

torch = pytest.importorskip("torch")
import alphastable.torch
from alphastable.torch import Stable
from torch import distributions, func

# PyTorch's own modules use what it has deprecated.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning:torch", "ignore::FutureWarning:torch"
)

METHODS = {"logpdf": "log_prob", "logcdf": "log_cdf", "logsf": "log_sf"}


def doubles(values, **options):
    return torch.tensor(values, dtype=torch.float64, **options)


def stable(alpha, beta, loc, scale, param=0):
    return Stable(alpha, beta, loc=loc, scale=scale, param=param, validate_args=False)


@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("of", METHODS)
def test_every_transformation_gives_the_derivatives_of_the_core(of, param):
    def f(v):
        return getattr(stable(*v[1:], param), METHODS[of])(v[0])

    points = [point for point, form in CASES if form == param]
    value, gradient, hessian = zip(*(expansion(of, point, param) for point in points), strict=True)
    transformed = [(f, value), (func.grad(f), gradient), (func.jacfwd(f), gradient)]
    for outer, inner in [
        (func.jacfwd, func.jacrev),
        (func.jacrev, func.jacrev),
        (func.jacrev, func.jacfwd),
        (func.jacfwd, func.jacfwd),
    ]:
        transformed.append((outer(inner(f)), hessian))
    for function, truth in transformed:
        assert_allclose(torch.vmap(function)(doubles(points)), truth, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(("point", "param"), CASES)
@pytest.mark.parametrize("method", ["log_prob", "cdf", "icdf", "rsample"])
def test_gradcheck(method, point, param):
    def f(x, *parameters):
        torch.manual_seed(1)
        argument = {"rsample": (2,), "icdf": (x / 9).sigmoid()}.get(method, x)
        return getattr(stable(*parameters, param), method)(argument).asinh()

    # Three shapes, so that gradients are summed over what was broadcast.
    values = [[point[0], point[0] + 1], *point[1:4], [[point[4]], [2.0]]]
    inputs = [doubles(value, requires_grad=True) for value in values]
    batched = method != "rsample"
    assert torch.autograd.gradcheck(f, inputs, check_forward_ad=True, check_batched_grad=batched)
    assert torch.autograd.gradgradcheck(f, inputs, check_fwd_over_rev=True)


@pytest.mark.parametrize("param", [0, 1])
def test_values_and_moments(param):
    parameters = [[0.7, 1.0, 1.4, 2.0], 0.4, [[-1.0], [3.0]], 2.0]
    ours, truth = stable(*map(doubles, parameters), param), law(*parameters, param)
    x, q = np.linspace(-9, 9, 50)[:, None, None], np.array([0, 1e-30, 0.3, 0.9, 1])[:, None, None]
    assert ours.batch_shape == (2, 4)
    assert_allclose(ours.log_prob(doubles(x)), truth.logpdf(x))
    assert_allclose(ours.cdf(doubles(x)), truth.cdf(x))
    assert_allclose(ours.icdf(doubles(q)), truth.ppf(q))
    assert_allclose(ours.mean, truth.mean())
    assert_allclose(ours.variance, truth.var())
    inputs = [doubles(value, requires_grad=True) for value in (1.4, 0.4, -1.0, 2.0)]
    assert torch.autograd.gradcheck(lambda *p: stable(*p, param).mean, inputs)
    assert torch.autograd.gradgradcheck(lambda *p: stable(*p, param).mean, inputs)


def test_it_compiles_into_one_graph():
    def loss(v, x):
        noise = Stable(v[0], v[1], loc=v[2] * x, scale=v[3])
        return noise.log_prob(x).sum() + noise.cdf(x).sum() + noise.icdf(x.sigmoid()).sum()

    compiled, v = (
        torch.compile(loss, fullgraph=True),
        doubles([1.0, 0.3, 0.2, 1.5], requires_grad=True),
    )
    x = torch.linspace(-4, 4, 50, dtype=torch.float64)
    ours, eager = ((value := f(v, x), *torch.autograd.grad(value, v)) for f in (compiled, loss))
    torch.testing.assert_close(ours, eager)
    draw = torch.compile(
        lambda v: Stable(v[0], v[1]).rsample((9,)), fullgraph=True, backend="aot_eager"
    )
    assert torch.autograd.grad(draw(v).sum(), v)[0][:2].abs().min() > 0


@pytest.mark.parametrize("graded", [True, False])
@pytest.mark.parametrize(
    ("outer", "inner"),
    [(func.jacfwd, func.jacrev), (func.jacrev, func.jacfwd), (func.jacrev, func.jacrev)],
)
def test_a_hessian_compiles(outer, inner, graded):
    torch.compiler.reset()
    x, v = doubles([-2.0, 0.5, 4.0]), [1.5, 0.3, 0.2, 1.1]
    hessian = outer(inner(lambda v: stable(v[0], v[1], v[2], v[3]).log_prob(x).sum()))
    with torch.set_grad_enabled(graded):
        ours = torch.compile(hessian, fullgraph=True, backend="aot_eager")(doubles(v))
    assert_allclose(ours, law(*v).hessian(x.numpy()).sum(0))


def test_the_quantile_has_a_gradient_at_its_ends():
    def f(v):
        return stable(*v[1:], 1).icdf(v[0])

    points = doubles([(q, *shape, 0.2, 1.1) for shape, q, _ in ENDS])
    for derivative in (func.grad(f), func.jacfwd(f)):
        assert_allclose(torch.vmap(derivative)(points), [slopes for *_, slopes in ENDS], atol=1e-12)
    assert_allclose(torch.vmap(func.hessian(f))(points), 0, atol=1e-12)


def test_the_operator_keeps_its_contract():
    operands = [doubles([[0.5], [2.0]]), doubles([1.2, 1.7]), *doubles([0.1, 0.0, 1.0])]
    for order in range(3):
        torch.library.opcheck(torch.ops.alphastable.expand, ("logpdf", 0, order, operands))


def test_draws_follow_the_law_and_the_seed():
    ours = Stable(torch.tensor([0.5, 1.0, 1.8]), 0.6, loc=1, scale=3, param=1)
    torch.manual_seed(5)
    first, second = ours.sample((5000,)), ours.sample((5000,))
    torch.manual_seed(5)
    assert torch.equal(ours.rsample((5000,)), first)
    assert not torch.equal(first, second)
    for levels in law([0.5, 1.0, 1.8], 0.6, 1, 3, 1).cdf(first.numpy()).T:
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
    batch = torch.vmap(lambda alpha: stable(alpha, 0, 0, 1).rsample(), randomness="different")
    assert batch(torch.ones(9)).unique().numel() == 9


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.bfloat16])
def test_the_dtype_is_kept(dtype):
    alpha, x = torch.tensor(1.5, dtype=dtype, requires_grad=True), torch.tensor([0.25], dtype=dtype)
    ours = Stable(alpha, 0)
    results = [ours.log_prob(x), ours.cdf(x), ours.icdf(x), ours.rsample((2,)), ours.mean]
    assert {result.dtype for result in [*results, Stable(1.5, 0).log_prob(x)]} == {dtype}
    results[0].mul_(2).sum().backward()
    truth = 2 * law(1.5, 0, 0, 1).score(0.25)[0]
    assert_allclose(alpha.grad.item(), truth, rtol=max(1e-10, torch.finfo(dtype).eps))


def test_numbers_keep_their_digits_beside_doubles():
    ours = Stable(1.7, 0.3, loc=0.1, scale=1.1).log_prob(doubles([0.5, 30.0]))
    assert_allclose(ours, law(1.7, 0.3, 0.1, 1.1).logpdf([0.5, 30.0]), rtol=1e-12)
    beyond = stable(1.7, 0.3, 1e40, 1e-50).log_prob(doubles(1e40))
    assert_allclose(beyond, law(1.7, 0.3, 1e40, 1e-50).logpdf(1e40), rtol=1e-12)
    assert_allclose(Stable(1.5, torch.tensor(0)).log_prob(torch.tensor(1)), -1.5993, rtol=1e-4)


CHANGES = {
    "assigned": lambda ours, name: setattr(ours, name, getattr(ours, name) / 2),
    "widened": lambda ours, name: setattr(ours, name, getattr(ours, name).double() / 2),
    "in place": lambda ours, name: getattr(ours, name).div_(2),
    "unseen": lambda ours, name: getattr(ours, name).data.div_(2),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", NAMES)
def test_a_changed_parameter_is_read(name, change):
    numbers, x = dict(zip(NAMES, (1.7, 0.3, 0.1, 1.1), strict=True)), doubles([0.25, 0.75])
    ours = stable(**numbers)
    CHANGES[change](ours, name)
    truth = law(**{**numbers, name: float(np.float32(numbers[name])) / 2})
    for twin in (ours, ours.expand((2,))):
        assert_allclose(twin.log_prob(x), truth.logpdf(x.numpy()), rtol=1e-12)
        assert_allclose(twin.icdf(x), truth.ppf(x.numpy()), rtol=1e-12)


def test_a_number_can_be_given_a_gradient():
    ours = Stable(1.7, 0.3)
    ours.alpha.requires_grad_()
    ours.loc = torch.nn.Parameter(torch.zeros(()))
    ours.log_prob(doubles(2.0)).backward()
    assert_allclose([ours.alpha.grad, ours.loc.grad], law(1.7, 0.3, 0, 1).score(2)[::2], rtol=1e-6)


def test_it_composes_with_other_distributions():
    ours, x = (
        Stable(doubles([1.2, 1.8]), 0.3, loc=doubles([-2, 2]), param=1),
        doubles([0.0, 1.0, 5.0]),
    )
    logs = law([1.2, 1.8], 0.3, [-2, 2], 1, 1).logpdf(x.numpy()[:, None])
    mixture = distributions.MixtureSameFamily(distributions.Categorical(doubles([1, 1])), ours)
    assert_allclose(mixture.log_prob(x), np.log(np.exp(logs).mean(1)))
    for twin in (ours, copy.deepcopy(ours), pickle.loads(pickle.dumps(ours))):
        wide = distributions.Independent(twin.expand((3, 2)), 1)
        assert_allclose(wide.log_prob(x[:, None].expand(3, 2)), logs.sum(1))
        assert wide.sample((4,)).unique().numel() == 24
    assert "param: 1" in repr(ours)
    assert ours.log_prob(torch.empty(0, 2)).shape == (0, 2)


@pytest.mark.parametrize("parameters", INVALID)
def test_invalid_parameters_raise_only_if_validated(parameters):
    alpha, beta, loc, scale = v = doubles(parameters, requires_grad=True)
    assert stable(*v).log_prob(doubles(0.3)).isnan()
    assert stable(*v).sample().isnan()
    if v.isfinite().all():
        with pytest.raises(ValueError, match="Expected parameter"):
            Stable(alpha, beta, loc=loc, scale=scale, validate_args=True)


@pytest.mark.parametrize(("alpha", "beta"), [(0.6, 1.0), (1.5, 1.0), (2.0, 0.0)])
def test_a_masked_point_does_not_poison_the_gradient(alpha, beta):
    v, x = doubles([alpha, beta, 0.1, 1.2]), doubles([1.0, 2.5, -1e3, np.nan, np.inf])
    for derivative in (func.grad, func.hessian):
        f = derivative(lambda v, x: stable(*v, 1).log_prob(x)[:2].sum())
        torch.testing.assert_close(f(v, x), f(v, x[:2]))
    assert Stable(0.6, 1.0, param=1).log_prob(doubles(-1.0)) == -np.inf


def test_a_third_derivative_is_refused():
    with pytest.raises(NotImplementedError, match="only twice"):
        func.grad(func.grad(func.grad(stable(1.5, 0, 0, 1).log_prob)))(doubles(1.0))


def test_the_examples():
    run_docstrings(alphastable.torch)
    scope = run_manual("PyTorch")
    assert abs(scope["noise"].alpha.mean().item() - 1.2) < 0.1
    assert (scope["network"](scope["x"]) - scope["signal"]).abs().mean() < 0.1
