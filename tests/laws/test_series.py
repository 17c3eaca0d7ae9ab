"""`Arma` and `Garch`: their filters, their paths and their conditions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from alphastable import Arma, Garch, Stable, from_json, get_num_threads, set_num_threads
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal, stats

NORMAL = Stable(2, scale=0.5**0.5)
NOISE = Stable(1.7, -0.4, scale=0.5**0.5)
FULL = Garch(NOISE, 0.2, [0.05, 0.02], [0.4, 0.3], [-0.03, 0.1, 0.02], 1.5, 3, [0.5, -0.2], [0.3])


def recursion(model, y):
    """The centres and the volatilities, term by term as they are defined."""
    sizes = np.abs(y - np.median(y))[:75] ** model.power
    backcast = np.average(sizes, weights=0.94 ** np.arange(len(sizes)))
    e, h = np.zeros(len(y)), np.zeros(len(y))

    def lagged(terms, series, t, before):
        return sum(c * (series[t - i] if t >= i else before) for i, c in enumerate(terms, 1))

    for t in range(len(y)):
        shocks = np.abs(e) ** model.power
        h[t] = model.omega + lagged(model.arch, shocks, t, backcast)
        h[t] += lagged(model.leverage, shocks * (e < 0), t, backcast / 2)
        h[t] += lagged(model.garch, h, t, backcast)
        e[t] = y[t] - model.mu - lagged(model.ar, y - model.mu, t, 0) - lagged(model.ma, e, t, 0)
    return y - e, h ** (1 / model.power)


@pytest.mark.parametrize("n", [2, 7, 203])
@pytest.mark.parametrize(
    "model", [FULL, Garch(NOISE, 0.1, 0.1, 0.8, 0.05), Garch(NOISE, 1, 0.3, (), power=2, ma=-0.9)]
)
def test_predictions_follow_the_recursions(model, n):
    y = Stable(1.5).rvs(n, rng=0)
    laws, (centres, volatility) = model.predict(y), recursion(model, y)
    assert_allclose(laws.loc, centres, atol=1e-12)
    assert_allclose(laws.scale, volatility * NOISE.scale, rtol=1e-12)
    assert np.all((laws.alpha == 1.7) & (laws.beta == -0.4))


def test_a_huge_value_leaves_no_trace_in_its_own_law():
    y, model = np.array([0.3, 0.1, 1e300]), Arma(Stable(0.5), 0.5, 0.25)
    assert model.predict(y) == model.predict([0.3, 0.1, 0])


def test_predictions_keep_labels():
    y = pd.Series([1.0, 5.0, 2.0], pd.date_range("2020", periods=3))
    laws = Arma(NOISE, 0.5).predict(y)
    assert_array_equal(laws.cdf(y[::-1]), laws.cdf(y)[::-1])
    with pytest.raises(ValueError, match="order of time"):
        Arma(NOISE, 0.5).predict(y[::-1])


@pytest.mark.parametrize("alpha", [0.6, 1, 1.8])
def test_arma_paths_start_in_the_stationary_law(alpha):
    noise = Stable(alpha, 0.7, scale=2)
    weights = signal.lfilter([1, 0.4], [1, -0.9, 0.1], np.eye(1, 150)[0])
    stationary = sum((noise * weight for weight in weights), start=5)
    paths = Arma(noise, [0.9, -0.1], 0.4, 5).paths(3, 5000, rng=0)
    assert min(stats.kstest(column, stationary.cdf).pvalue for column in paths.T) > 0.001


def test_garch_paths_start_with_the_stationary_variance():
    paths = Garch(NORMAL, 0.2, 0.03, 0.9, 0.04, power=2).paths(2, 40_000, rng=0)
    assert paths.var(axis=0) == pytest.approx([0.2 / (1 - 0.03 - 0.9 - 0.02)] * 2, rel=0.025)


def test_the_filter_returns_the_noise_of_a_path():
    y = FULL.paths(20_000, rng=0)
    levels = FULL.predict(y).cdf(y)
    assert stats.kstest(levels, "uniform").pvalue > 0.01
    sizes = np.abs(levels - 0.5)
    assert max(abs(np.corrcoef(x[1:], x[:-1])[0, 1]) for x in (levels, sizes)) < 0.02


def test_paths_have_any_shape_and_ignore_the_threads():
    shapes = [FULL.paths(5, size, rng=0).shape for size in (None, 0, 9, (2, 3))]
    assert shapes == [(5,), (0, 5), (9, 5), (2, 3, 5)]
    threads, found = get_num_threads(), []
    try:
        for count in (1, 3):
            set_num_threads(count)
            found.append(FULL.paths(50, 1003, rng=0))
    finally:
        set_num_threads(threads)
    assert_array_equal(*found)
    assert len(np.unique(found[0])) == found[0].size


def test_growth_is_the_mean_log_factor():
    def term(z):
        return np.log(0.85 + (0.05 + 0.2 * (z < 0)) * abs(z)) * NOISE.pdf(z)

    truth = sum(integrate.quad(term, *ends)[0] for ends in ((-np.inf, 0), (0, np.inf)))
    assert Garch(NOISE, 1, 0.05, 0.85, 0.2).growth == pytest.approx(truth, abs=1e-4)
    # Terms at lag 2 alone make two such series, each at every other step.
    halved = Garch(NOISE, 1, [0, 0.05], [0, 0.85], [0, 0.2])
    assert halved.growth == pytest.approx(truth / 2, abs=1e-3)
    # Nelson (1990): a normal ARCH(1) is stationary up to 2 exp(gamma) = 3.562.
    assert [Garch(NORMAL, 1, a, (), power=2).is_stationary for a in (3.55, 3.57)] == [True, False]


@pytest.mark.parametrize("model", [FULL, Arma(NOISE, ma=[2, 1])])
def test_a_model_is_a_value(model):
    assert from_json(model.to_json()) == pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(ValueError, match="read-only"):
        model.ma[0] = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Arma(NOISE, 1), "explosive or has a unit root"),
        (lambda: Arma(NOISE, [0.6, 0.5]), "explosive"),
        (lambda: Arma(NOISE, 1 - 1e-9).paths(5), "too near a unit root"),
        (lambda: Arma(NOISE, ma=1.1).predict([1, 2]), "not invertible"),
        (lambda: Arma(NOISE, np.zeros(31)), "at most 30"),
        (lambda: Arma(Stable([1, 2])), "noise must have scalar parameters"),
        (lambda: Arma(NOISE).paths(0), "steps"),
        (lambda: Arma(NOISE).predict([1, np.nan, 2]), "missing .* index 1"),
        (lambda: Garch(NOISE, 0, 0.1, 0.8), "omega must be positive"),
        (lambda: Garch(NOISE, 1, -0.1, 0.8), "arch must be"),
        (lambda: Garch(NOISE, 1, 0.1, 0.8, -0.2), r"arch \+ leverage"),
        (lambda: Garch(NOISE, 1, 0.1, [0.5, 0.5]), "sum of garch must be below 1"),
        (lambda: Garch(NOISE, 1, 0.1, 0.8, power=0), "power must be"),
        (lambda: Garch(NOISE, 1, 0.5, 0.9).paths(5), "volatility is explosive"),
        (lambda: Garch(NOISE, 1, 0.1, 0.5, power=2).predict([0, 1e200, 0]), "largest float"),
    ],
)
def test_a_wrong_model_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
