"""`StableRegressor`."""

import numpy as np
import pandas as pd
import pytest
from alphastable import FitWarning, Stable, fit_regression
from alphastable.sklearn import StableRegressor
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import check_estimator


# Many of its responses are class labels or exactly linear, and are rightly doubted.
@pytest.mark.filterwarnings("ignore::alphastable.FitWarning")
@pytest.mark.filterwarnings("ignore::alphastable.ConvergenceWarning")
def test_it_passes_the_checks_of_scikit_learn():
    check_estimator(StableRegressor(), on_skip=None)


def test_it_is_the_regression_without_collinear_features():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["a", "b"])
    y = frame @ [1, 2] + Stable(1.4, 0.5).rvs(300, rng=0)
    known, wide = (
        fit_regression(y, frame, param=1),
        frame.assign(twice=2 * frame.a)[["a", "twice", "b"]],
    )
    with pytest.warns(FitWarning, match=r"leaves out \['twice'\]"):
        model = StableRegressor(param=1).fit(wide, y)
    assert_allclose([model.intercept_, *model.coef_], np.insert(known.params["coef"], 2, 0))
    assert model.result_.coef_names == known.coef_names
    assert_allclose(model.predict(wide), known.dist.mean())
    assert_allclose(model.predict_dist(wide).isf(0.01), known.dist.isf(0.01))
