"""The result of each kind of fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable import _checks
from alphastable._arrays import read_only
from alphastable._conversions import UNIVARIATE_FAMILIES, stable_from
from alphastable._elliptical import Elliptical
from alphastable._factors import Factors
from alphastable._mixture import Mixture
from alphastable._result import FitResult
from alphastable._spectral import Spectral
from alphastable._stable import Stable
from alphastable._statistics import UNDEFINED, Distances, Univariate, distances
from alphastable._types import AnyArray, Array

# A fit from a given start draws no random numbers.
_UNUSED_KEY = [1, 1, 1, 1]
# Above this alpha, skewness leaves too faint a trace in a sample of ordinary size.
_NEARLY_NORMAL = 1.9


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StableFit(FitResult):
    """The result of `fit`, with `params` alpha, beta, loc and scale.

    Attributes:
        dist: The fitted law. For a truncated sample, it is the law before truncation.
        weights: The frequency weights of `data`, or None.
        bounds: The interval to which the sample was truncated, or None.
        left_out: The number of terms of a U-statistic that were left out for being zero.
    """

    dist: Stable
    weights: Array | None
    bounds: tuple[float, float] | None
    left_out: int
    _pinned: tuple[float | None, ...]
    _max_iter: int
    _tol: float

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, in the form `dist.param`."""
        return dict(zip(_checks.PARAMETERS, self.dist._law, strict=False))

    @property
    def nobs(self) -> float:
        """The number of observations, or the sum of their weights."""
        if self.weights is None:
            return len(self.data)
        total = float(self.weights.sum())
        return int(total) if total.is_integer() and total < 2**53 else total

    def _title(self) -> str:
        return f"Stable law in S{self.dist.param} (param={self.dist.param}), {self._by_method()}"

    def _notes(self) -> list[str]:
        notes = _left_out(self.left_out)
        if self.bounds is not None:
            notes.append("The sample was truncated to [{:.6g}, {:.6g}].".format(*self.bounds))
        return notes

    def _headline(self) -> dict[str, Any]:
        return {"param": self.dist.param, **super()._headline()}

    def _check_shapes(self) -> None:
        self.dist._single("dist")
        super()._check_shapes()
        if self.weights is not None and self.weights.shape != self.data.shape:
            raise ValueError("the size of weights does not agree with data")

    def _observed(self, law: Stable) -> Univariate:
        return law if self.bounds is None else law.truncate(*self.bounds)

    @cached_property
    def _distances(self) -> Distances:
        try:
            return distances(self._observed(self.dist), self.data, self.weights)
        except ValueError:
            # A fit that went astray can leave no probability between the bounds.
            return UNDEFINED

    def _simulable(self) -> Univariate:
        if self.weights is not None and np.any(self.weights % 1):
            raise ValueError("gof needs weights that are whole numbers: it simulates the counts")
        return self._observed(self.dist)

    def _refit(self, samples: Array) -> Iterator[Univariate | None]:
        options: _native._FitOptions = {
            "method": self.method,
            "pinned": list(self._pinned),
            "param": self.dist.param,
            "start": None,
            "bounds": self.bounds,
            "max_iter": self._max_iter,
            "tol": self._tol,
        }
        for raw in _native.fit_many(list(samples), None, options):
            yield None if isinstance(raw, str) else self._observed(stable_from(raw["law"]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailedFit(FitResult):
    """Stands in `fit_many`'s results for a series that could not be fitted; `error` says why."""

    dist: None = None
    converged: bool = False
    _standard_errors: Array = field(default_factory=lambda: np.full(4, np.nan))

    _LAW = type(None)

    @property
    def params(self) -> dict[str, Any]:
        """NaN for every parameter."""
        return dict.fromkeys(_checks.PARAMETERS, math.nan)

    def _title(self) -> str:
        return f"No fit {self._by_method()}"

    def _simulable(self) -> Univariate:
        raise ValueError(f"there is no fit to test: {self.error}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(FitResult):
    """The result of `fit_mixture`.

    Each of `params` has a first axis that runs over the components: alpha, beta, loc and scale
    in S0, or alpha, loc and dispersion; then weights.

    Attributes:
        family: The family of the components.
    """

    dist: Mixture
    family: str
    _bic_by_k: tuple[tuple[int, float], ...] = ()
    _max_iter: int
    _tol: float

    _LAW = Mixture

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, with an entry for each component."""
        names = ("alpha", "loc", "dispersion") if self.dist._point else _checks.PARAMETERS
        laws = self.dist.components
        params = {name: np.array([getattr(law, name) for law in laws]) for name in names}
        return {**params, "weights": self.dist.weights}

    @property
    def k(self) -> int:
        """The number of components, not counting any that emptied and were dropped."""
        return len(self.dist.components)

    @property
    def bic_by_k(self) -> dict[int, float]:
        """The BIC of each `k` tried; NaN where the fit failed, or was passed over as collapsed."""
        return dict(self._bic_by_k)

    @cached_property
    def responsibilities(self) -> Array:
        """The probability that each observation came from each component, shape (n, k)."""
        return read_only(self.dist.predict_proba(self.data))

    @cached_property
    def labels(self) -> AnyArray:
        """The likeliest component of each observation, from 0."""
        labels: AnyArray = self.dist.predict(self.data)
        return read_only(labels)

    def _title(self) -> str:
        form = "" if self.dist._point else " in S0 (param=0)"
        laws = "stable law" if self.k == 1 else "stable laws"
        return f"Mixture of {self.k} {self.family} {laws}{form}, {self._by_method()}"

    def _notes(self) -> list[str]:
        if len(self._bic_by_k) < 2:
            return []
        tried = ", ".join(
            f"{bic:.2f} for k={k}" for k, bic in self._bic_by_k if not math.isnan(bic)
        )
        notes = [f"Chosen by BIC: {tried}."]
        if lost := ", ".join(f"k={k}" for k, bic in self._bic_by_k if math.isnan(bic)):
            notes.append(f"No BIC for {lost}: the fit failed, or a component collapsed.")
        return notes

    def _headline(self) -> dict[str, Any]:
        return {"param": 0, **super()._headline()}

    def _point_shape(self) -> tuple[int, ...]:
        return self.dist._point

    @cached_property
    def _distances(self) -> Distances:
        return UNDEFINED if self.dist._point else distances(self.dist, self.data)

    def _simulable(self) -> Univariate:
        return super()._simulable() if self.dist._point else self.dist

    def _refit(self, samples: Array) -> Iterator[Univariate | None]:
        family = _checks.choice("family", self.family, UNIVARIATE_FAMILIES)
        start = self.dist.weights.tolist(), [law._law for law in self.dist.components]
        for sample in samples:
            try:
                raw = _native.fit_mixture(
                    sample, self.k, family, start, 1, _UNUSED_KEY, self._max_iter, self._tol
                )
            except ValueError:
                yield None
            else:
                yield Mixture(map(stable_from, raw["laws"]), raw["weights"])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EllipticalFit(FitResult):
    """The result of `fit_elliptical`, with `params` alpha, loc and dispersion."""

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

    def _title(self) -> str:
        return f"Elliptical stable law of dimension {self.dist.loc.size}, {self._by_method()}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpectralFit(FitResult):
    """The result of `fit_spectral`, with `params` alpha, masses and loc.

    The law has no usable density, so `loglik` and the standard errors are NaN.

    Attributes:
        left_out: The number of terms of a U-statistic that were left out for being zero.
    """

    dist: Spectral
    left_out: int

    _LAW = Spectral

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, in S1."""
        return {"alpha": self.dist.alpha, "masses": self.dist.masses, "loc": self.dist.loc}

    def _title(self) -> str:
        return f"Spectral stable law in S1 (param=1), with alpha {self._by_method()}"

    def _notes(self) -> list[str]:
        notes = _left_out(self.left_out)
        if self.dist.alpha > _NEARLY_NORMAL:
            notes.append("Near alpha = 2 the data hardly tell a direction from its opposite.")
        return notes

    def _headline(self) -> dict[str, Any]:
        return {"param": 1, **super()._headline()}


def _left_out(count: int) -> list[str]:
    return [f"Terms of the U-statistic left out for being zero: {count}."] if count else []
