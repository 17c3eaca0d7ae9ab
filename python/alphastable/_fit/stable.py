"""Fitting one stable law."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, tables
from alphastable._base.samples import (
    NAN_POLICIES,
    Sample,
    by_row,
    checked_weights,
    name_of,
    univariate,
)
from alphastable._base.types import Array, ArrayLike
from alphastable._fit import conversions
from alphastable._fit.conversions import stable_from
from alphastable._fit.result.distances import UNDEFINED, Distances, Univariate, distances
from alphastable._fit.result.shape import FitResult, left_out_notes
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture

if TYPE_CHECKING:
    from alphastable_rs._native import _Fit, _FitOptions

_METHODS = ("ml", "em", "quantile", "cf", "ustat")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StableFit(FitResult):
    """The result of `fit`, with `params` alpha, beta, loc and scale.

    Attributes:
        dist: The fitted law. For a truncated sample, it is the law before truncation.
        weights: The frequency weights of `data`, or None.
        bounds: The interval to which the sample was truncated, or None.
        left_out: The number of terms of a U-statistic that were left out for being zero.

    Examples:
        >>> result = fit(datasets.guinea_pigs(), beta=0)
        >>> print("{alpha:.2f} {loc:.0f} {scale:.0f}".format(**result.params))
        1.60 157 56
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
        return dict(zip(checks.PARAMETERS, self.dist._law, strict=False))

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
        notes = left_out_notes(self.left_out)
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

    def _picture(self) -> Picture:
        return super()._picture()._replace(law=self._observed(self.dist), weights=self.weights)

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


def fit(
    y: ArrayLike,
    method: str = "ml",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    loc: float | None = None,
    scale: float | None = None,
    param: int = 0,
    start: Stable | None = None,
    weights: ArrayLike | None = None,
    bounds: tuple[float, float] | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> StableFit:
    """Fit a stable law to a sample.

    Args:
        y: The sample.
        method: "ml" (maximum likelihood); "em" (the same optimum by EM: symmetric with `beta=0`,
            Cauchy with `alpha=1`, else skewed); "quantile"; "cf" (regression on the empirical
            characteristic function); or "ustat" (U-statistics, for a law that is symmetric
            about `loc`, which is 0 unless pinned).
        alpha: A value pins alpha.
        beta: A value pins beta.
        loc: A value pins loc, in the form `param`.
        scale: A value pins scale.
        param: The form of the result: 0 for S0, 1 for S1.
        start: A law from which "ml" or "em" starts. None is needed.
        weights: Frequency weights: how many times each value was seen.
        bounds: The interval (a, b) to which the sample was truncated; "ml" only.
        nan_policy: "raise", or "omit" to leave out missing values.
        max_iter: The most iterations: by default 200 for "ml" and 1000 for "em".
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of a pandas Series.

    A doubtful result comes with a `ConvergenceWarning` or a `FitWarning`. Data that cannot be
    fitted raise a ValueError that names the cause.

    Examples:
        >>> y = Stable(1.5, 0.5).rvs(10_000, rng=0)
        >>> print(f"{fit(y).dist.alpha:.1f}")
        1.5
        >>> print(f"{fit(y, alpha=1.5).dist.beta:.1f}")  # with alpha pinned
        0.5
    """
    plan = Plan(
        method=method,
        alpha=alpha,
        beta=beta,
        loc=loc,
        scale=scale,
        param=param,
        start=start,
        weights=weights,
        bounds=bounds,
        nan_policy=nan_policy,
        max_iter=max_iter,
        tol=tol,
    )
    sample = plan.sample(y)
    raw = _native.fit(*sample, plan.options)
    return plan.result(raw, sample, name_of(y, name))._warn()


# The options are the arguments of `fit` that do not belong to one sample.
_DEFAULTS = {
    name: argument.default
    for name, argument in inspect.signature(fit).parameters.items()
    if name not in ("y", "name")
}


class Plan:
    """The checked options of `fit`, ready for any number of samples."""

    def __init__(self, **given: Any) -> None:
        if unknown := given.keys() - _DEFAULTS.keys():
            raise TypeError(f"{min(unknown)!r} is not an option of the fit")
        given = {**_DEFAULTS, **given}
        method, start, bounds = given["method"], given["start"], given["bounds"]
        method = checks.choice("method", method, _METHODS)
        pinned = [
            None if given[name] is None else checks.parameter(name, given[name])
            for name in checks.PARAMETERS
        ]
        if method == "ustat" and pinned[1]:
            raise ValueError(f"beta must be 0 for method='ustat', got {pinned[1]}")
        max_iter, tol = conversions.iteration_limits(method, start, given["max_iter"], given["tol"])
        self.options: _FitOptions = {
            "method": method,
            "pinned": pinned,
            "param": checks.form(given["param"]),
            "start": None if start is None else conversions.stable_start(start),
            "bounds": None if bounds is None else _checked_bounds(bounds, method),
            "max_iter": max_iter,
            "tol": tol,
        }
        self.weights = checked_weights(given["weights"])
        self.weight_rows = tables.row_labels(given["weights"])
        self.nan_policy = checks.choice("nan_policy", given["nan_policy"], NAN_POLICIES)

    def sample(self, y: Any) -> Sample:
        weights = by_row("weights", self.weights, self.weight_rows, y)
        sample = univariate(y, weights, self.nan_policy)
        if (bounds := self.options["bounds"]) is not None:
            outside = (sample.data < bounds[0]) | (sample.data > bounds[1])
            if sample.weights is not None:
                outside &= sample.weights > 0
            if outside.any():
                value = sample.data[outside.argmax()]
                raise ValueError(f"y must lie within the bounds {bounds}, but {value} is outside")
        return sample

    def result(self, raw: _Fit, sample: Sample, name: str | None) -> StableFit:
        options = self.options
        return StableFit(
            name=name,
            method=options["method"],
            dist=conversions.stable_from(raw["law"]),
            n_free=raw["n_free"],
            left_out=raw["left_out"],
            data=sample.data,
            weights=sample.weights,
            bounds=options["bounds"],
            _pinned=tuple(options["pinned"]),
            _max_iter=options["max_iter"],
            _tol=options["tol"],
            **conversions.run_fields(raw),
            **conversions.error_fields(raw),
        )


def _checked_bounds(bounds: Any, method: str) -> tuple[float, float]:
    if method != "ml":
        raise ValueError(f"bounds needs method='ml', got method={method!r}")
    try:
        a, b = bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (a, b), got {reprlib.repr(bounds)}") from None
    return checks.interval(a, b, ("bounds[0]", "bounds[1]"))
