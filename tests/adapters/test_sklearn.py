"""`StableMixture` among scikit-learn's tools."""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from alphastable import ConvergenceWarning, Elliptical, datasets, fit_mixture
from alphastable.sklearn import StableMixture
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import exceptions
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

CENTRES = np.array([[0.0, 0.0], [20.0, 0.0], [0.0, 20.0]])


def beyond_us(estimator):
    """Before 1.8 one check has 10 rows in 4 dimensions, and two components rightly ask for 12."""
    is_old = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 8)
    too_few = is_old and estimator.n_components == 2
    return {"check_n_features_in_after_fitting": "too few rows"} if too_few else {}


# In scikit-learn 1.6 its cases are a generator, which pytest no longer takes.
CHECKS = parametrize_with_checks(
    [StableMixture(), StableMixture(2, n_init=2)], expected_failed_checks=beyond_us
)


@pytest.fixture(scope="module")
def clusters():
    labels = np.repeat([0, 1, 2], 200)
    return CENTRES[labels] + Elliptical(1.5, np.eye(2)).rvs(600, rng=0), labels


# The checks fit tiny, tied samples, about which the fit rightly has doubts.
@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
@pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_in_a_pipeline(clusters):
    x, labels = clusters
    pipeline = make_pipeline(RobustScaler(), StableMixture(3, random_state=0))
    assert adjusted_rand_score(labels, pipeline.fit_predict(x)) > 0.9
    assert_allclose(pipeline[-1].alphas_, 1.5, atol=0.25)


def test_a_grid_search_prefers_the_true_number_of_clusters(clusters):
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(
        StableMixture(n_init=3, random_state=0), {"n_components": [1, 2, 3]}, cv=folds
    )
    assert search.fit(clusters[0]).best_params_ == {"n_components": 3}


def test_attributes_and_samples(clusters):
    x = pd.DataFrame(clusters[0], columns=["east", "north"])
    model = StableMixture(3, random_state=0).fit(x)
    assert model.result_.columns == ("east", "north")
    assert_allclose(model.locs_[model.predict(x)[[0, 200, 400]]], CENTRES, atol=0.5)
    assert_allclose(model.dispersions_, [np.eye(2)] * 3, atol=0.4)
    assert_allclose(model.score(x), model.lower_bound_)
    assert_allclose([model.aic(x), model.bic(x)], [model.result_.aic, model.result_.bic])
    draws, labels = model.sample(6000)
    assert_allclose(np.bincount(labels) / 6000, model.weights_, atol=0.03)
    assert_allclose([np.median(draws[labels == k], 0) for k in range(3)], model.locs_, atol=0.2)


def test_a_univariate_family():
    y = datasets.guinea_pigs()
    model = StableMixture(2, family="cauchy", random_state=0).fit(y[:, None])
    expected = fit_mixture(y, 2, "cauchy", rng=0)
    assert_array_equal(model.predict_proba(y[:, None]), expected.responsibilities)
    assert_array_equal(model.betas_, expected.params["beta"])
    assert_allclose(np.sqrt(model.dispersions_[:, 0, 0]), expected.params["scale"])
    assert model.sample(5)[0].shape == (5, 1)
    with pytest.raises(ValueError, match="'elliptical' for 2 features"):
        model.fit(np.column_stack([y, y]))


@pytest.mark.parametrize("category", [ConvergenceWarning, exceptions.ConvergenceWarning])
def test_one_warning_answers_to_both_libraries_filters(clusters, category):
    model = StableMixture(max_iter=1, random_state=0)
    with pytest.warns(category, match="max_iter") as caught:
        model.fit(clusters[0])
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="ignore", category=category):
        assert not model.fit(clusters[0]).converged_


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("family", ["elliptical", "symmetric"])
def test_warm_starts_go_on_to_the_maximum(clusters, family):
    x = clusters[0][:400, : 2 if family == "elliptical" else 1]
    best = StableMixture(2, family=family, n_init=2, tol=0, random_state=0).fit(x)
    model = StableMixture(2, family=family, max_iter=1, tol=0, random_state=0, warm_start=True)
    scores = [model.fit(x).score(x) for _ in range(15)]
    assert scores[0] < scores[1] < scores[-1] == pytest.approx(best.score(x), abs=1e-6)
    assert model.lower_bounds_ == pytest.approx(scores[-1:])
    with pytest.raises(ValueError, match="features"):
        model.fit(np.column_stack([x, x**2]))
    assert model.set_params(warm_start=False).fit(x).score(x) == scores[0]
    assert model.set_params(warm_start=True, n_components=1).fit(x).weights_.size == 1


@pytest.mark.parametrize(("name", "value"), [("tol", -1), ("warm_start", "no")])
def test_invalid_parameters(clusters, name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must be"):
        StableMixture(**{name: value}).fit(clusters[0])


def test_an_estimator_pickled_before_warm_start_existed(clusters):
    model = StableMixture(n_init=1)
    del model.warm_start
    assert model.fit(clusters[0]).get_params()["warm_start"] is False


def test_without_scikit_learn():
    code = "import sys; sys.modules['sklearn'] = None; import alphastable.sklearn"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "pip install scikit-learn" in done.stderr.splitlines()[-1]
