"""Fitting one stable law."""

from __future__ import annotations

import inspect
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, tables
from alphastable._base.arrays import flat, read_only
from alphastable._base.samples import (
    NAN_POLICIES,
    Sample,
    by_row,
    checked_weights,
    name_of,
    univariate,
)
from alphastable._base.types import Array, ArrayLike, Seed
from alphastable._fit import batches, conversions, doubts
from alphastable._fit.batches import Job
from alphastable._fit.result import intervals, simulation
from alphastable._fit.result.shape import FitResult, left_out_notes
from alphastable._fit.result.tests import Distances, LikelihoodRatio
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture

if TYPE_CHECKING:
    from alphastable_rs._native import _FitOptions

_LIKELIHOOD_METHODS = ("ml", "em")
_METHODS = (*_LIKELIHOOD_METHODS, "quantile", "cf", "ustat")
# Two fits of one law agree to this in their log-likelihoods.
_ROUNDING = 1e-6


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

    def lr_test(self, *, n_boot: int = 999, rng: Seed = 0, **pins: float) -> LikelihoodRatio:
        if self.method not in _LIKELIHOOD_METHODS:
            raise ValueError(self._needs_likelihood("lr_test"))
        free, held = self._options(), self._options()
        free["method"] = held["method"] = "ml"
        for name, value in pins.items():
            if name not in checks.PARAMETERS:
                raise TypeError(f"{name!r} is not a parameter: pin alpha, beta, loc or scale")
            position = [*checks.PARAMETERS].index(name)
            if held["pinned"][position] is not None:
                raise ValueError(f"{name} was pinned in the fit, so it cannot be tested")
            held["pinned"][position] = checks.parameter(name, value)
        row, *_ = _native.fit(flat(self.data), self.weights, held)
        df = self.n_free - int(row[batches.N_FREE])
        if df < 1:
            raise ValueError(
                "lr_test needs a pin on a parameter that was estimated, such as beta=0"
            )
        statistic = max(0.0, 2 * (self.loglik - float(row[batches.LOGLIK])))
        if pins.get("alpha") != 2 and abs(pins.get("beta", 0)) != 1:
            pvalue = _native.chi_square_tail(statistic, df)
            return LikelihoodRatio(statistic=statistic, pvalue=pvalue, df=df, n_boot=0)

        def statistics(samples: Array) -> Array:
            wide, narrow = (
                batches.fit_batch(Job.of_rows(samples), o).figures for o in (free, held)
            )
            return 2 * (wide - narrow)[:, [batches.LOGLIK]]

        null = self._observed(_law_of(row.tolist(), self.dist.param))
        simulated = simulation.simulate(null, self._simulable()[1], statistics, n_boot, rng)
        (pvalue,) = simulation.pvalues(simulated, statistic - _ROUNDING)
        return LikelihoodRatio(statistic=statistic, pvalue=pvalue, df=df, n_boot=len(simulated))

    lr_test.__doc__ = FitResult.lr_test.__doc__

    def _title(self) -> str:
        return f"Stable law in S{self.dist.param} (param={self.dist.param}), {self._by_method()}"

    def _notes(self) -> list[str]:
        notes = left_out_notes(self.left_out)
        if self.bounds is not None:
            notes.append("The sample was truncated to [{:.6g}, {:.6g}].".format(*self.bounds))
        if self.method in _LIKELIHOOD_METHODS and self.n_free:
            notes.append("The intervals are from the profile likelihood.")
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

    def _observed(self, law: Stable) -> Any:
        return law if self.bounds is None else law.truncate(*self.bounds)

    def _options(self) -> _FitOptions:
        return {
            "method": self.method,
            "pinned": list(self._pinned),
            "param": self.dist.param,
            "start": None,
            "bounds": self.bounds,
            "max_iter": self._max_iter,
            "tol": self._tol,
        }

    def _intervals(self, level: float) -> tuple[Array, Array]:
        if self.method in _LIKELIHOOD_METHODS:
            return self._profile(level)
        return super()._intervals(level)

    def _profile(self, level: float) -> tuple[Array, Array]:
        if self.method not in _LIKELIHOOD_METHODS:
            return super()._profile(level)
        ends = np.full((4, 2), np.nan)
        # A fit that stopped short of a maximum has none to measure from.
        if self.converged:
            estimate = self.dist._law, self._standard_errors.tolist(), intervals.critical(level)
            with suppress(ValueError):
                ends[:] = _native.profile_intervals(
                    flat(self.data), self.weights, self._options(), *estimate
                )
        return ends[:, 0], ends[:, 1]

    @cached_property
    def _distances(self) -> Distances:
        try:
            sample = flat(self.data), self.weights
            return Distances(*_native.stable_distances(*sample, self.dist._law, self.bounds))
        except ValueError:
            # A fit that went astray can leave no probability between the bounds.
            return Distances()

    def _simulable(self) -> tuple[Any, tuple[int, ...]]:
        if self.weights is not None and np.any(self.weights % 1):
            raise ValueError(
                "a simulation needs weights that are whole numbers: it draws the counts"
            )
        return self._observed(self.dist), (round(self.nobs),)

    def _estimates(self, samples: Array) -> Array:
        return batches.fit_batch(Job.of_rows(samples), self._options()).figures[:, batches.LAW]

    def _statistics(self, samples: Array) -> Array:
        statistics = np.empty((len(samples), 2))
        batches.fit_batch(Job.of_rows(samples), self._options(), statistics)
        return statistics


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
    row, trace, found = _native.fit(*sample, plan.options)
    return result_of(
        plan.options, row, trace, doubts.worded(found), sample, name_of(y, name)
    )._warn()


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
        return self.checked(y, by_row("weights", self.weights, self.weight_rows, y))

    def checked(self, y: Any, weights: Array | None) -> Sample:
        sample = univariate(y, weights, self.nan_policy)
        if (bounds := self.options["bounds"]) is not None:
            outside = (sample.data < bounds[0]) | (sample.data > bounds[1])
            if sample.weights is not None:
                outside &= sample.weights > 0
            if outside.any():
                value = sample.data[outside.argmax()]
                raise ValueError(f"y must lie within the bounds {bounds}, but {value} is outside")
        return sample


def result_of(
    options: _FitOptions,
    row: Array,
    trace: Array,
    doubted: tuple[str, ...],
    sample: Sample,
    name: str | None,
) -> StableFit:
    """The result with this row of the core's figures."""
    figures = row.tolist()
    # The frozen class's own constructor would take a tenth of a small fit's time.
    result = object.__new__(StableFit)
    vars(result).update(
        name=name,
        columns=None,
        method=options["method"],
        dist=_law_of(figures, options["param"]),
        loglik=figures[batches.LOGLIK],
        n_free=int(figures[batches.N_FREE]),
        converged=bool(figures[batches.CONVERGED]),
        trace=read_only(trace),
        doubts=doubted,
        error=None,
        _standard_errors=row[batches.STDERR],
        _correlation=row[batches.CORRELATION],
        _reasons=doubts.reasons(int(figures[batches.REASONS])),
        data=sample.data,
        weights=sample.weights,
        bounds=options["bounds"],
        left_out=int(figures[batches.LEFT_OUT]),
        _pinned=tuple(options["pinned"]),
        _max_iter=options["max_iter"],
        _tol=options["tol"],
    )
    return result


def _law_of(figures: list[float], param: int) -> Stable:
    alpha, beta, loc, scale = figures[batches.LAW]
    return Stable(alpha, beta, loc=loc, scale=scale, param=param)


def _checked_bounds(bounds: Any, method: str) -> tuple[float, float]:
    if method != "ml":
        raise ValueError(f"bounds needs method='ml', got method={method!r}")
    try:
        a, b = bounds
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (a, b), got {reprlib.repr(bounds)}") from None
    return checks.interval(a, b, ("bounds[0]", "bounds[1]"))
