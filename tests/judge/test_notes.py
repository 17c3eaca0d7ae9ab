"""A result's notes: rare on a true model, and there when the model is wrong."""

import numpy as np
import pytest
from alphastable import (
    Garch,
    Stable,
    fit,
    fit_arma,
    fit_garch,
    fit_many,
    fit_mixture,
    fit_process,
    fit_regression,
    from_json,
)
from scipy import signal

LAW = Stable(1.5, 0.3)


def has(result, words):
    return any(words in note for note in result.notes)


def clustered(n, seed):
    rng = np.random.default_rng(seed)
    return np.exp(signal.lfilter([0.2], [1, -0.97], rng.normal(size=n))) * rng.normal(size=n)


@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
def test_one_true_sample_in_fifty_gets_one():
    batches = [
        fit_many(Stable(1.7).rvs((60, 300), rng=0)),
        fit_many(Stable(1.1, 0.5).rvs((800, 300), rng=1)),
        fit_many(LAW.rvs((200, 200), rng=2), alpha=1.5, beta=0.3, loc=0),
        fit_many(LAW.rvs((200, 50), rng=3), method="quantile"),
    ]
    noted = [[bool(result.notes) for result in batch] for batch in batches]
    assert max(map(np.mean, noted)) <= 0.06
    assert 0.01 < np.concatenate(noted).mean() < 0.03


@pytest.mark.parametrize("kind", ["uniform", "lognormal", "humps"])
def test_other_laws_fit_badly(kind):
    rng = np.random.default_rng(0)
    y = {
        "uniform": rng.random(500),
        "lognormal": rng.lognormal(size=500),
        "humps": rng.normal(size=500) + 5 * rng.integers(2, size=500),
    }[kind]
    result = fit(y)
    assert "_findings" not in vars(result)
    (note,) = result.notes
    assert f"fits badly: Anderson-Darling is {result.ad:.3g}" in note
    assert "compare" in note
    assert 'law="tempered"' in note
    assert note in result.summary()
    assert from_json(result.to_json()).notes == (note,)


def test_weights_count_as_repeats():
    y = np.random.default_rng(1).random(40)
    assert not has(fit(y), "fits badly")
    assert has(fit(y, weights=np.full(40, 20)), "fits badly")
    assert has(fit(y, weights=np.full(40, 19.5)), "fits badly")


def test_clustered_volatility_is_no_autocorrelation():
    for seed in range(5):
        result = fit(clustered(2000, seed))
        assert has(result, "clustered volatility")
        assert has(result, 'fit_garch, or conf_int(method="blocks")')
        assert not has(result, "fit_arma")


@pytest.mark.parametrize("ar", [-0.6, 0.25])
def test_autocorrelation_is_no_clustering(ar):
    result = fit(signal.lfilter([1], [1, -ar], LAW.rvs(2000, rng=0)))
    assert has(result, "fit_arma")
    assert not has(result, "clustered")


def test_other_models_judge_their_residuals():
    x, noise, uniform = (
        np.linspace(0, 50, 1000),
        LAW.rvs(1000, rng=3),
        np.random.default_rng(0).random(1000),
    )
    assert fit_regression(x + noise, x).notes == fit_process(noise.cumsum()).notes == ()
    assert has(fit_regression(x + uniform, x), "fits badly")
    assert has(fit_process(uniform.cumsum()), "fits badly")
    assert has(fit_regression(x + clustered(1000, 0), x), "residuals are dependent, with clustered")
    assert has(fit_mixture(uniform, 2, n_init=1), "another k")
    assert fit_mixture(noise + 30 * (uniform < 0.5), 2, "skewed", n_init=1).notes == ()


def test_a_series_judges_its_standardised_residuals():
    y = Garch(Stable(1.8), 0.05, [0.1], [0.85]).paths(2000, rng=0)
    assert fit_garch(y).notes == ()
    assert has(fit_arma(y), "Try fit_garch")
    uniform = np.random.default_rng(0).random(1000)
    (note,) = fit_arma(signal.lfilter([1], [1, -0.7], uniform - 0.5)).notes
    assert "fits badly" in note
    assert has(fit_garch(signal.lfilter([1], [1, -0.3], y)), "Try a higher ar or ma")


def test_limits_that_move_with_the_rows_are_no_dependence():
    x, noise = np.linspace(-5, 5, 1000), LAW.rvs(1000, rng=3)
    assert fit_regression(np.maximum(x + noise, 0), x, censored=(0, None)).notes == ()
    assert fit(np.minimum(noise, x + 4), censored=(None, x + 4)).notes == ()
    seen = noise > x - 4
    assert fit(noise[seen], bounds=(x[seen] - 4, None)).notes == ()


def test_a_truncated_summary_says_what_dist_is():
    result = fit(LAW.truncate(-2, 9).rvs(500, rng=0), bounds=(-2, 9))
    assert ".dist, are of the law before truncation" in result.summary()
    assert result.notes == ()
