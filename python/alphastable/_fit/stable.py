"""Fitting one stable law."""

from __future__ import annotations

import inspect
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, tables
from alphastable._base.arrays import read_only
from alphastable._base.samples import NAN_POLICIES, by_row, checked_weights, name_of
from alphastable._base.types import Array, ArrayLike, Seed
from alphastable._fit import batches, conversions, doubts, recording
from alphastable._fit.batches import Job
from alphastable._fit.recording import Observed, Recording
from alphastable._fit.result import intervals, simulation
from alphastable._fit.result.shape import FitResult, left_out_notes
from alphastable._fit.result.tests import Distances, LikelihoodRatio
from alphastable._laws.stable import Stable
from alphastable._laws.univariate import Truncated
from alphastable._report.picture import Picture

if TYPE_CHECKING:
    from alphastable_rs._native import _FitOptions

_LIKELIHOOD_METHODS = ("ml", "em")
_METHODS = (*_LIKELIHOOD_METHODS, "quantile", "cf", "ustat")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StableFit(FitResult):
    """The result of `fit`, with `params` alpha, beta, loc and scale.

    Attributes:
        dist: The fitted law. For a truncated sample, it is the law before truncation;
            `truncated` is the law after it.
        weights: The frequency weights of `data`, or None.
        bounds: The interval to which the sample was truncated, or None.
        censored: The limits (low, high) at which it was censored, or None.
        resolution: The step to which it was rounded, or None.
        left_out: The number of terms of a U-statistic that were left out for being zero.

    Examples:
        >>> result = fit(datasets.guinea_pigs(), beta=0)
        >>> print("{alpha:.2f} {loc:.0f} {scale:.0f}".format(**result.params))
        1.60 157 56
    """

    dist: Stable
    weights: Array | None
    bounds: tuple[float, float] | None
    censored: tuple[Any, Any] | None = None
    resolution: Any = None
    left_out: int
    _pinned: tuple[float | None, ...]
    _max_iter: int
    _tol: float

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, in the form `dist.param`."""
        return dict(zip(checks.PARAMETERS, self.dist._law, strict=False))

    @property
    def truncated(self) -> Stable | Truncated[Stable]:
        """The law of a value that can be seen: `dist` within `bounds`, or all of it without any.

        Take quantiles and shortfalls from this, since `dist` may lie mostly outside the data.
        """
        return self._observed(self.dist)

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
        row, *_ = _native.fit(self._sample.native(), held)

        def statistics(samples: Array) -> Array:
            job = self._job(samples)
            wide, narrow = (batches.fit_batch(job, options).figures for options in (free, held))
            return 2 * (wide - narrow)[:, [batches.LOGLIK]]

        def simulated() -> Array:
            null = self._observed(_law_of(row.tolist(), self.dist.param))
            return simulation.simulate(null, self._simulable()[1], statistics, n_boot, rng)

        gains = self.loglik - float(row[batches.LOGLIK]), self.n_free - int(row[batches.N_FREE])
        return LikelihoodRatio._of(*gains, pins, self.params, simulated)

    lr_test.__doc__ = FitResult.lr_test.__doc__

    def _title(self) -> str:
        return f"Stable law in S{self.dist.param} (param={self.dist.param}), {self._by_method()}"

    def _notes(self) -> list[str]:
        notes = left_out_notes(self.left_out) + recording.notes(self._sample, self.bounds)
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
        Recording(self.censored, self.resolution).rules(self.data)

    @cached_property
    def _sample(self) -> Observed:
        rules = Recording(self.censored, self.resolution).rules(self.data)
        return Observed(self.data, self.weights, rules)

    def _job(self, samples: Array) -> Job:
        """Simulated samples, a row each, as they would have been recorded."""
        data, _, rules = self._sample.alike(samples)
        return Job.of_rows(data.reshape(samples.shape))._replace(rules=rules)

    def _picture(self) -> Picture:
        picture = super()._picture()._replace(law=self.truncated, weights=self.weights)
        return picture._replace(censored=self.censored, resolution=self.resolution)

    def _observed(self, law: Stable) -> Stable | Truncated[Stable]:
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
                    self._sample.native(), self._options(), *estimate
                )
        return ends[:, 0], ends[:, 1]

    @cached_property
    def _distances(self) -> Distances:
        try:
            sample = self._sample.native()
            return Distances(*_native.stable_distances(sample, self.dist._law, self.bounds))
        except ValueError:
            # A fit that went astray can leave no probability between the bounds.
            return Distances()

    def _simulable(self) -> tuple[Any, tuple[int, ...]]:
        return self.truncated, self._sample.repeats().shape

    def _estimates(self, samples: Array) -> Array:
        return batches.fit_batch(self._job(samples), self._options()).figures[:, batches.LAW]

    def _statistics(self, samples: Array) -> Array:
        statistics = np.empty((len(samples), 2))
        batches.fit_batch(self._job(samples), self._options(), statistics)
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
    censored: tuple[Any, Any] | None = None,
    resolution: ArrayLike | None = None,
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
        censored: Limits (low, high): a value at or past one is known only to lie there. Each is a
            number, None for no limit, or an array with one for each value; "ml" only.
        resolution: The step to which the values were rounded, or an array of steps, in which 0
            marks an exact value. With `weights` this fits a table of classes; "ml" only.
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
        censored=censored,
        resolution=resolution,
        nan_policy=nan_policy,
        max_iter=max_iter,
        tol=tol,
    )
    sample = plan.sample(y)
    row, trace, found = _native.fit(sample.native(), plan.options)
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
        for name in ("bounds", "censored", "resolution"):
            if method != "ml" and given[name] is not None:
                raise ValueError(f"{name} needs method='ml', got method={method!r}")
        max_iter, tol = conversions.iteration_limits(method, start, given["max_iter"], given["tol"])
        self.options: _FitOptions = {
            "method": method,
            "pinned": pinned,
            "param": checks.form(given["param"]),
            "start": None if start is None else conversions.stable_start(start),
            "bounds": None if bounds is None else checks.bounds(bounds),
            "max_iter": max_iter,
            "tol": tol,
        }
        self.weights = checked_weights(given["weights"])
        self.weight_rows = tables.row_labels(given["weights"])
        self.nan_policy = checks.choice("nan_policy", given["nan_policy"], NAN_POLICIES)
        self.recording = Recording(given["censored"], given["resolution"])

    def sample(self, y: Any) -> Observed:
        weights = by_row("weights", self.weights, self.weight_rows, y)
        return self.checked(y, weights, self.recording.rules(y))

    def checked(self, y: Any, weights: Array | None, rules: Array | None) -> Observed:
        sample = recording.observed(y, weights, rules, self.nan_policy)
        recording.check_bounds(sample, self.options["bounds"])
        return sample


def result_of(
    options: _FitOptions,
    row: Array,
    trace: Array,
    doubted: tuple[str, ...],
    sample: Observed,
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
        **recording.fields(sample.rules),
        left_out=int(figures[batches.LEFT_OUT]),
        _pinned=tuple(options["pinned"]),
        _max_iter=options["max_iter"],
        _tol=options["tol"],
    )
    return result


def _law_of(figures: list[float], param: int) -> Stable:
    alpha, beta, loc, scale = figures[batches.LAW]
    return Stable(alpha, beta, loc=loc, scale=scale, param=param)
