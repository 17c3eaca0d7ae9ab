"""Fitting a regression."""

from __future__ import annotations

from typing import Any

from alphastable._base.types import ArrayLike
from alphastable._fit.regression.model import RegressionProblem
from alphastable._fit.regression.result import RegressionFit


@RegressionProblem.serves
def fit_regression(
    y: ArrayLike | str,
    x: Any = None,
    scale_x: Any = None,
    *,
    intercept: bool = True,
    law: str = "stable",
    alpha: float | None = None,
    beta: float | None = None,
    left: float | None = None,
    right: float | None = None,
    param: int = 0,
    weights: ArrayLike | None = None,
    bounds: tuple[Any, Any] | None = None,
    censored: tuple[Any, Any] | None = None,
    resolution: ArrayLike | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> RegressionFit:
    """Fit `y ~ Stable(alpha, beta, loc=x @ coef, scale=exp(scale_x @ scale_coef))`.

    The fit is by maximum likelihood. It needs no starting values, and outliers in `y` hardly
    move it.

    Args:
        y: The response; or a formula such as "y ~ x + C(group)", which needs formulaic.
        x: The covariates of the loc, with a row for each value, or None. With a formula, a
            dataframe or a dict of columns.
        scale_x: The covariates of the log of the scale; with a formula, also one such as
            "~ abs(x)". By default the scale is constant.
        intercept: Whether `coef` begins with an intercept. `scale_coef` always does.
        law: "stable", or "tempered" for a `Tempered` law.
        alpha: A value pins alpha.
        beta: A value pins beta.
        left: A value pins the lower tail's rate, in a tempered law.
        right: A value pins the upper tail's.
        param: The form in which `x @ coef` is the loc. In S1 (1) that is the mean, if alpha > 1.
        weights: Frequency weights: how many times each row was seen.
        bounds: Limits (a, b) to which the response was truncated, as in `fit`.
        censored: Limits (low, high), as in `fit`.
        resolution: The step to which the response was rounded, as in `fit`.
        nan_policy: "raise", or "omit" to leave out the rows with missing values.
        max_iter: The most iterations; by default 200.
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of the response.

    There may be 2,000 coefficients in all. Collinear columns raise a ValueError that names
    them. A doubtful result comes with a `ConvergenceWarning` or a `FitWarning`.

    Examples:
        >>> import numpy as np
        >>> x = np.linspace(-1, 1, 5000)
        >>> data = {"x": x, "y": Stable(1.5, loc=2 * x, scale=np.exp(x)).rvs(rng=0)}
        >>> result = fit_regression("y ~ x", data, scale_x="~ x")
        >>> print("{alpha:.1f} {coef[1]:.1f} {scale_coef[1]:.1f}".format(**result.params))
        1.5 2.0 1.0
    """
    if isinstance(y, str):
        return RegressionProblem.fit(locals() | {"formula": y, "x": None}, x)._warn()
    return RegressionProblem.fit(locals(), y)._warn()
