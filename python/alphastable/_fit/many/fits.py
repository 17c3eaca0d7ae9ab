"""The core's record of many samples, which become results only when they are asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from alphastable._base import checks
from alphastable._base.types import AnyArray, Array
from alphastable._fit import core
from alphastable._fit.core import Record
from alphastable._fit.problem import Problem
from alphastable._fit.result import fields
from alphastable._fit.result.base import FitResult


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
    _keys: tuple[str, ...] = (*checks.PARAMETERS,)

    _READERS = {"keys": fields.several(fields.of_type(str))}  # noqa: RUF012

    @classmethod
    def _of(cls, problem: Problem[Any], error: str) -> FailedFit:
        keys, name, method = (
            problem.parameter_names(),
            problem.fields["name"],
            problem.model["method"],
        )
        errors = np.full(len(keys), np.nan)
        return cls(name=name, method=method, error=error, _keys=keys, _standard_errors=errors)

    @property
    def params(self) -> dict[str, Any]:
        """NaN for every parameter."""
        return dict.fromkeys(self._keys, math.nan)

    def _title(self) -> str:
        return f"No fit {self._by_method()}"

    def _model_of(self) -> core.Model:
        raise ValueError(f"there is no fit to test: {self.error}")

    def _pinnable(self) -> Sequence[str]:
        return []

    def _check(self) -> None:
        checks.instance("dist", self.dist, type(None))
        checks.instance("error", self.error, str)
        super()._check()


class Spans(Sequence[Problem[Any]]):
    """Problems that are spans of the rows of one, and may overlap."""

    def __init__(self, whole: Problem[Any], spans: AnyArray) -> None:
        self.whole, self.spans = whole, spans

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Spans(self.whole, self.spans[index])
        return self.whole.window(slice(*self.spans[index].tolist()))


class Fits(Sequence[FitResult]):
    """The results of some problems, from a record whose doubts are in words."""

    def __init__(self, problems: Sequence[Problem[Any]], record: Record) -> None:
        self.problems, self.record = problems, record
        self._traces = core.spans_of(record.n_iter)

    def __len__(self) -> int:
        return len(self.problems)

    @overload
    def __getitem__(self, index: int) -> FitResult: ...
    @overload
    def __getitem__(self, index: slice) -> Fits: ...
    def __getitem__(self, index: int | slice) -> FitResult | Fits:
        if isinstance(index, slice):
            return Fits(self.problems[index], self.record.some(index))
        index, record = range(len(self))[index], self.record
        problem: Problem[FitResult] = self.problems[index]
        if index in record.errors:
            return FailedFit._of(problem, record.errors[index])
        trace = record.traces[slice(*self._traces[index].tolist())].copy()
        return problem.ready().result(record, index, trace, record.doubts.get(index, ()))

    def names(self) -> list[str | None]:
        if isinstance(self.problems, Spans):
            return [self.problems.whole.fields["name"]] * len(self)
        return [problem.fields["name"] for problem in self.problems]
