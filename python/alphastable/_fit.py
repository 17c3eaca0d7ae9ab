"""Fitting one stable law."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any

from alphastable_rs import _native

from alphastable import _checks, _conversions, _samples
from alphastable._results import StableFit
from alphastable._samples import Sample
from alphastable._stable import Stable
from alphastable._types import ArrayLike

if TYPE_CHECKING:
    from alphastable_rs._native import _Fit, _FitOptions

_METHODS = ("ml", "em", "quantile", "cf", "ustat")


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
    return plan.result(raw, sample, _samples.name_of(y, name))._warn()


class Plan:
    """The checked options of `fit`, ready for any number of samples."""

    def __init__(
        self,
        *,
        method: str = "ml",
        param: int = 0,
        start: Stable | None = None,
        weights: ArrayLike | None = None,
        bounds: tuple[float, float] | None = None,
        nan_policy: str = "raise",
        max_iter: int | None = None,
        tol: float | None = None,
        **pins: float | None,
    ) -> None:
        if unknown := pins.keys() - _checks.PARAMETERS.keys():
            raise TypeError(f"{min(unknown)!r} is not an option of the fit")
        method = _checks.choice("method", method, _METHODS)
        pinned = [
            None if pins.get(name) is None else _checks.parameter(name, pins[name])
            for name in _checks.PARAMETERS
        ]
        if method == "ustat" and pinned[1]:
            raise ValueError(f"beta must be 0 for method='ustat', got {pinned[1]}")
        max_iter, tol = _conversions.iteration_limits(method, start, max_iter, tol)
        self.options: _FitOptions = {
            "method": method,
            "pinned": pinned,
            "param": _checks.form(param),
            "start": None if start is None else _conversions.stable_start(start),
            "bounds": None if bounds is None else _checked_bounds(bounds, method),
            "max_iter": max_iter,
            "tol": tol,
        }
        self.weights = _samples.checked_weights(weights)
        self.nan_policy = _checks.choice("nan_policy", nan_policy, _samples.NAN_POLICIES)

    def sample(self, y: Any) -> Sample:
        sample = _samples.univariate(y, self.weights, self.nan_policy)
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
            dist=_conversions.stable_from(raw["law"]),
            n_free=raw["n_free"],
            left_out=raw["left_out"],
            data=sample.data,
            weights=sample.weights,
            bounds=options["bounds"],
            _pinned=tuple(options["pinned"]),
            _max_iter=options["max_iter"],
            _tol=options["tol"],
            **_conversions.run_fields(raw),
            **_conversions.error_fields(raw),
        )


def _checked_bounds(bounds: Any, method: str) -> tuple[float, float]:
    if method != "ml":
        raise ValueError(f"bounds needs method='ml', got method={method!r}")
    try:
        a, b = bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (a, b), got {reprlib.repr(bounds)}") from None
    return _checks.interval(a, b, ("bounds[0]", "bounds[1]"))
