"""Fitting a process to one path."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, labels, samples, tables
from alphastable._base import times as calendar
from alphastable._base.arrays import private_copy, read_only
from alphastable._base.types import Array, ArrayLike
from alphastable._fit import confined, core, families
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.dependence import Wording
from alphastable._laws.processes import LevyMotion, OrnsteinUhlenbeck
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture, Residuals

_Process = LevyMotion[Stable] | OrnsteinUhlenbeck


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProcessFit(FitResult):
    """The result of `fit_process`, with `params` alpha, beta, loc, scale and, for "ou", rate.

    All but the rate are those of `dist.law`, the law of the motion over one unit of time.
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

    _SEQUENTIAL = True
    _RANGES: ClassVar[Mapping[str, families.Range]] = {"rate": families.Range(checks.POSITIVE, 0)}

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name. `loc` is in the form `dist.law.param`."""
        params = families.of(self.dist.law).params(self.dist.law)
        if isinstance(self.dist, OrnsteinUhlenbeck):
            params["rate"] = self.dist.rate
        return params

    @property
    def nobs(self) -> float:
        """The number of transitions, which is one less than that of the values."""
        return len(self.data) - 1

    @property
    def resid(self) -> Array:
        """The standardised transitions: by the model, draws of `Stable(alpha, beta)`.

        Those of a tempered law have rates that depend on the length of the step.
        """
        laws, _ = families.standard(self._laws)
        with np.errstate(over="ignore"):
            standardised: Array = (self.data[1:] - laws.loc) / laws.scale
        return standardised

    @cached_property
    def _laws(self) -> Stable:
        """The law of each value after the first, given the one before."""
        if isinstance(self.dist, OrnsteinUhlenbeck):
            return self.dist.transition(self.data[:-1], np.diff(self.times))
        return self.dist.increment(np.diff(self.times)) + self.data[:-1]

    def _model_of(self) -> Model:
        kind = "ou" if isinstance(self.dist, OrnsteinUhlenbeck) else "levy"
        return core.model(kind, **families.described(self.dist.law))

    @cached_property
    def _data(self) -> Data:
        return Data(self.data, x=self.times)

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        family, values = families.FAMILIES[model["law"]], parameters.tolist()
        if model["kind"] == "ou":
            return OrnsteinUhlenbeck(family.law(values[:-1], model["param"]), values[-1])
        return LevyMotion(family.law(values, model["param"]))

    def _draws(self, dist: Any, data: Data, count: int, rng: np.random.Generator) -> Array:
        paths: Array = dist.paths(data.x, count, self.data[0], rng=rng)
        return paths

    def _innovations(self) -> Array:
        return self.resid

    def _wording(self) -> Wording:
        memory = "The process has more memory than this model: try fit_arma."
        return Wording("residuals", memory, memory, "Try fit_garch on the increments.")

    def _title(self) -> str:
        reverts = isinstance(self.dist, OrnsteinUhlenbeck)
        kind = "{} Ornstein-Uhlenbeck process" if reverts else "{} Levy motion"
        return f"{families.title(self.dist.law, kind)}, {self._by_method()}"

    def _notes(self) -> list[str]:
        unit = "day" if self._dated else "unit of time"
        notes = [f"The observations are transitions. loc and scale are for one {unit}."]
        if isinstance(self.dist, OrnsteinUhlenbeck):
            units = "days" if self._dated else "units of time"
            notes.append(f"A shock halves in {math.log(2) / self.dist.rate:.4g} {units}.")
        return notes

    def _form(self) -> int | None:
        return families.form(self.dist.law)

    def _picture(self) -> Picture:
        laws, standard = families.standard(self._laws)
        whole = super()._picture()._replace(law=laws, data=self.data[1:])
        with np.errstate(over="ignore"):
            moved = confined.pictured(whole, laws, standard, None)
        residuals = moved._replace(name="standardised residual")
        return whole._replace(residuals=Residuals(residuals, laws.loc, laws.scale))

    def _check(self) -> None:
        if not isinstance(self.dist, LevyMotion | OrnsteinUhlenbeck):
            raise TypeError("dist must be a process of a univariate law")
        super()._check()
        times, _ = calendar.grid("times", self.times)
        checks.agree(times=times.shape == self.data.shape and self.nobs and self.resid.size)


class ProcessProblem(Problem[ProcessFit]):
    RESULT = ProcessFit
    SAMPLE = "values"

    @classmethod
    def reader(cls, given: Options) -> Reader:
        kind, rate = checks.choice("process", given["process"], ("levy", "ou")), given["rate"]
        law = families.chosen(given, "process='ou'" if kind == "ou" else None)
        if kind == "ou":
            law["pins"] += [rate if rate is None else checks.number("rate", rate, checks.POSITIVE)]
        elif rate is not None:
            raise ValueError(f"rate does not apply to process={kind!r}, which does not revert")
        limits = {"max_iter": given["max_iter"], "tol": given["tol"]}
        model = core.model(kind, **law, **limits)
        nan_policy = checks.choice("nan_policy", given["nan_policy"], samples.NAN_POLICIES)

        def read(values: Any, name: Any) -> Problem[Any]:
            path, times = samples.one_series(values, "values"), given["times"]
            times = calendar.dated_rows(values) if times is None else times
            grid, dated = calendar.grid("times", np.arange(path.size) if times is None else times)
            if grid.size != path.size:
                raise ValueError(f"times has {grid.size} entries, but values has {path.size}")
            order = labels.order("values", tables.row_labels(values), tables.row_labels(times))
            data = Data(private_copy(path if order is None else path[order]), x=private_copy(grid))
            fields = {"name": samples.name_of(values, name), "_dated": dated}
            return cls(model, data, fields, nan_policy)

        return read

    def window(self, rows: slice) -> Self:
        """Whole times that count from the first value count from the window's first."""
        data, times = self.data.rows(rows), self.data.x
        assert times is not None
        shift = times[rows.start] if times[0] == 0 and not np.any(times[rows] % 1) else 0.0
        return replace(self, data=data._replace(x=read_only(times[rows] - shift)))

    def parameter_names(self) -> tuple[str, ...]:
        names = super().parameter_names()
        return (*names, "rate") if self.model["kind"] == "ou" else names

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        return {"times": self.data.x}


@ProcessProblem.serves
def fit_process(
    values: ArrayLike,
    times: ArrayLike | None = None,
    process: str = "levy",
    *,
    law: str = "stable",
    alpha: float | None = None,
    beta: float | None = None,
    left: float | None = None,
    right: float | None = None,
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
        law: "stable", or for "levy" also "tempered".
        alpha: A value pins alpha.
        beta: A value pins beta.
        left: A value pins the lower tail's rate, in a tempered law.
        right: A value pins the upper tail's.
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
    return ProcessProblem.fit(locals(), values)._warn()
