import subprocess
import sys
import warnings

import numpy as np
import pytest
from expected import (
    CASES,
    ENDS,
    INVALID,
    NAMES,
    assert_near_the_fit,
    expansion,
    law,
    run_docstrings,
    run_manual,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

with warnings.catch_warnings():
    # ArviZ announces its next version once a day.
    warnings.simplefilter("ignore")
    pm = pytest.importorskip("pymc")
import alphastable.pymc
import pytensor
import pytensor.tensor as pt
from alphastable.pymc import Stable
from pymc.logprob.utils import ParameterValueError

pytestmark = pytest.mark.filterwarnings(
    # PyMC forks its chains, from a process in which other tests may have started threads.
    r"ignore:.*\bfork\(\)",
    "ignore:PyTensor could not link to a BLAS",
    "ignore::DeprecationWarning:(pymc|pytensor|arviz)",
)

LOGS = {"logpdf": pm.logp, "logcdf": pm.logcdf, "logsf": pm.logccdf}
# It compiles nothing, so graphs whose speed does not matter use it.
PLAIN = pytensor.compile.mode.Mode("py", "fast_compile")


@pytest.fixture
def _plain():
    with pytensor.config.change_flags(mode=PLAIN, cxx=""):
        yield


def dist(alpha, beta, loc, scale, param=0, **options):
    return Stable.dist(alpha, beta, loc=loc, scale=scale, param=param, **options)


def priors():
    shape = {"alpha": pm.Uniform("alpha", 0.5, 2), "beta": pm.Uniform("beta", -1, 1)}
    return {**shape, "loc": pm.Normal("loc", 0, 5), "scale": pm.LogNormal("scale", 0, 2)}


def sample(**options):
    quietly = {"progressbar": False, "compute_convergence_checks": False}
    trace = pm.sample(600, tune=400, chains=2, cores=2, random_seed=1, **quietly, **options)
    assert trace.sample_stats["diverging"].sum() == 0
    return trace


def test_nuts_on_real_returns(returns):
    with pm.Model():
        Stable("y", **priors(), observed=returns)
        assert_near_the_fit(sample().posterior, returns)


def test_numpyros_nuts():
    pytest.importorskip("numpyro")
    y = law(1.3, 0.4, 1, 2).rvs(500, rng=4)
    with pm.Model():
        Stable("y", **priors(), observed=y)
        assert_near_the_fit(sample(nuts_sampler="numpyro").posterior, y)


@pytest.mark.filterwarnings("ignore:Skipping .* JAX tracing", "ignore:The RandomType Shared")
@pytest.mark.parametrize("param", [0, 1])
def test_the_jax_back_end(param):
    pytest.importorskip("jax")
    x, v, point = np.array([-6.0, 0.5, 2.0]), pt.vector(shape=(4,)), [1.5, 0.3, 0.2, 1.1]
    ours, truth = dist(*(v[i] for i in range(4)), param), law(*point, param)
    total = pm.logp(ours, x).sum()
    gradient = pt.grad(total, v)
    pairs = [
        (total, truth.logpdf(x).sum()),
        (gradient, truth.score(x).sum(0)),
        (pt.grad(gradient[0], v), truth.hessian(x).sum(0)[0]),
        (pm.icdf(ours, 0.9), truth.ppf(0.9)),
        (pm.logp(pm.Censored.dist(ours, -6, 2), x[::2]), [truth.logcdf(-6), truth.logsf(2)]),
        (pm.logp(pm.Truncated.dist(ours, -7, 3), x), truth.truncate(-7, 3).logpdf(x)),
    ]
    results = pytensor.function([v], [graph for graph, _ in pairs], mode="JAX")(point)
    for result, (_, right) in zip(results, pairs, strict=True):
        assert_allclose(result, right)
    draws = pm.draw(dist(*point, param, size=2000), random_seed=0, mode="JAX")
    assert stats.kstest(draws, truth.cdf).pvalue > 1e-3


def test_jax_is_left_alone_until_it_is_used():
    code = "import sys, alphastable.pymc; sys.exit('pytensor.link.jax.dispatch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_censored_data_in_spawned_processes():
    y = law(1.0, 0.4, 1, 2).rvs(1000, rng=4).clip(-6, 15)
    with pm.Model() as model:
        pm.Censored("y", Stable.dist(**priors()), lower=-6, upper=15, observed=y)
        trace = sample(mp_ctx="spawn")
    mean = {name: trace.posterior[name].mean().item() for name in NAMES}
    truth, inside = law(**mean), y[(y > -6) & (y < 15)]
    loglik = (
        truth.logpdf(inside).sum()
        + (y == -6).sum() * truth.logcdf(-6)
        + (y == 15).sum() * truth.logsf(15)
    )
    logp = pm.logp(pm.Censored.dist(Stable.dist(**mean), lower=-6, upper=15), y).sum()
    assert_allclose(logp.eval(mode=PLAIN), loglik)
    for name, value in zip(NAMES, (1.0, 0.4, 1, 2), strict=True):
        assert abs(mean[name] - value) < 3 * trace.posterior[name].std()
    later = pm.sample_posterior_predictive(trace, model, random_seed=1, progressbar=False)
    assert_allclose((later.posterior_predictive["y"] == 15).mean(), truth.sf(15), rtol=0.1)


@pytest.mark.usefixtures("_plain")
@pytest.mark.parametrize("param", [0, 1])
@pytest.mark.parametrize("of", LOGS)
def test_derivatives_are_those_of_the_core(of, param):
    v = pt.vector(shape=(5,))
    value = LOGS[of](dist(*(v[i] for i in range(1, 5)), param), v[0])
    gradient = pt.grad(value, v)
    f = pytensor.function(
        [v], [value, gradient, pt.stack([pt.grad(gradient[i], v) for i in range(5)])]
    )
    for point in (point for point, form in CASES if form == param):
        for ours, truth in zip(f(point), expansion(of, point, param), strict=True):
            assert_allclose(ours, truth, rtol=1e-8, atol=1e-10)


@pytest.mark.usefixtures("_plain")
@pytest.mark.parametrize("function", [pm.logp, pm.icdf])
def test_pytensor_accepts_the_gradients_of_broadcast_parameters(function):
    def f(x, alpha, scale):
        return function(dist(alpha, 0.3, 0.0, scale), x)

    points = [np.array([[0.2], [0.7]]), np.array([0.9, 1.0, 1.7]), np.array(1.4)]
    pytensor.gradient.verify_grad(f, points, rng=np.random.default_rng(0))
    truth = getattr(law(points[1], 0.3, 0, 1.4), "logpdf" if function is pm.logp else "ppf")
    assert_allclose(f(*map(pt.as_tensor, points)).eval(), truth(points[0]))


@pytest.mark.usefixtures("_plain")
def test_draws_follow_the_law_and_the_seed():
    with pm.Model(coords={"law": "abc"}) as model:
        scale = pm.LogNormal("scale")
        Stable("x", [0.5, 1.0, 1.8], 1, loc=scale, scale=scale, param=1, dims="law")
        first, again = (pm.sample_prior_predictive(1000, random_seed=2).prior for _ in range(2))
    assert_array_equal(first["x"], again["x"])
    scales = first["scale"].values[0, :, None]
    for levels in law([0.5, 1.0, 1.8], 1, scales, scales, 1).cdf(first["x"].values[0]).T:
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
    assert pm.draw(dist([1.2, 1.5], 0, 0, 1, shape=(3, 2))).shape == (3, 2)
    # The location is the end of the first law's support, so it would not do as a start.
    assert np.isfinite(model.compile_logp()(model.initial_point()))


@pytest.mark.parametrize("mode", [PLAIN, "FAST_RUN", "NUMBA"], ids=["plain", "default", "numba"])
def test_a_size_must_hold_the_parameters(mode):
    loc, size = pt.vector(), pt.lscalar()
    draw = pm.compile([loc, size], dist(1.5, 0, loc, 1, size=(size,)), random_seed=0, mode=mode)
    assert np.unique(draw(np.zeros(4), 4)).size == 4
    for too_small in (1, 3):
        with pytest.raises(ValueError, match=r"(?i)size|shape"):
            draw(np.zeros(4), too_small)


@pytest.mark.usefixtures("_plain")
@pytest.mark.parametrize("size", [(), (1,), (3,), (2, 1), (1, 3)])
@pytest.mark.parametrize("name", NAMES)
def test_a_fixed_size_must_hold_each_parameter(name, size):
    parameters = {"alpha": 1.5, "beta": 0, "loc": 0, "scale": 1, name: np.ones((2, 3))}
    with pytest.raises(ValueError, match=r"(?i)size|shape"):
        pm.draw(dist(**parameters, size=size))


@pytest.mark.usefixtures("_plain")
def test_the_quantile_has_a_gradient_at_its_ends():
    ends = pm.icdf(dist(0.6, 1, 0.2, 1, 1), [0, 1, 2]).eval()
    assert_allclose(ends, [0.2, np.inf, np.nan])
    v = pt.vector(shape=(5,))
    quantile = pm.icdf(dist(*(v[i] for i in range(1, 5)), 1), v[0])
    gradient = pytensor.function([v], pt.grad(quantile, v))
    for shape, q, slopes in ENDS:
        assert_allclose(gradient([q, *shape, 0.2, 1.1]), slopes, atol=1e-12)


@pytest.mark.usefixtures("_plain")
def test_it_composes_with_other_distributions():
    truth, x = law([1.2, 1.8], 0.3, [-2, 2], 1), np.array([0.0, 1.0, 5.0])
    mixture = pm.Mixture.dist([0.5, 0.5], dist([1.2, 1.8], 0.3, [-2, 2], 1))
    assert_allclose(pm.logp(mixture, x).eval(), np.log(truth.pdf(x[:, None]).mean(1)))
    truncated, truth = (
        pm.Truncated.dist(dist(1.2, 0.3, 0, 1), -1, 9),
        law(1.2, 0.3, 0, 1).truncate(-1, 9),
    )
    assert_allclose(pm.logp(truncated, x).eval(), truth.logpdf(x))
    assert stats.kstest(pm.draw(truncated, 300, random_seed=1), truth.cdf).pvalue > 1e-3


@pytest.mark.usefixtures("_plain")
def test_invalid_parameters_are_impossible_in_a_model():
    with pm.Model() as model:
        v = pm.Flat("v", shape=4)
        y = Stable("y", v[0], v[1], loc=v[2], scale=v[3], observed=[0.3, 1.0])
    logp, dlogp = model.compile_logp([y]), model.compile_dlogp()
    for parameters in INVALID:
        assert logp({"v": parameters}) == -np.inf
        assert not np.isnan(dlogp({"v": parameters})).any()
    with pytest.raises(ParameterValueError, match="0 < scale"):
        pm.logp(dist(1.5, 0, 0, pt.as_tensor([1.0, 0.0])), 1.0).eval()
    with pytest.raises(ValueError, match="param must be 0"):
        Stable.dist(1.5, 0, param=2)


@pytest.mark.usefixtures("_plain")
def test_a_masked_point_does_not_poison_the_gradient():
    alpha, x = pt.scalar(), np.array([3.0, -1.0, np.nan])
    logs = pm.logp(dist(alpha, 1, 0, 1, 1), x)
    assert logs.eval({alpha: 0.6})[1] == -np.inf
    slope = pt.grad(pt.switch(x > 0, logs, 0).sum(), alpha).eval({alpha: 0.6})
    assert_allclose(slope, law(0.6, 1, 0, 1, 1).score(3)[0])


@pytest.mark.usefixtures("_plain")
def test_float32_is_kept():
    with pytensor.config.change_flags(floatX="float32"):
        variable = Stable.dist(1.5, 0.5)
        assert pm.draw(variable).dtype == pm.logp(variable, 1.0).eval().dtype == np.float32
        assert pm.icdf(variable, 0.3).eval().dtype == np.float32


def test_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytensor.config.change_flags(mode=PLAIN):
        run_docstrings(alphastable.pymc)
    scope = run_manual("PyMC")
    assert_near_the_fit(scope["trace"].posterior, scope["y"])
    assert (tmp_path / "posterior.png").stat().st_size > 0
