"""Fitting a regression."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import private_copy, read_only
from alphastable._base.samples import NAN_POLICIES, by_row, checked_weights, name_of, one_series
from alphastable._base.types import AnyArray, ArrayLike
from alphastable._fit import conversions, recording
from alphastable._fit.recording import Recording
from alphastable._fit.regression.formulas import Covariates, Formulas, labelled
from alphastable._fit.regression.limits import check_coefficients
from alphastable._fit.regression.model import Model
from alphastable._fit.regression.result import RegressionFit


def fit_regression(
    y: ArrayLike | str,
    x: Any = None,
    scale_x: Any = None,
    *,
    intercept: bool = True,
    alpha: float | None = None,
    beta: float | None = None,
    param: int = 0,
    weights: ArrayLike | None = None,
    bounds: tuple[float, float] | None = None,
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
        alpha: A value pins alpha.
        beta: A value pins beta.
        param: The form in which `x @ coef` is the loc. In S1 (1) that is the mean, if alpha > 1.
        weights: Frequency weights: how many times each row was seen.
        bounds: The interval (a, b) to which the response was truncated.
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
    if not isinstance(intercept, bool | np.bool_):
        raise TypeError(f"intercept must be True or False, got {reprlib.repr(intercept)}")
    shape = {"alpha": alpha, "beta": beta}
    pins = [None if pin is None else checks.parameter(key, pin) for key, pin in shape.items()]
    limits = conversions.iteration_limits("ml", None, max_iter, tol)
    nan_policy = checks.choice("nan_policy", nan_policy, NAN_POLICIES)
    how, formulas, of_scale = Recording(censored, resolution), None, None

    if isinstance(y, str):
        formula = y if intercept else f"{y} - 1"
        formulas, rows = Formulas.on(x, (formula, scale_x if isinstance(scale_x, str) else None))
        if nan_policy == "omit" and not isinstance(scale_x, str | None):
            given = _covariates("scale_x", scale_x, labelled(np.zeros(formulas.length), rows), True)
            formulas, of_scale = formulas.without(np.isnan(given.values).any(axis=1)), given
        response, of_loc, by_formula = formulas.evaluate(nan_policy)
        y, of_scale = labelled(response.values[:, 0], rows), by_formula or of_scale
        name = response.names[0] if name is None else name
    elif isinstance(scale_x, str):
        raise TypeError("scale_x can be a formula only if y is one")
    else:
        of_loc = _covariates("x", x, y, bool(intercept))
    of_scale = _covariates("scale_x", scale_x, y, True) if of_scale is None else of_scale
    widths = (table.intercept + table.values.shape[1] for table in (of_loc, of_scale))
    check_coefficients(sum(widths), "the covariates")

    own = by_row("weights", checked_weights(weights), tables.row_labels(weights), y)
    rules, values = how.rules(y), one_series(y)
    for table, covariates in (("x", of_loc), ("scale_x", of_scale)):
        if (missing := _missing(table, covariates, nan_policy)) is not None:
            values = np.where(missing, np.nan, values)
    sample = recording.observed(values, own, rules, nan_policy)
    kept = None if sample.data.size == values.size else ~np.isnan(values)
    x, scale_x = (_kept(table, kept) for table in (of_loc, of_scale))
    names = _names(of_loc), _names(of_scale)
    bounds = None if bounds is None else checks.bounds(bounds)
    recording.check_bounds(sample, bounds)

    model = Model(sample, x, scale_x, of_loc.intercept, names, bounds, checks.form(param))
    pins += [None] * (len(names[0]) + len(names[1]))
    raw = model.fit(pins, *limits)
    estimates = np.array(raw["parameters"])
    return RegressionFit(
        name=name_of(y, name),
        method="ml",
        dist=model.laws(estimates),
        n_free=raw["n_free"],
        **conversions.run_fields(raw),
        **conversions.error_fields(raw),
        data=sample.data,
        x=x,
        scale_x=scale_x,
        intercept=model.intercept,
        weights=sample.weights,
        bounds=bounds,
        **recording.fields(sample.rules),
        _pins=tuple(pins),
        _coefficients=estimates[2:],
        _names=names,
        _named=(bool(of_loc.names), bool(of_scale.names)),
        _formulas=formulas,
        _max_iter=limits[0],
        _tol=limits[1],
    )._warn()


def _covariates(name: str, given: Any, y: Any, intercept: bool) -> Covariates:
    """A view of a table, in the order of the rows of `y`. It has only the names it came with."""
    n = one_series(y).size
    if given is None:
        return Covariates(np.empty((n, 0)), (), intercept)
    values = checks.real(name, given)
    names: labels.Names
    if values.ndim == 1:
        values, own = values[:, None], tables.label(given)
        names = None if own is None else (str(own),)
    elif values.ndim == 2:
        names = labels.names_of(given, d=values.shape[1])
    else:
        raise ValueError(f"{name} must be a table of shape (rows, columns), got {values.shape}")
    if len(values) != n:
        raise ValueError(f"{name} has {len(values)} rows, but y has {n}")
    order = labels.order(name, tables.row_labels(given), tables.row_labels(y))
    return Covariates(values if order is None else values[order], names or (), intercept)


def _names(covariates: Covariates) -> tuple[str, ...]:
    own = covariates.names or tuple(f"x{j}" for j in range(covariates.values.shape[1]))
    return ("Intercept", *own) if covariates.intercept else own


def _missing(table: str, covariates: Covariates, nan_policy: str) -> AnyArray | None:
    """Which rows have a missing value, if any has."""
    values = covariates.values
    if np.isfinite(values).all():
        return None
    missing, advice = np.isnan(values), '; nan_policy="omit" leaves those rows out'
    faults = [("infinite", np.isinf(values), ""), ("missing (NaN)", missing, advice)]
    for kind, bad, remedy in faults[: 1 if nan_policy == "omit" else 2]:
        if bad.any():
            row, j = np.unravel_index(bad.argmax(), bad.shape)
            column = f" of column {_names(covariates)[j + covariates.intercept]!r}"
            raise ValueError(f"{table} has {kind} values, the first in row {row}{column}{remedy}")
    rows: AnyArray = missing.any(axis=1)
    return rows


def _kept(covariates: Covariates, rows: AnyArray | None) -> Any:
    """A private copy of the table's rows that are fitted."""
    values = covariates.values if rows is None else covariates.values[rows]
    fresh = rows is not None and values.dtype == float and values.flags.c_contiguous
    return read_only(values) if fresh else private_copy(values)
