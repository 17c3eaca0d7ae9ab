"""Fitting a process to one path."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels, samples, tables
from alphastable._base import times as calendar
from alphastable._base.arrays import flat, private_copy, read_only
from alphastable._base.types import Array, ArrayLike, Seed
from alphastable._base.value import Value
from alphastable._fit import conversions
from alphastable._fit.result.model import ModelFit, Pins
from alphastable._fit.result.tests import Distances
from alphastable._laws.processes import LevyMotion, OrnsteinUhlenbeck
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture, Residuals

_Process = LevyMotion[Stable] | OrnsteinUhlenbeck


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProcessFit(ModelFit):
    """The result of `fit_process`, with `params` alpha, beta, loc, scale and, for "ou", rate.

    The first four are those of `dist.law`, the law of the motion over one unit of time.
    `nobs` counts the transitions, and `gof` and the bootstrap draw paths from the first value.

    Attributes:
        dist: The fitted `LevyMotion` or `OrnsteinUhlenbeck`.
        data: The values of the path.
        times: Their times, as numbers; for dates, the days since the first.

    Examples:
        >>> x = OrnsteinUhlenbeck(Stable(1.5), 0.2).paths(range(2000), None, rng=0)
        >>> result = fit_process(x, process="ou")
        >>> low, high = result.conf_int()["rate"]
        >>> print(low < 0.2 < high, result.lr_test(rate=0.1).pvalue < 1e-9)
        True True
    """

    dist: _Process
    times: Array
    _dated: bool
    _max_iter: int
    _tol: float

    _LAW = Value

    def __post_init__(self) -> None:
        super().__post_init__()
        read_only(self.times)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name. `loc` is in the form `dist.law.param`."""
        params = dict(zip(checks.PARAMETERS, self.dist.law._law, strict=False))
        if isinstance(self.dist, OrnsteinUhlenbeck):
            params["rate"] = self.dist.rate
        return params

    @property
    def nobs(self) -> float:
        """The number of transitions, which is one less than that of the values."""
        return len(self.data) - 1

    @property
    def resid(self) -> Array:
        """The standardised transitions: by the model, draws of `Stable(alpha, beta)`."""
        laws = self._laws.to_param(0)
        with np.errstate(over="ignore"):
            standardised: Array = (self.data[1:] - laws.loc) / laws.scale
        return standardised

    @cached_property
    def _laws(self) -> Stable:
        return _transitions(self.dist, self.data, self.times)

    def _path(self, sample: Array | None, pins: Pins) -> tuple[Array, Array, Pins, int]:
        values = self.data if sample is None else sample
        return flat(values), flat(self.times), pins, self.dist.law.param

    def _refit(self, sample: Array | None, pins: Pins) -> Any:
        return _native.fit_process(self._path(sample, pins), self._max_iter, self._tol)

    def _sampler(self, estimates: Array) -> tuple[Any, tuple[int, ...]]:
        process = _process(estimates.tolist(), self.dist.law.param)
        return _Paths(process, self.times, self.data[0]), self.data.shape

    def _measured(self, sample: Array | None, estimates: Array) -> Distances:
        values, param = self.data if sample is None else sample, self.dist.law.param
        laws = _transitions(_process(estimates.tolist(), param), values, self.times)
        alpha, beta, loc, scale = (flat(np.asarray(p)) for p in laws._law[:4])
        observed = flat(values[1:]), None, None
        return Distances(
            *_native.observed_distances(observed, None, (alpha, beta, loc, scale, param))
        )

    @cached_property
    def _distances(self) -> Distances:
        return self._measured(None, self._flat())

    def _profile_ends(self, count: int, critical: float) -> Any:
        estimates = self._flat().tolist(), self._standard_errors.tolist()
        return _native.process_intervals(self._path(None, list(self._pins)), *estimates, critical)

    def _innovations(self) -> Array:
        return self.resid

    def _title(self) -> str:
        reverts, param = isinstance(self.dist, OrnsteinUhlenbeck), self.dist.law.param
        kind = "Stable Ornstein-Uhlenbeck process" if reverts else "Stable Levy motion"
        return f"{kind} in S{param} (param={param}), {self._by_method()}"

    def _notes(self) -> list[str]:
        unit = "day" if self._dated else "unit of time"
        notes = [f"The observations are transitions. loc and scale are for one {unit}."]
        if isinstance(self.dist, OrnsteinUhlenbeck):
            units = "days" if self._dated else "units of time"
            notes.append(f"A shock halves in {math.log(2) / self.dist.rate:.4g} {units}.")
        return [*notes, "The intervals are from the profile likelihood."]

    def _headline(self) -> dict[str, Any]:
        return {"param": self.dist.law.param, **super()._headline()}

    def _picture(self) -> Picture:
        laws = self._laws.to_param(0)
        residuals = Picture(
            "", "standardised residual", None, Stable(laws.alpha, laws.beta), self.resid
        )
        whole = super()._picture()._replace(law=laws, data=self.data[1:])
        return whole._replace(residuals=Residuals(residuals, laws.loc, laws.scale))

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        dist = fields["dist"]
        if not (isinstance(dist, LevyMotion | OrnsteinUhlenbeck) and isinstance(dist.law, Stable)):
            raise TypeError("dist must be a process of a univariate law")
        return super()._arguments(fields)

    def _check_shapes(self) -> None:
        super()._check_shapes()
        if calendar.grid("times", self.times)[0].shape != self.data.shape or self.nobs < 1:
            raise ValueError("the size of times does not agree with data")
        _transitions(self.dist, self.data, self.times)


class _Paths(NamedTuple):
    """Paths like that of a fit, as the bootstrap draws its samples."""

    process: _Process
    times: Array
    start: float

    def rvs(self, size: tuple[int, int], *, rng: Seed) -> Array:
        return self.process.paths(self.times, size[0], self.start, rng=rng)


def _process(estimates: list[float], param: int) -> _Process:
    alpha, beta, loc, scale, *rate = estimates
    law = Stable(alpha, beta, loc=loc, scale=scale, param=param)
    return OrnsteinUhlenbeck(law, rate[0]) if rate else LevyMotion(law)


def _transitions(process: _Process, values: Array, times: Array) -> Stable:
    """The law of each value after the first, given the one before."""
    if isinstance(process, OrnsteinUhlenbeck):
        return process.transition(values[:-1], np.diff(times))
    return process.increment(np.diff(times)) + values[:-1]


def fit_process(
    values: ArrayLike,
    times: ArrayLike | None = None,
    process: str = "levy",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    loc: float | None = None,
    scale: float | None = None,
    rate: float | None = None,
    param: int = 0,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> ProcessFit:
    """Fit a process to one path, by the exact likelihood of its transitions given the first value.

    Args:
        values: The path: levels, such as log prices, and not their changes.
        times: Increasing numbers, or dates, which count in days. By default, the index of a
            pandas series if that holds dates or durations, and else 0, 1, 2 and so on.
        process: "levy" for `LevyMotion`, or "ou" for `OrnsteinUhlenbeck`.
        alpha: A value pins alpha.
        beta: A value pins beta.
        loc: A value pins the loc of the motion over one unit of time.
        scale: A value pins its scale.
        rate: A value pins the rate of "ou".
        param: The form of `loc`.
        nan_policy: "raise", or "omit" to step over missing values, which lengthens those gaps.
        max_iter: The most iterations; by default 200.
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of the series.

    A doubtful result comes with a `ConvergenceWarning` or a `FitWarning`, as for a path that does
    not revert at all, or forgets each value before the next.

    Examples:
        >>> import numpy as np
        >>> times = np.random.default_rng(0).exponential(size=5000).cumsum()
        >>> x = OrnsteinUhlenbeck(Stable(1.5, scale=2), rate=0.3).paths(times, None, rng=0)
        >>> print("{alpha:.1f} {scale:.1f} {rate:.1f}".format(**fit_process(x, times, "ou").params))
        1.5 2.0 0.3
    """
    given = zip(checks.PARAMETERS, (alpha, beta, loc, scale), strict=True)
    pins = [None if pin is None else checks.parameter(key, pin) for key, pin in given]
    if checks.choice("process", process, ("levy", "ou")) == "ou":
        pins.append(None if rate is None else checks.number("rate", rate, checks.POSITIVE))
    elif rate is not None:
        raise ValueError(f"rate does not apply to process={process!r}, which does not revert")
    param, limits = checks.form(param), conversions.iteration_limits("ml", None, max_iter, tol)
    path, grid, dated = _observed(
        values, times, checks.choice("nan_policy", nan_policy, samples.NAN_POLICIES)
    )
    raw = _native.fit_process((path, grid, pins, param), *limits)
    return ProcessFit(
        name=samples.name_of(values, name),
        method="ml",
        dist=_process(raw["parameters"], param),
        n_free=raw["n_free"],
        **conversions.run_fields(raw),
        **conversions.error_fields(raw),
        data=path,
        times=grid,
        _pins=tuple(pins),
        _dated=dated,
        _max_iter=limits[0],
        _tol=limits[1],
    )._warn()


def _observed(values: Any, times: Any, nan_policy: str) -> tuple[Array, Array, bool]:
    """The finite values and their times, and whether those are days."""
    given, rows = samples.one_series(values, "values"), tables.row_labels(values)
    if times is None:
        times = calendar.dated_rows(values)
    grid, dated = calendar.grid("times", np.arange(given.size) if times is None else times)
    if grid.size != given.size:
        raise ValueError(f"times has {grid.size} entries, but values has {given.size}")
    if (order := labels.order("values", rows, tables.row_labels(times))) is not None:
        given = given[order]
    path = samples.univariate(given, None, nan_policy, "values").data
    return path, private_copy(grid[~np.isnan(given)]), dated
