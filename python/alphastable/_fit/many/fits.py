"""The core's figures for many samples, which become results only when they are asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import read_only
from alphastable._base.types import AnyArray, Array
from alphastable._fit import batches, recording
from alphastable._fit.batches import Job, Outcomes
from alphastable._fit.result.shape import FitResult
from alphastable._fit.stable import result_of

if TYPE_CHECKING:
    from alphastable_rs._native import _FitOptions


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailedFit(FitResult):
    """Stands in `FitResults` for a series or a window that could not be fitted; `error` says why.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=FitWarning):
        ...     good, bad = fit_many([datasets.galaxy(), [1.0] * 50])
        >>> good.error, bad.converged, "constant" in bad.error
        (None, False, True)
    """

    dist: None = None
    converged: bool = False
    _standard_errors: Array = field(default_factory=lambda: np.full(4, np.nan))

    _LAW = type(None)

    @property
    def params(self) -> dict[str, Any]:
        """NaN for every parameter."""
        return dict.fromkeys(checks.PARAMETERS, math.nan)

    def _title(self) -> str:
        return f"No fit {self._by_method()}"

    def _simulable(self) -> tuple[Any, tuple[int, ...]]:
        raise ValueError(f"there is no fit to test: {self.error}")


class Fits(Sequence[FitResult]):
    """The results of a job. `names` has one for each sample, or one for all."""

    def __init__(
        self, job: Job, options: _FitOptions, outcomes: Outcomes, names: Sequence[str | None]
    ) -> None:
        self.job, self.options, self.outcomes, self.names = job, options, outcomes, names
        self._ends = np.cumsum(_counts(outcomes.figures[:, batches.N_ITER]))

    def __len__(self) -> int:
        return len(self._ends)

    @overload
    def __getitem__(self, index: int) -> FitResult: ...
    @overload
    def __getitem__(self, index: slice) -> Fits: ...
    def __getitem__(self, index: int | slice) -> FitResult | Fits:
        if isinstance(index, slice):
            return self._some(index)
        index = range(len(self))[index]
        figures, _, doubts, errors = self.outcomes
        name = self.names[min(index, len(self.names) - 1)]
        if index in errors:
            return FailedFit(name=name, method=self.options["method"], error=errors[index])
        data, weights, rules = self.job.part(index, index + 1).observed()
        weights = None if weights is None else read_only(weights.copy())
        sample = recording.observed(data, weights, rules, "omit")
        row, trace = figures[index].copy(), self._trace(index).copy()
        return result_of(self.options, row, trace, doubts.get(index, ()), sample, name)

    def _trace(self, index: int) -> Array:
        return self.outcomes.traces[self._ends[index - 1] if index else 0 : self._ends[index]]

    def _some(self, part: slice) -> Fits:
        figures, traces, doubts, errors = self.outcomes
        chosen = range(len(self))[part]
        lengths = np.diff(self._ends, prepend=0)[part]
        shifts = np.repeat(self._ends[part] - np.cumsum(lengths), lengths)
        outcomes = Outcomes(
            figures[part],
            traces[np.arange(shifts.size) + shifts],
            {chosen.index(i): own for i, own in doubts.items() if i in chosen},
            {chosen.index(i): error for i, error in errors.items() if i in chosen},
        )
        names = self.names[part] if len(self.names) > 1 else self.names
        return Fits(self.job._replace(spans=self.job.spans[part]), self.options, outcomes, names)


@dataclass
class Columns:
    """What many results have in a table: the core's figures, and what is not a number."""

    figures: Array
    param: AnyArray
    doubts: dict[int, tuple[str, ...]]
    errors: dict[int, str]

    @classmethod
    def of(cls, results: Sequence[FitResult]) -> Columns:
        if isinstance(results, Fits):
            figures, _, doubts, errors = results.outcomes
            return cls(figures, np.full(len(figures), results.options["param"]), doubts, errors)
        figures = np.full((len(results), batches.WIDTH), np.nan)
        for row, r in zip(figures, results, strict=True):
            row[batches.LAW], row[batches.STDERR] = [*r.params.values()], r._standard_errors
            row[batches.LOGLIK : batches.LEFT_OUT] = (
                r.loglik,
                r.nobs,
                r.converged,
                r.n_iter,
                r.n_free,
            )
        return cls(
            figures,
            np.array([getattr(r.dist, "param", 0) for r in results], dtype=int),
            {i: r.doubts for i, r in enumerate(results) if r.doubts},
            {i: r.error for i, r in enumerate(results) if r.error is not None},
        )

    def converged(self) -> AnyArray:
        flags: AnyArray = self.figures[:, batches.CONVERGED] == 1
        return flags

    def by_name(self) -> dict[str, AnyArray]:
        figures = self.figures
        loglik, nobs, n_free = (
            figures[:, j] for j in (batches.LOGLIK, batches.NOBS, batches.N_FREE)
        )
        error, doubts = np.full(len(figures), None), np.full(len(figures), "", dtype=object)
        error[list(self.errors)] = list(self.errors.values())
        doubts[list(self.doubts)] = ["; ".join(own) for own in self.doubts.values()]
        countable = not np.any((nobs % 1 > 0) | (nobs >= 2**53))
        with np.errstate(divide="ignore", invalid="ignore"):
            bic = n_free * np.log(nobs) - 2 * loglik
        return {
            **dict(zip(checks.PARAMETERS, figures[:, batches.LAW].T, strict=True)),
            "param": self.param + 0 * figures[:, 0]
            if self.errors
            else self.param,  # NaN without a fit
            **{
                f"{name}_stderr": column
                for name, column in zip(
                    checks.PARAMETERS, figures[:, batches.STDERR].T, strict=True
                )
            },
            "loglik": loglik,
            "aic": 2 * n_free - 2 * loglik,
            "bic": bic,
            "nobs": _counts(nobs) if countable else np.nan_to_num(nobs),
            "converged": self.converged(),
            "n_iter": _counts(figures[:, batches.N_ITER]),
            "error": error,
            "doubts": doubts,
        }


def _counts(figures: Array) -> AnyArray:
    """Whole numbers, which are 0 for a fit that failed."""
    return np.nan_to_num(figures).astype(np.int64)
