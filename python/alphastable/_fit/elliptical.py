"""Fitting an elliptical stable law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, layout, samples
from alphastable._base.arrays import flat, read_only
from alphastable._base.labels import Names
from alphastable._base.types import Array, ArrayLike
from alphastable._fit import core
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.factors import Factors
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.misfit import KNOWN_LAW, fits_badly
from alphastable._fit.result.notes import Fault, Note
from alphastable._fit.result.tests import Distances
from alphastable._laws.elliptical import Elliptical

# In more columns, refits are too dear for a summary unless the radii already look wrong.
_CHEAP_COLUMNS = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EllipticalFit(FitResult):
    """The result of `fit_elliptical`, with `params` alpha, loc and dispersion.

    `ks`, `ad` and `gof` compare the rows' Mahalanobis radii with `dist.radius`.

    Examples:
        >>> result = fit_elliptical(Elliptical(1.7, [[1, 0.5], [0.5, 2]]).rvs(1000, rng=0))
        >>> print(f"{result.params['alpha']:.2f} +- {result.stderr['alpha']:.2f}")
        1.68 +- 0.04
    """

    dist: Elliptical
    # `cov` has about d^4 / 4 entries, but five numbers and the dispersion determine it.
    _factors: tuple[float, ...]

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name."""
        return {"alpha": self.dist.alpha, "loc": self.dist.loc, "dispersion": self.dist.dispersion}

    @cached_property
    def cov(self) -> Array:
        """The covariance of alpha, loc and the dispersion's upper triangle, row by row."""
        return read_only(Factors(*self._factors).covariance(self.dist.dispersion))

    def _title(self) -> str:
        return f"Elliptical stable law of dimension {self.dist.loc.size}, {self._by_method()}"

    def _model_of(self) -> Model:
        start = layout.flatten(self.params).tolist() if self.method == "em" else None
        return core.model("elliptical", "em", start=start, d=self.dist.loc.size, names=self.columns)

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        return law_of(parameters, model)

    def _pinnable(self) -> Sequence[str]:
        return ["alpha"] if self.method == "em" else []

    def _profiled(self) -> Sequence[str]:
        return []

    def _point_shape(self) -> tuple[int, ...]:
        return (self.dist.loc.size,)

    def _has_distances(self) -> bool:
        return True

    @cached_property
    def _distances(self) -> Distances:
        return _of_radii(self._parameters, self._model, self.data)

    def _misfit_notes(self) -> list[Note]:
        is_suspect = self.dist.loc.size <= _CHEAP_COLUMNS or self.ad > KNOWN_LAW
        if not (is_suspect and fits_badly(self, self.ad)):
            return []
        finding = (
            f"The radii fit badly: their Anderson-Darling is {self.ad:.3g}, which fewer than 1% of "
            "the law's own samples reach, so do not trust its joint tails."
        )
        advice = (
            'Try fit_mixture(x, 2, "elliptical"), or for series, the residuals of fit_garch; '
            "and backtest the portfolio that matters."
        )
        return [Note(Fault.MISFIT, self.ad, finding, advice)]

    def _refit(self, model: Model, data: Data, count: int, tested: bool = False) -> Record:
        record = super()._refit(model, data, count)
        if not tested:
            return record
        pairs = zip(record.parameters, np.split(data.y, count), strict=True)
        return record._replace(distances=np.array([_of_radii(p, model, x) for p, x in pairs]))

    def _check(self) -> None:
        checks.instance("dist", self.dist, Elliptical)
        super()._check()


class EllipticalProblem(Problem[EllipticalFit]):
    RESULT = EllipticalFit
    SAMPLE = "x"

    @classmethod
    def reader(cls, given: Options) -> Reader:
        method, start = (
            checks.choice("method", given["method"], ("em", "projection")),
            given["start"],
        )
        limits = {"start": start, "max_iter": given["max_iter"], "tol": given["tol"]}
        pins = [] if given["alpha"] is None else [checks.parameter("alpha", given["alpha"])]
        if pins and method != "em":
            raise ValueError(f"a pin on alpha needs method='em', got method={method!r}")
        model = core.model("elliptical", method, pins=pins, **limits)

        def read(x: Any, name: Any) -> Problem[Any]:
            y, names = samples.multivariate(x, given["columns"])
            origin = None if start is None else start_of(start, y.shape[1], names)
            own = model | {"start": origin, "d": y.shape[1], "names": names}
            return cls(own, Data(y), {"name": samples.name_of(x, name), "columns": names})

        return read

    @classmethod
    def takes_tables(cls, given: Options) -> bool:
        return True

    def parameter_names(self) -> tuple[str, ...]:
        return "alpha", "loc", "dispersion"

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        factors = Factors(*record.factors[i].tolist())
        errors = factors.standard_errors(dist.dispersion)
        reasons = ["not identified" if math.isnan(error) else "" for error in errors.tolist()]
        if self.model["method"] == "projection":
            reasons = ["the projection method gives none"] * errors.size
        elif self.model["pins"] or dist.alpha == 2:
            reasons[0] = "pinned" if self.model["pins"] else "on a bound"
        explained = tuple(reasons) if any(reasons) else ()
        return {"_factors": tuple(factors), "_standard_errors": errors, "_reasons": explained}


def law_of(parameters: Array, model: Model) -> Elliptical:
    """From alpha, loc and the dispersion's upper triangle."""
    d = model["d"]
    like = {"alpha": 0.0, "loc": np.empty(d), "dispersion": np.empty((d, d))}
    try:
        return Elliptical(**layout.unflatten(parameters, like), names=model["names"])
    except ValueError as error:
        raise ValueError(
            "the fitted law is beyond the range of doubles, or its columns are collinear to "
            f"their precision: {error}"
        ) from None


def _of_radii(parameters: Array, model: Model, x: Array) -> Distances:
    """NaN for a fit that failed, or whose alpha is too small for its radius to be known."""
    if not parameters.size:
        return Distances()
    try:
        return Distances(*_native.elliptical_distances(law_of(parameters, model)._law, flat(x)))
    except ValueError:
        return Distances()


def start_of(law: Any, d: int, names: Names) -> list[float]:
    """The parameters of the argument `start`."""
    checks.instance("start", law, Elliptical)
    if law.loc.size != d:
        raise ValueError(f"start must have dimension {d}, as the data do, got {law.loc.size}")
    law = law._ordered(names, "start")
    params = {"alpha": law.alpha, "loc": law.loc, "dispersion": law.dispersion}
    parameters: list[float] = layout.flatten(params).tolist()
    return parameters


@EllipticalProblem.serves
def fit_elliptical(
    x: ArrayLike,
    method: str = "em",
    start: Elliptical | None = None,
    *,
    alpha: float | None = None,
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
        alpha: A value pins alpha; "em" only.
        max_iter: The most iterations of EM; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result.
        columns: Names for the columns; by default those of a DataFrame.

    Examples:
        >>> x = Elliptical(1.7, [[1, 0.5], [0.5, 2]]).rvs(10_000, rng=0)
        >>> fit_elliptical(x).dist.dispersion.round(1).tolist()
        [[1.0, 0.5], [0.5, 2.0]]
    """
    return EllipticalProblem.fit(locals(), x)._warn()
