"""The fit of one of SciPy's laws."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from alphastable._base import checks
from alphastable._base.value import Value
from alphastable._fit.result import fields
from alphastable._judge.comparison.evidence import Evidence
from alphastable._judge.comparison.maximum import maximum
from alphastable._judge.comparison.scipy_laws import Member, family_of, is_scipys, parameter_names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RivalFit(Value):
    """One of SciPy's laws, as `compare` fitted it. If it failed, its figures are NaN.

    Attributes:
        loglik: The log-likelihood of `dist`.
        n_free: The number of estimated parameters. loc is one, unless it had to be held at 0.
        nobs: The number of observations, or the sum of their weights.
        ad: The Anderson-Darling statistic.
        converged: Whether the search ended as it should.
        error: Why there is no fit; else None.

    Examples:
        >>> rival = compare(datasets.galaxy(), ["stable", "norm"]).fits["norm"]
        >>> print(round(rival.params["loc"], 2), rival.dist.cdf(rival.params["loc"]).round(2))
        20.83 0.5
    """

    # SciPy's name for it, or else the distribution itself.
    _family: Any
    _parameters: tuple[float, ...] = ()
    loglik: float = math.nan
    n_free: int = 0
    nobs: float
    ad: float = math.nan
    converged: bool = False
    error: str | None = None

    @classmethod
    def _of(cls, family: Any, evidence: Evidence, nobs: float) -> Self:
        known = {"_family": family.name if is_scipys(family) else family, "nobs": nobs}
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                if max(nobs, len(evidence.values)) <= (size := family.numargs + 2):
                    raise ValueError(f"its {size} parameters need more values than that")
                parameters, loglik, n_free, converged = maximum(family, evidence)
                ad = evidence.anderson_darling(Member(family, parameters))
        # A user's distribution may raise anything, and must cost the others nothing.
        except Exception as error:
            return cls(**known, error=str(error) or type(error).__name__)
        figures: dict[str, Any] = {"loglik": loglik, "n_free": n_free, "converged": converged}
        return cls(**known, _parameters=parameters, ad=ad, **figures)

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by SciPy's names."""
        names = parameter_names(family_of(self._family))
        return dict(zip(names, self._parameters or [math.nan] * len(names), strict=True))

    @cached_property
    def dist(self) -> Any:
        """The fitted law, frozen; for a truncated sample, before truncation. None if it failed."""
        if self.error is not None:
            return None
        *shapes, loc, scale = self._parameters
        return family_of(self._family)(*shapes, loc=loc, scale=scale)

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.n_free - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion; lower is better."""
        return self.n_free * math.log(self.nobs) - 2 * self.loglik

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        outcome = f"error={self.error!r}" if self.error else f"{params}, loglik={self.loglik:.10g}"
        return f"<RivalFit {family_of(self._family).name}: {outcome}>"

    def _member(self) -> Member:
        return Member(family_of(self._family), self._parameters)

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def _document(self) -> dict[str, Any]:
        if not isinstance(self._family, str):
            raise TypeError(f"JSON can hold only SciPy's own laws, not {self._family.name!r}")
        return self._fields()

    @classmethod
    def _arguments(cls, saved: dict[str, Any]) -> dict[str, Any]:
        return {name: saved[name.lstrip("_")] for name in cls.__dataclass_fields__}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        number = fields.READERS["loglik"]
        readers = {**fields.READERS, "ad": number, "parameters": fields.several(number)}
        readers["nobs"] = lambda name, nobs: checks.number(name, nobs, checks.POSITIVE) and nobs
        saved = {x: readers[x](x, value) for x, value in document.items() if x in readers}
        fit = cls(**cls._arguments(saved))
        family = family_of(fit._family)
        checks.agree(family=family is not None)
        checks.agree(parameters=len(fit._parameters) == (0 if fit.error else family.numargs + 2))
        return fit
