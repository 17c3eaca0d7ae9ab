"""Between the arguments and laws of the fitting functions, and the core's plain forms."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from alphastable._base import checks
from alphastable._base.labels import Names
from alphastable._fit import doubts
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.stable import Stable

if TYPE_CHECKING:
    from alphastable_rs._native import _Elliptical, _Errors, _Law, _Run

UNIVARIATE_FAMILIES: tuple[Literal["symmetric", "cauchy", "skewed"], ...] = (
    "symmetric",
    "cauchy",
    "skewed",
)

# Newton's method converges quadratically, and EM only linearly.
_MAX_ITER = {"ml": 200, "em": 1000}
_TOL = 1e-8


def iteration_limits(method: str, start: Any, max_iter: Any, tol: Any) -> tuple[int, float]:
    """`max_iter` and `tol`, or their defaults. A method that does not iterate accepts neither."""
    if method not in _MAX_ITER:
        for name, value in (("start", start), ("max_iter", max_iter), ("tol", tol)):
            if value is not None:
                raise ValueError(f"{name} does not apply to method={method!r}, which is direct")
    return (
        _MAX_ITER.get(method, 1) if max_iter is None else checks.count("max_iter", max_iter),
        _TOL if tol is None else checks.number("tol", tol, checks.POSITIVE),
    )


def stable_from(law: _Law) -> Stable:
    alpha, beta, loc, scale, param = law
    return Stable(alpha, beta, loc=loc, scale=scale, param=param)


def stable_start(law: Any) -> _Law:
    checks.instance("start", law, Stable)
    parameters: _Law = law._single("start")
    return parameters


def elliptical_from(law: _Elliptical, names: Names = None) -> Elliptical:
    alpha, loc, dispersion = law
    try:
        return Elliptical(alpha, np.reshape(dispersion, (len(loc), -1)), loc, names=names)
    except ValueError as error:
        raise ValueError(
            "the fitted law is beyond the range of doubles, or its columns are collinear to "
            f"their precision: {error}"
        ) from None


def elliptical_start(law: Any, d: int, names: Names) -> _Elliptical:
    checks.instance("start", law, Elliptical)
    if law.loc.size != d:
        raise ValueError(f"start must have dimension {d}, as the data do, got {law.loc.size}")
    law = law._ordered(names, "start")
    return law.alpha, law.loc.tolist(), law.dispersion.ravel().tolist()


def run_fields(raw: _Run, names: tuple[str, ...] | None = None) -> dict[str, Any]:
    """The fields of a result that tell how the iteration went."""
    return {
        "loglik": raw["loglik"],
        "converged": raw["converged"],
        "trace": np.array(raw["trace"], dtype=float),
        "doubts": doubts.worded(raw["doubts"], names),
    }


def error_fields(raw: _Errors, order: Any = None) -> dict[str, Any]:
    """The fields of a result that hold its errors, with the estimates taken in `order`."""
    errors, correlation = np.array(raw["stderr"]), np.array(raw["correlation"])
    reasons = [doubts.REASONS[reason] for reason in raw["reasons"]]
    if order is not None:
        errors, reasons = errors[order], [reasons[i] for i in order]
        if correlation.size:
            correlation = correlation.reshape(errors.size, -1)[np.ix_(order, order)].ravel()
    return {"_standard_errors": errors, "_correlation": correlation, "_reasons": tuple(reasons)}
