"""Fitting an elliptical stable law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from alphastable_rs import _native

from alphastable._base import checks, samples
from alphastable._base.arrays import read_only
from alphastable._base.types import Array, ArrayLike
from alphastable._fit import conversions, doubts
from alphastable._fit.factors import Factors
from alphastable._fit.result.shape import FitResult
from alphastable._laws.elliptical import Elliptical

_METHODS: tuple[Literal["em", "projection"], ...] = ("em", "projection")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EllipticalFit(FitResult):
    """The result of `fit_elliptical`, with `params` alpha, loc and dispersion.

    Examples:
        >>> result = fit_elliptical(Elliptical(1.7, [[1, 0.5], [0.5, 2]]).rvs(1000, rng=0))
        >>> print(f"{result.params['alpha']:.2f} +- {result.stderr['alpha']:.2f}")
        1.68 +- 0.04
    """

    dist: Elliptical
    # `cov` has about d^4 / 4 entries, but five numbers and the dispersion determine it.
    _factors: tuple[float, ...]

    _LAW = Elliptical

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name."""
        return {"alpha": self.dist.alpha, "loc": self.dist.loc, "dispersion": self.dist.dispersion}

    @cached_property
    def cov(self) -> Array:
        """The covariance of alpha, loc and the dispersion's upper triangle, row by row."""
        return read_only(Factors(*self._factors).covariance(self.dist.dispersion))

    def _again(self, sample: Array) -> FitResult:
        return fit_elliptical(sample, self.method, self.dist if self.method == "em" else None)

    def _title(self) -> str:
        return f"Elliptical stable law of dimension {self.dist.loc.size}, {self._by_method()}"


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
        x: The sample, of shape (n, d), with d at most 2,000.
        method: "em", for the maximum of the likelihood, or "projection", which builds the law
            from univariate fits: quicker, but less precise and without standard errors.
        start: A law from which EM starts. None is needed.
        max_iter: The most iterations of EM; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result.
        columns: Names for the columns; by default those of a DataFrame.

    Examples:
        >>> x = Elliptical(1.7, [[1, 0.5], [0.5, 2]]).rvs(10_000, rng=0)
        >>> fit_elliptical(x).dist.dispersion.round(1).tolist()
        [[1.0, 0.5], [0.5, 2.0]]
    """
    chosen = checks.choice("method", method, _METHODS)
    limits = conversions.iteration_limits(chosen, start, max_iter, tol)
    data, names = samples.multivariate(x, columns)
    d = data.shape[1]
    origin = None if start is None else conversions.elliptical_start(start, d, names)
    with doubts.naming_columns(names):
        raw = _native.fit_elliptical(data.reshape(-1), d, chosen, origin, *limits)
    law = conversions.elliptical_from(raw["law"], names)
    factors = Factors(
        raw["alpha_var"],
        raw["alpha_size"],
        raw["loc_factor"],
        raw["shape_factor"],
        raw["size_factor"],
    )
    errors = factors.standard_errors(law.dispersion)
    return EllipticalFit(
        name=samples.name_of(x, name),
        columns=names,
        method=chosen,
        dist=law,
        n_free=errors.size,
        data=data,
        _factors=tuple(factors),
        _standard_errors=errors,
        _reasons=_reasons(chosen, law, errors),
        **conversions.run_fields(raw, names),
    )._warn()


def _reasons(method: str, law: Elliptical, errors: Array) -> tuple[str, ...]:
    if method == "projection":
        return ("the projection method gives none",) * errors.size
    reasons = ["not identified" if math.isnan(error) else "" for error in errors.tolist()]
    if law.alpha == 2:
        reasons[0] = "on a bound"
    return tuple(reasons) if any(reasons) else ()
