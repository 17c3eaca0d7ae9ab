import pickle

import numpy as np
import pytest
from expected import NAMES, assert_near_the_fit, law, run_docstrings, run_manual
from numpy.testing import assert_allclose
from scipy import stats

numpyro = pytest.importorskip("numpyro")
import alphastable.numpyro
import jax
import jax.numpy as jnp
from alphastable.numpyro import Stable
from numpyro import distributions, infer
from numpyro.infer.autoguide import AutoNormal
from numpyro.infer.reparam import LocScaleReparam

KEY = jax.random.key(0)


def model(n, y=None):
    alpha = numpyro.sample("alpha", distributions.Uniform(0.5, 2))
    beta = numpyro.sample("beta", distributions.Uniform(-1, 1))
    loc = numpyro.sample("loc", distributions.Normal(0, 5))
    scale = numpyro.sample("scale", distributions.LogNormal(0, 2))
    with numpyro.plate("days", n):
        numpyro.sample("y", Stable(alpha, beta, loc=loc, scale=scale), obs=y)


def nuts(model, *arguments, **options):
    run = infer.MCMC(
        infer.NUTS(model), num_warmup=400, num_samples=600, progress_bar=False, **options
    )
    run.run(KEY, *arguments)
    assert run.get_extra_fields()["diverging"].sum() == 0
    return run.get_samples()


def test_nuts_on_real_returns(returns):
    assert_near_the_fit(nuts(model, returns.size, returns), returns)


@pytest.mark.parametrize("method", ["vectorized", "parallel"])
def test_nuts_through_alpha_one_in_two_chains(method):
    y = law(1.0, 0.4, 1, 2).rvs(1000, rng=4)
    draws = nuts(model, y.size, y, num_chains=2, chain_method=method)
    assert_near_the_fit(draws, y)
    assert draws["alpha"].min() < 1 < draws["alpha"].max()


def test_nuts_with_a_stable_prior():
    def shrunk():
        numpyro.sample(
            "y", distributions.Normal(numpyro.sample("mu", Stable(1.2, 0.5)), 1), obs=3.0
        )

    grid = np.linspace(-5, 11, 2001)
    posterior = law(1.2, 0.5, 0, 1).pdf(grid) * stats.norm.pdf(grid, 3)
    assert abs(nuts(shrunk)["mu"].mean() - np.average(grid, weights=posterior)) < 0.2


def test_svi_and_predictive_draws():
    y = law(1.4, -0.3, 1, 2).rvs(1000, rng=1)
    guide, fit = AutoNormal(model), alphastable.fit(y)
    svi = infer.SVI(model, guide, numpyro.optim.Adam(0.01), infer.Trace_ELBO(2))
    params = svi.run(KEY, 1500, y.size, y, progress_bar=False).params
    for name, median in guide.median(params).items():
        assert abs(median - fit.params[name]) < fit.stderr[name]
    draws = infer.Predictive(model, num_samples=40, parallel=True)(KEY, 50)
    assert draws["y"].shape == (40, 50)
    levels = law(*(np.array(draws[name])[:, None] for name in NAMES)).cdf(np.array(draws["y"]))
    assert stats.kstest(levels.ravel(), "uniform").pvalue > 1e-3
    later = infer.Predictive(model, guide=guide, params=params, num_samples=200)(KEY, 5)["y"]
    assert stats.kstest(np.ravel(later), fit.dist.cdf).pvalue > 1e-3


def test_a_stable_guide_learns_a_stable_prior():
    def guide():
        alpha = numpyro.param("alpha", 1.0, constraint=distributions.constraints.interval(0.5, 2))
        numpyro.sample("x", Stable(alpha, 0.3, loc=numpyro.param("loc", 0.0)))

    def prior():
        numpyro.sample("x", Stable(1.5, 0.3, loc=2.0))

    svi = infer.SVI(prior, guide, numpyro.optim.Adam(0.02), infer.Trace_ELBO(200))
    params = svi.run(KEY, 400, progress_bar=False).params
    assert_allclose([params["alpha"], params["loc"]], [1.5, 2], atol=0.1)


@pytest.mark.parametrize("param", [0, 1])
def test_the_contract_of_a_distribution(param):
    parameters = [np.array([0.7, 1.0, 1.4, 2.0]), 0.4, np.array([[-1.0], [3.0]]), 2.0]
    ours = Stable(*parameters[:2], loc=parameters[2], scale=2.0, param=param)
    ours, truth = jax.jit(lambda through: through)(ours), law(*parameters, param)
    assert (ours.batch_shape, ours.event_shape) == Stable.infer_shapes(
        (4,), (), loc=(2, 1), param=()
    )
    assert ours.expand((3, 2, 4)).rsample(KEY, (5,)).shape == (5, 3, 2, 4)
    pairs = {
        "log_prob": "logpdf",
        "cdf": "cdf",
        "log_cdf": "logcdf",
        "log_sf": "logsf",
        "icdf": "ppf",
    }
    for name, theirs in pairs.items():
        assert_allclose(getattr(ours, name)(0.3), getattr(truth, theirs)(0.3), 1e-5, 1e-6)
    assert_allclose(ours.mean, truth.mean(), 1e-5)
    assert_allclose(ours.variance, truth.var())


def decentred(prior, centered=0, shape_params=("alpha", "beta")):
    plan = {"x": LocScaleReparam(centered, shape_params)}
    model = numpyro.handlers.reparam(lambda: numpyro.sample("x", prior.expand([4000])), plan)
    return numpyro.handlers.seed(model, KEY)()


@pytest.mark.parametrize("centered", [0, 0.4])
@pytest.mark.parametrize(
    ("alpha", "beta", "param"), [(1.5, 0.8, 0), (1.5, 0.8, 1), (0.7, -1, 1), (1, 0.8, 0), (1, 0, 1)]
)
def test_decentring_keeps_the_law(alpha, beta, param, centered):
    prior = pickle.loads(pickle.dumps(Stable(alpha, beta, loc=2.0, scale=3.0, param=param)))
    draws = jax.jit(lambda prior: decentred(prior, centered))(prior)
    assert stats.kstest(draws, law(alpha, beta, 2, 3, param).cdf).pvalue > 1e-3


@pytest.mark.parametrize("names", [("alpha", "beta"), ("alpha", "beta", "param")])
def test_decentring_is_refused_where_s1_is_no_family_of_loc_and_scale(names):
    def draws(alpha):
        return decentred(Stable(alpha, 0.8, scale=3.0, param=1), shape_params=names)

    with pytest.raises(ValueError, match=r"not loc \+ scale \* X"):
        draws(1.0)
    assert np.isnan(jax.jit(draws)(1.0)).all()


def truncated(v, param=0, sides=(True, True)):
    ends = [end if side else None for end, side in zip(v[4:], sides, strict=True)]
    base = Stable(v[0], v[1], loc=v[2], scale=v[3], param=param)
    return distributions.TruncatedDistribution(base, *ends)


@pytest.mark.parametrize(
    ("v", "param", "sides"),
    [
        ((1.3, 0.8, 0.5, 2.0, 3.0, 9.0), 1, (True, False)),
        ((1.3, 0.8, 0.5, 2.0, 3.0, 9.0), 0, (False, True)),
        ((1.0, -0.7, 0.5, 2.0, 3.0, 9.0), 1, (True, True)),
        # One end outside the support; and each far tail, the first of them light.
        ((0.6, 1.0, 0.5, 2.0, -3.0, 9.0), 1, (True, True)),
        ((1.5, -1.0, 0.0, 1.0, 12.0, 13.0), 0, (True, True)),
        ((1.5, 0.5, 0.0, 1.0, -1e12, -1e11), 0, (True, True)),
    ],
)
def test_truncation(v, param, sides):
    truth = law(*v[:4], param).truncate(*np.where(sides, v[4:], [-np.inf, np.inf]))
    q = np.array([1e-3, 0.3, 0.9])
    with jax.enable_x64(True):
        ours, x = jax.jit(lambda through: through)(truncated(v, param, sides)), truth.ppf(q)
        assert_allclose(ours.log_prob(x), truth.logpdf(x), rtol=1e-9)
        assert_allclose(ours.cdf(x), q, rtol=1e-8)
        assert_allclose(ours.icdf(q), x, rtol=1e-9)
        assert_allclose(ours.cdf(np.array([-np.inf, np.inf])), [0, 1])
    draws = truncated(v, param, sides).sample(KEY, (2000,))
    assert ours.support(draws).all()
    assert stats.kstest(draws, truth.cdf).pvalue > 1e-3


@pytest.mark.parametrize("sides", [(True, False), (False, True), (True, True)])
def test_the_gradients_of_a_truncation(sides):
    def everything(v):
        ours, x = truncated(v, 0, sides), jnp.array(4.0)
        return jnp.stack([ours.log_prob(x), ours.cdf(x), ours.icdf(0.3), ours.sample(KEY)])

    with jax.enable_x64(True):
        v, f = np.array([1.3, 0.8, 0.5, 2.0, 3.0, 9.0]), jax.jit(everything)
        differences = np.stack([f(v + h) - f(v - h) for h in 1e-6 * np.eye(6)], -1) / 2e-6
        assert_allclose(jax.jit(jax.jacrev(everything))(v), differences, rtol=1e-5, atol=1e-7)


def test_truncations_broadcast_and_spare_other_laws():
    alpha, low = np.array([0.8, 1.6]), np.array([[-1.0], [0.0], [2.0]])
    ours = distributions.TruncatedDistribution(base_dist=Stable(alpha, 0.5), low=low, high=4.0)
    assert ours.sample(KEY, (5,)).shape == (5, 3, 2)
    truth = law(alpha, 0.5, 0, 1)
    assert_allclose(
        np.exp(ours.log_prob(3.0)), truth.pdf(3) / (truth.cdf(4) - truth.cdf(low)), 1e-5
    )
    nothing = truncated((0.6, 1.0, 0.0, 1.0, -3.0, -2.0), 1)
    assert np.isnan([nothing.log_prob(-2.5), nothing.sample(KEY)]).all()
    assert type(distributions.TruncatedNormal(low=0.0)) is distributions.LeftTruncatedDistribution


def test_nuts_with_a_truncated_prior():
    def prior():
        numpyro.sample("x", truncated((1.2, -0.8, 0.0, 1.0, 0.5, 6.0)))

    truth = law(1.2, -0.8, 0, 1).truncate(0.5, 6)
    assert abs(truth.cdf(nuts(prior)["x"]).mean() - 0.5) < 0.07


def test_invalid_parameters_raise_only_if_concrete():
    def log_prob(scale):
        return Stable(1.5, 0.0, scale=scale, validate_args=True).log_prob(1.0)

    assert np.isnan(jax.jit(log_prob)(0.0))
    with pytest.raises(ValueError, match="invalid scale"):
        log_prob(0.0)
    with pytest.raises(ValueError, match="invalid alpha"):
        Stable(0.0, 0.0, validate_args=True)


def test_a_masked_point_does_not_poison_the_gradient():
    # The mask puts 0 in the place of the NaN, which is outside this support.
    x = jnp.array([3.0, jnp.nan])
    masked = jax.grad(lambda a: Stable(a, 1.0, loc=1.0, param=1).mask(x == x).log_prob(x).sum())
    assert_allclose(masked(0.6), law(0.6, 1, 1, 1, 1).score(3)[0], 1e-5)


def test_the_docstrings():
    run_docstrings(alphastable.numpyro)


# The manual's seed, and that of 14 others whose path is hardest to recover.
@pytest.mark.parametrize("seed", [None, 11])
def test_the_volatility_example(seed):
    """The accuracy of the path depends on the seed. The posterior's calibration does not."""
    scope = run_manual("NumPyro", seed)
    assert scope["run"].get_extra_fields()["diverging"].sum() == 0
    draws, path = scope["draws"], scope["path"]
    for name, truth in {"alpha": 1.7, "persistence": 0.95, "spread": 0.25}.items():
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std()
    # A posterior that had learnt nothing would pass those. The priors' deviations are 0.3.
    assert max(draws["alpha"].std(), draws["spread"].std()) < 0.15
    errors = draws["log_scale"].mean(0) - path
    assert np.sqrt(np.mean(errors**2)) < 0.85 * path.std()
    assert 0.75 < np.sqrt(np.mean(errors**2 / draws["log_scale"].var(0))) < 1.3
