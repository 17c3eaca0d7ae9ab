"""Fitting an elliptical stable law."""

import math
from collections.abc import Sequence
from typing import Literal

from alphastable_rs import _native

from alphastable import _checks, _conversions, _samples
from alphastable._elliptical import Elliptical
from alphastable._factors import Factors
from alphastable._results import EllipticalFit
from alphastable._types import Array, ArrayLike

_METHODS: tuple[Literal["em", "projection"], ...] = ("em", "projection")


def fit_elliptical(
    x: ArrayLike,
    method: str = "em",
    start: Elliptical | None = None,
    *,
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
    columns: Sequence[str] | None = None,
) -> EllipticalFit:
    """Fit an elliptical stable law to the rows of `x`.

    Args:
        x: The sample, of shape (n, d).
        method: "em", for the maximum of the likelihood, or "projection", which builds the law
            from univariate fits: quicker, but less precise and without standard errors.
        start: A law from which EM starts. None is needed.
        max_iter: The most iterations of EM; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result.
        columns: Names for the columns; by default those of a DataFrame.
    """
    chosen = _checks.choice("method", method, _METHODS)
    limits = _conversions.iteration_limits(chosen, start, max_iter, tol)
    data = _samples.multivariate(x)
    d = data.shape[1]
    names = _samples.columns_of(x, columns, d)
    origin = None if start is None else _conversions.elliptical_start(start, d)
    with _samples.naming_columns(names):
        raw = _native.fit_elliptical(data.reshape(-1), d, chosen, origin, *limits)
    law = _conversions.elliptical_from(raw["law"])
    factors = Factors(
        raw["alpha_var"],
        raw["alpha_size"],
        raw["loc_factor"],
        raw["shape_factor"],
        raw["size_factor"],
    )
    errors = factors.standard_errors(law.dispersion)
    return EllipticalFit(
        name=_samples.name_of(x, name),
        columns=names,
        method=chosen,
        dist=law,
        n_free=errors.size,
        data=data,
        _factors=tuple(factors),
        _standard_errors=errors,
        _reasons=_reasons(chosen, law, errors),
        **_conversions.run_fields(raw),
    )._warn()


def _reasons(method: str, law: Elliptical, errors: Array) -> tuple[str, ...]:
    if method == "projection":
        return ("the projection method gives none",) * errors.size
    reasons = ["not identified" if math.isnan(error) else "" for error in errors.tolist()]
    if law.alpha == 2:
        reasons[0] = "on a bound"
    return tuple(reasons) if any(reasons) else ()
