"""Fits of mixtures."""

import warnings
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
from alphastable import (
    ConvergenceWarning,
    Elliptical,
    FitWarning,
    Mixture,
    Stable,
    datasets,
    fit,
    fit_elliptical,
    fit_mixture,
)
from known import FITS, assert_rises, hessian, table
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

PAPER = [
    (
        "galaxy: 3 symmetric components, from the paper's start",
        datasets.galaxy(),
        "symmetric",
        Mixture([Stable(1.2, loc=loc) for loc in (8, 20, 22)], [0.1, 0.35, 0.55]),
    ),
    (
        "guinea_pigs: 2 Cauchy components, from the paper's start",
        datasets.guinea_pigs(),
        "cauchy",
        Mixture(
            [Stable(1, 0.2, loc=95, scale=20), Stable(1, 0.05, loc=210, scale=50)], [0.65, 0.35]
        ),
    ),
]
TRUTHS = {
    "symmetric": Mixture([Stable(1.3, loc=-5), Stable(1.7, loc=4, scale=1.5)], [0.35, 0.65]),
    "cauchy": Mixture([Stable(1, -0.5, loc=-5), Stable(1, 0.4, loc=4, scale=1.5)], [0.35, 0.65]),
    "skewed": Mixture([Stable(1.3, -0.5, loc=-6), Stable(1.5, 0.4, loc=5)], [0.35, 0.65]),
}
CLUSTERS = Mixture(
    [Elliptical(1.4, [[1, 0.5], [0.5, 1]], [-6, 0]), Elliptical(1.7, [[2, 0], [0, 0.5]], [5, 4])],
    [0.4, 0.6],
)


def assert_consistent(result):
    assert result.converged
    assert result.loglik == pytest.approx(result.dist.logpdf(result.data).sum(), abs=1e-6)
    densities = np.column_stack([law.pdf(result.data) for law in result.dist.components])
    assert_array_equal(result.labels, np.argmax(result.dist.weights * densities, axis=1))
    # At a maximum, each weight is the mean of its responsibilities.
    assert_allclose(result.responsibilities.mean(axis=0), result.params["weights"], atol=1e-4)


@pytest.mark.parametrize(("entry", "y", "family", "start"), PAPER, ids=["galaxy", "guinea pigs"])
@pytest.mark.parametrize("from_start", [True, False])
def test_the_papers_examples(entry, y, family, start, from_start):
    result = fit_mixture(y, len(start.components), family, start=start if from_start else None)
    assert_consistent(result)
    assert result.loglik >= FITS[entry]["loglik"] - 0.01
    assert result.params["scale"].min() > 0.02 * y.std()
    assert result.responsibilities.sum(axis=0).min() > 2.5


@pytest.mark.parametrize(
    ("y", "family", "start"),
    [
        *(example[1:] for example in PAPER),
        (TRUTHS["skewed"].rvs(500, rng=0), "skewed", TRUTHS["symmetric"]),
        (
            CLUSTERS.rvs(300, rng=0),
            "elliptical",
            Mixture([Elliptical(1, np.eye(2), x) for x in (-3, 3)]),
        ),
    ],
    ids=["symmetric", "cauchy", "skewed", "elliptical"],
)
def test_the_likelihood_rises(y, family, start):
    assert assert_rises(partial(fit_mixture, y, len(start.components), family, start)).converged


@pytest.mark.parametrize("family", TRUTHS)
def test_recovery_with_standard_errors(family):
    truth = TRUTHS[family]
    y = truth.rvs(3000, rng=0)
    result = fit_mixture(y, 2, family, n_init=3)
    assert_consistent(result)
    assert result.loglik >= truth.logpdf(y).sum()
    pinned = {"symmetric": "beta", "cauchy": "alpha"}.get(family)
    assert result.n_free == (7 if pinned else 9)
    for name, estimate in result.params.items():
        true = truth.weights if name == "weights" else [getattr(c, name) for c in truth.components]
        if name == pinned:
            assert_array_equal(estimate, true)
            assert np.isnan(result.stderr[name]).all()
        else:
            assert np.all(np.abs(estimate - true) < 4 * result.stderr[name])


def test_the_covariance_is_the_inverse_information():
    y = TRUTHS["symmetric"].rvs(2000, rng=1)
    result = fit_mixture(y, 2, n_init=2)

    def loglik(p):
        laws = [Stable(p[j], loc=p[2 + j], scale=p[4 + j]) for j in (0, 1)]
        return Mixture(laws, [p[6], 1 - p[6]]).logpdf(y).sum()

    free = [0, 1, 4, 5, 6, 7, 8]
    point = np.concatenate(list(result.params.values()))[free]
    expected = np.linalg.inv(-hessian(loglik, point, [5e-4] * 7))
    assert_allclose(result.cov[np.ix_(free, free)], expected, rtol=0.02, atol=2e-6)


def test_one_component_is_the_plain_fit():
    y = Stable(1.5).rvs(500, rng=2)
    assert fit_mixture(y, 1).loglik == pytest.approx(fit(y, beta=0).loglik, abs=1e-4)


def test_bic_chooses_the_number_of_components():
    y = TRUTHS["symmetric"].rvs(600, rng=3)
    result = fit_mixture(y, range(1, 4), n_init=2)
    assert result.k == 2
    assert list(result.bic_by_k) == [1, 2, 3]
    assert result.bic == min(result.bic_by_k.values()) == fit_mixture(y, 2, n_init=2).bic
    assert result.bic == pytest.approx(7 * np.log(600) - 2 * result.loglik)
    assert "Chosen by BIC" in result.summary()


@pytest.mark.parametrize("family", ["symmetric", "elliptical"])
def test_a_collapse_does_not_win_the_choice_of_k(family):
    y = np.append(Stable(1.8).rvs(200, rng=7), np.full(30, 5.0))[:, None]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        with pytest.warns(FitWarning, match="collapsed"):
            collapsed = fit_mixture(y, 2, family, n_init=1)
    # One law on the line takes the pile for a cap.
    with pytest.warns(FitWarning, match="cap") if family == "symmetric" else nullcontext():
        result, single = (fit_mixture(y, k, family, n_init=1) for k in ([1, 2], 1))
    assert collapsed.bic < result.bic == single.bic
    assert np.isnan(result.bic_by_k[2])
    assert "No BIC for k=2" in result.summary()


def test_a_start_sets_the_order_and_a_seed_the_result():
    y = TRUTHS["symmetric"].rvs(400, rng=4)
    start = Mixture([Stable(1.5, loc=3), Stable(1.5, loc=-3)])
    assert np.diff(fit_mixture(y, 2, start=start).params["loc"]) < 0
    assert fit_mixture(y, 2, n_init=2, rng=5) == fit_mixture(y, 2, n_init=2, rng=5)


def test_an_empty_component_is_dropped_with_a_warning():
    y = Stable(1.5).rvs(300, rng=6)
    start = Mixture([Stable(1.5), Stable(2, loc=1e6)])
    with pytest.warns(FitWarning, match="1 of the 2 components became empty"):
        result = fit_mixture(y, 2, start=start)
    assert result.k == 1
    assert result.loglik == pytest.approx(fit(y, beta=0).loglik, abs=1e-4)


@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
def test_a_collapse_onto_ties_is_told():
    y = np.append(Stable(1.8).rvs(200, rng=7), np.full(60, 5.0))
    with pytest.warns(FitWarning, match="collapsed onto the 60 ties at 5.0"):
        result = fit_mixture(y, 2, start=Mixture([Stable(1.8), Stable(1.8, loc=5, scale=0.1)]))
    assert np.isfinite(result.loglik)
    assert "Warning" in result.summary()


def test_elliptical_clusters_with_outliers():
    sizes = (400, 600)
    x = np.vstack([law.rvs(n, rng=n) for law, n in zip(CLUSTERS.components, sizes, strict=True)])
    result = fit_mixture(pd.DataFrame(x, columns=["u", "v"]), range(1, 4), "elliptical", n_init=3)
    assert_consistent(result)
    assert (result.k, result.n_free, result.columns) == (2, 13, ("u", "v"))
    assert result.loglik >= CLUSTERS.logpdf(x).sum()
    assert adjusted_rand_score(np.repeat([0, 1], sizes), result.labels) > 0.9
    started = fit_mixture(x, 2, "elliptical", start=CLUSTERS)
    assert started.loglik == pytest.approx(result.loglik, abs=1e-4)
    for name in ("alpha", "loc", "dispersion"):
        true = [getattr(law, name) for law in CLUSTERS.components]
        assert np.all(np.abs(started.params[name] - true) < 4 * started.stderr[name])
    assert_allclose(started.stderr["weights"], np.sqrt(0.24 / 1000), rtol=0.1)
    assert "dispersion[1, u, v]" in result.summary()


@pytest.mark.parametrize("name", ["ais", "bankruptcy"])
def test_elliptical_clusters_in_real_data(shared_data, name):
    data = table(shared_data, name)
    classes, x = data[:, 0], data[:, 1:]
    start = Mixture([fit_elliptical(x[classes == label]).dist for label in (0, 1)])
    guided, unguided = (fit_mixture(x, 2, "elliptical", origin) for origin in (start, None))
    assert_consistent(guided)
    assert_consistent(unguided)
    assert adjusted_rand_score(classes, guided.labels) > 0.6
    # The highest maximum need not be the one that follows the classes, and for the firms it is not.
    assert unguided.loglik >= guided.loglik - 1e-4


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must be at least 1"),
        ({"k": []}, ValueError, "at least one number"),
        ({"k": range(1, 10**12)}, ValueError, "too few data"),
        ({"k": 2, "n_init": 10**9}, ValueError, "n_init must be at most 100000"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"k": 2, "family": "normal"}, ValueError, "family must be one of"),
        ({"k": 3, "start": TRUTHS["symmetric"]}, ValueError, "start has 2 components"),
        ({"k": 2, "start": TRUTHS["symmetric"], "n_init": 5}, ValueError, "n_init must be 1"),
        ({"k": 2, "start": CLUSTERS}, TypeError, "start must be of type Stable"),
        ({"k": 2, "family": "elliptical"}, ValueError, "must be a table"),
    ],
)
def test_invalid_options(options, error, message):
    with pytest.raises(error, match=message):
        fit_mixture(datasets.galaxy(), **options)
