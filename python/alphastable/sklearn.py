"""scikit-learn estimators: mixtures of stable laws, and regression with stable errors."""

import reprlib
import sys
import warnings
from numbers import Integral
from typing import Any, Self

import numpy as np

from alphastable import (
    ConvergenceWarning,
    FitWarning,
    Mixture,
    MixtureFit,
    RegressionFit,
    Stable,
    fit_mixture,
    fit_regression,
)
from alphastable._base import checks
from alphastable._base.turns import in_turn
from alphastable._base.types import AnyArray, Array
from alphastable._base.warnings import without_convergence_warnings
from alphastable._fit.regression.model import CollinearError

try:
    from sklearn import base, exceptions
    from sklearn.utils import validation
except ImportError as error:
    raise ImportError(
        "alphastable.sklearn needs scikit-learn: pip install scikit-learn, "
        'or pip install ".[sklearn]" in a clone'
    ) from error

__all__ = ["StableMixture", "StableRegressor"]

_validated = in_turn(validation.validate_data)


class _ConvergenceWarning(ConvergenceWarning, exceptions.ConvergenceWarning):  # type: ignore[misc]
    """Ours and scikit-learn's at once, so that a filter for either applies."""


class StableMixture(base.DensityMixin, base.BaseEstimator):  # type: ignore[misc]
    """A mixture of stable laws, in the manner of `sklearn.mixture.GaussianMixture`.

    Each component has its own tail index, so outliers neither pull a cluster nor need one.
    Unlike `GaussianMixture` it adds nothing to the diagonal, and so refuses constant or collinear
    features.

    Args:
        n_components: The number of components.
        family: "elliptical", for any number of features; or for one feature, "symmetric",
            "cauchy" or "skewed".
        n_init: The number of random starts; by default that of `fit_mixture`.
        max_iter: The most iterations of EM from each start; likewise.
        tol: The gain in total log-likelihood that may be left when EM stops; likewise. With
            0, EM runs until rounding hides the gain, or to `max_iter`.
        random_state: Seeds the starts and `sample`: None, an integer, a RandomState or a
            Generator.
        warm_start: Whether `fit` goes on from the last fit, in place of the random starts. It
            starts afresh once `n_components` or `family` has changed.

    Attributes:
        result_: The result of `fit_mixture`, with standard errors, `summary()` and `plot()`.
        weights_: The weights, of shape (k,). k is below `n_components` if a component emptied.
        alphas_: The tail indices, of shape (k,).
        betas_: The skewnesses, of shape (k,).
        locs_: The centres, of shape (k, n_features), in S0.
        dispersions_: The dispersion matrices, of shape (k, n_features, n_features). For a
            univariate family they are the squared scales.
        converged_: Whether EM converged from the best start.
        n_iter_: The number of its iterations.
        lower_bound_: The mean log-likelihood of the training data.
        lower_bounds_: The same after each iteration.

    Examples:
        >>> X = datasets.galaxy()[:, None]
        >>> model = StableMixture(2, family="symmetric", random_state=0).fit(X)
        >>> model.predict([[10.0], [21.0]]).tolist()
        [0, 1]
    """

    result_: MixtureFit
    # For an estimator that was pickled without them.
    warm_start = False
    _fitted_model: tuple[int, str] | None = None

    def __init__(
        self,
        n_components: int = 1,
        *,
        family: str = "elliptical",
        n_init: int | None = None,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        warm_start: bool = False,
    ) -> None:
        self.n_components = n_components
        self.family = family
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.warm_start = warm_start

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the mixture to the rows of `X`. `y` is ignored."""
        k = checks.count("n_components", self.n_components)
        if not isinstance(self.warm_start, bool | np.bool_):
            raise TypeError(f"warm_start must be True or False, got {self.warm_start!r}")
        warm = self.warm_start and self._fitted_model == (k, self.family)
        X = _validated(self, X, dtype=np.float64, ensure_min_samples=2, reset=not warm)
        elliptical = self.family == "elliptical"
        if not elliptical and X.shape[1] > 1:
            raise ValueError(
                f"family must be 'elliptical' for {X.shape[1]} features, got {self.family!r}"
            )
        with without_convergence_warnings():
            result = fit_mixture(
                X,
                self.result_.k if warm else k,
                self.family,
                start=self.result_.dist if warm else None,
                n_init=None if warm else self.n_init,
                rng=self._seed(),
                max_iter=self.max_iter,
                tol=self._tolerance(),
                columns=getattr(self, "feature_names_in_", None) if elliptical else None,
            )
        self._fitted_model = k, self.family
        params = result.params
        self.result_ = result
        self.weights_ = params["weights"].copy()
        self.alphas_ = params["alpha"]
        self.betas_ = params.get("beta", np.zeros(result.k))
        self.locs_ = params["loc"].reshape(result.k, -1)
        self.dispersions_ = (
            params["dispersion"] if elliptical else params["scale"][:, None, None] ** 2
        )
        self.converged_ = result.converged
        self.n_iter_ = result.n_iter
        self.lower_bound_ = result.loglik / result.nobs
        self.lower_bounds_ = (result.trace / result.nobs).tolist()
        if not result.converged:
            message = f"EM did not converge in {result.n_iter} iterations: raise max_iter or tol"
            warnings.warn(message, _ConvergenceWarning, stacklevel=2)
        return self

    def fit_predict(self, X: Any, y: Any = None) -> AnyArray:
        """Fit the mixture, and return the likeliest component of each row."""
        return self.fit(X).predict(X)

    def predict(self, X: Any) -> AnyArray:
        """Return the likeliest component of each row."""
        return np.asarray(self._mixture().predict(self._points(X)))

    def predict_proba(self, X: Any) -> Array:
        """Return the probability that each row came from each component."""
        return self._mixture().predict_proba(self._points(X))

    def score_samples(self, X: Any) -> Array:
        """Return the log-density of each row."""
        return np.asarray(self._mixture().logpdf(self._points(X)))

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-density of the rows."""
        return float(self.score_samples(X).mean())

    def aic(self, X: Any) -> float:
        """Return Akaike's information criterion on `X`; lower is better."""
        return float(-2 * self.score_samples(X).sum() + 2 * self.result_.n_free)

    def bic(self, X: Any) -> float:
        """Return the Bayesian information criterion on `X`; lower is better."""
        scores = self.score_samples(X)
        return float(-2 * scores.sum() + self.result_.n_free * np.log(len(scores)))

    def sample(self, n_samples: int = 1) -> tuple[Array, AnyArray]:
        """Return random rows, grouped by component, and the component of each."""
        mixture, rng = self._mixture(), np.random.default_rng(self._seed())
        counts = rng.multinomial(checks.count("n_samples", n_samples), mixture.weights)
        draws = [law.rvs(n, rng=rng) for law, n in zip(mixture.components, counts, strict=True)]
        labels = np.repeat(np.arange(len(counts)), counts)
        return np.concatenate(draws).reshape(n_samples, -1), labels

    def _mixture(self) -> Mixture:
        validation.check_is_fitted(self, "result_")
        return self.result_.dist

    def _points(self, X: Any) -> Array:
        points: Array = _validated(self, X, dtype=np.float64, reset=False)
        return points if self.result_.family == "elliptical" else points[:, 0]

    def _tolerance(self) -> float | None:
        if self.tol is None:
            return None
        return max(checks.number("tol", self.tol, checks.NON_NEGATIVE), sys.float_info.min)

    def _seed(self) -> Any:
        if isinstance(self.random_state, Integral | np.random.Generator):
            return self.random_state
        # As everywhere in scikit-learn, None means NumPy's global state.
        return int.from_bytes(validation.check_random_state(self.random_state).bytes(32), "little")


class StableRegressor(base.RegressorMixin, base.BaseEstimator):  # type: ignore[misc]
    """Linear regression with stable errors, in the manner of `sklearn.linear_model.HuberRegressor`.

    The tails of the errors are estimated with the coefficients, so there is no threshold to tune.
    A feature that is a linear function of those before it, or one more than the rows can bear,
    gets a coefficient of 0, with a warning.

    Args:
        fit_intercept: Whether the model has an intercept.
        tail: A value pins the tail index. It is not called `alpha`, which in scikit-learn is a
            penalty.
        skew: A value pins the skewness, beta.
        param: The form whose loc `predict` gives. In S0 (0) that lies near the mode, and in S1 (1)
            it is the mean, if the tail index is above 1.
        max_iter: The most iterations; by default that of `fit_regression`.
        tol: The gain in log-likelihood that may be left when they stop; likewise.

    Attributes:
        result_: The result of `fit_regression`, with standard errors, `summary()` and `plot()`.
        coef_: The coefficients, of shape (n_features,).
        intercept_: The intercept, or 0.
        alpha_: The tail index of the errors.
        beta_: Their skewness.
        scale_: Their scale.
        n_iter_: The number of iterations.

    Examples:
        >>> import numpy as np
        >>> X = np.linspace(0, 10, 1000)[:, None]
        >>> model = StableRegressor().fit(X, 2 * X[:, 0] + Stable(1.2).rvs(1000, rng=0))
        >>> print(f"{model.coef_[0]:.1f} {model.alpha_:.1f}")
        2.0 1.2
    """

    result_: RegressionFit

    def __init__(
        self,
        *,
        fit_intercept: bool = True,
        tail: float | None = None,
        skew: float | None = None,
        param: int = 0,
        max_iter: int | None = None,
        tol: float | None = None,
    ) -> None:
        self.fit_intercept = fit_intercept
        self.tail = tail
        self.skew = skew
        self.param = param
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the regression. `sample_weight` holds frequency weights."""
        X, y = _validated(self, X, y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        if sample_weight is not None:
            sample_weight = in_turn(validation._check_sample_weight)(sample_weight, X)
        kept = list(range(X.shape[1]))
        names = [str(x) for x in getattr(self, "feature_names_in_", [f"x{j}" for j in kept])]
        count = len(y) if sample_weight is None else sample_weight.sum()
        if sample_weight is not None:
            count = max(count, np.count_nonzero(sample_weight))
        # A fit needs more observations than coefficients, of which the scale has one.
        room = max(int(count) - 2 - bool(self.fit_intercept), 0)
        while True:
            try:
                result = self._fitted(X[:, kept[:room]], y, sample_weight)
                break
            except CollinearError as error:
                del kept[error.column]
        cause = "too many for the rows" if kept[room:] else "collinear"
        kept = kept[:room]
        if dropped := [name for j, name in enumerate(names) if j not in kept]:
            message = f"the features are {cause}, so the fit leaves out {reprlib.repr(dropped)}"
            warnings.warn(message, FitWarning, stacklevel=2)
        result = self.result_ = result._renamed([names[j] for j in kept])
        coef = result.params["coef"]
        self.coef_ = np.zeros(X.shape[1])
        self.coef_[kept] = coef[result.intercept :]
        self.intercept_ = float(coef[0]) if result.intercept else 0.0
        self.alpha_, self.beta_, self.scale_ = (
            result.dist.alpha,
            result.dist.beta,
            result.dist.scale,
        )
        self.n_iter_ = max(result.n_iter, 1)
        if not result.converged:
            message = f"the fit did not converge: it stopped after iteration {result.n_iter}"
            warnings.warn(message, _ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: Any) -> Array:
        """Return the loc of the response at each row."""
        validation.check_is_fitted(self, "result_")
        X = _validated(self, X, dtype=np.float64, reset=False)
        locs: Array = X @ self.coef_ + self.intercept_
        return locs

    def predict_dist(self, X: Any) -> Stable:
        """Return the law of the response at each row, as one `Stable` with array parameters."""
        loc, param = self.predict(X), self.result_.dist.param
        return Stable(self.alpha_, self.beta_, loc=loc, scale=self.scale_, param=param)

    def _fitted(self, X: Array, y: Array, weights: Array | None) -> RegressionFit:
        with without_convergence_warnings():
            return fit_regression(
                y,
                X,
                intercept=self.fit_intercept,
                alpha=self.tail,
                beta=self.skew,
                param=self.param,
                weights=weights,
                max_iter=self.max_iter,
                tol=self.tol,
            )
