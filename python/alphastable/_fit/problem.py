"""A model with its data: what a `fit_` function makes of its arguments, alone or in a batch."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import samples
from alphastable._base.arrays import read_only
from alphastable._base.types import Array
from alphastable._fit import core, doubts, families, recording
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.result.base import FitResult

_Result = TypeVar("_Result", bound=FitResult)
_Function = TypeVar("_Function", bound=Callable[..., Any])

# The arguments of a `fit_` function, by name.
Options = Mapping[str, Any]
# Takes a sample, and a name for it or None, to its problem.
Reader = Callable[[Any, Any], "Problem[Any]"]

# The problem of each `fit_` function.
PROBLEMS: dict[Callable[..., Any], type[Problem[Any]]] = {}


@dataclass(slots=True)
class Problem(Generic[_Result]):
    """`fields` are those of the result that the fit does not change, such as its name.

    The data may have missing values until `ready` has seen them. `nan_policy` is None where the
    function has no such option.
    """

    model: Model
    data: Data
    fields: dict[str, Any]
    nan_policy: str | None = None

    RESULT: ClassVar[type[FitResult]]
    # What messages call the sample.
    SAMPLE: ClassVar[str] = "y"
    # The options that only batches have, with their defaults.
    BATCH_OPTIONS: ClassVar[dict[str, Any]] = {}

    @classmethod
    def reader(cls, given: Options) -> Reader:
        """Check the options once, for any number of samples."""
        raise NotImplementedError

    @classmethod
    def serves(cls, function: _Function) -> _Function:
        PROBLEMS[function] = cls
        return function

    @classmethod
    def fit(cls, given: Options, sample: Any) -> _Result:
        result: _Result = cls.reader(given)(sample, given["name"]).ready().solve()
        return result

    @classmethod
    def takes_tables(cls, given: Options) -> bool:
        """Whether a sample is a table, and not one series."""
        return False

    def is_one_call(self) -> bool:
        """Whether `solve` is one call to the core, which can then fit a whole batch."""
        return True

    def shared(self) -> Self | None:
        """The form in which the core can fit spans of the rows, if each is then its `window`."""
        return self if self.is_one_call() else None

    def ready(self) -> Self:
        """Without missing values; or else raise what is wrong with the data."""
        problem, y = self, self.data.y
        if np.count_nonzero(np.isfinite(y)) < y.size:
            samples.require_usable(self.SAMPLE, y, self.nan_policy)
            problem = replace(self, data=self.data.rows(~np.isnan(y)))
        recording.check_bounds(problem.data)
        return problem

    def window(self, rows: slice) -> Self:
        """The problem of these rows alone."""
        return replace(self, data=self.data.rows(rows))

    def solve(self) -> _Result:
        """The fit of a problem that is ready. It warns of nothing."""
        record = self.run()
        return self.result(record, 0, record.traces, self.worded(record.doubts.get(0, ())))

    def run(self) -> Record:
        try:
            return core.fit(self.model, self.data)
        except _native.ColumnError as error:
            raise self.column_error(*error.args) from None

    def column_error(self, *fault: Any) -> ValueError:
        """The core knows a column only by its position."""
        return doubts.column_error(self.fields.get("columns"), *fault)

    def worded(self, found: Any) -> tuple[str, ...]:
        return doubts.worded(found, self.model["kind"], self.fields.get("columns")) if found else ()

    def parameter_names(self) -> tuple[str, ...]:
        """The keys of `params`, for a fit that failed."""
        return families.FAMILIES[self.model["law"]].names

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        """The fields that not every result has, and that depend on the data or the fit."""
        return {}

    def result(self, record: Record, i: int, trace: Array, doubted: tuple[str, ...]) -> _Result:
        """That of row `i`."""
        kind, model, parameters = self.RESULT, self.model, record.parameters[i]
        errors, correlation, reasons = record.stderr[i], record.correlation[i], record.reasons[i]
        if math.isnan(parameters.item(-1)):
            # Another fit of the batch has more parameters.
            size = np.count_nonzero(~np.isnan(parameters))
            parameters, errors, reasons = parameters[:size], errors[:size], reasons[:size]
            correlation = correlation[: size * size]
        if (order := kind._order(model, parameters.size)) is not None:
            errors, reasons = errors[order], reasons[order]
            if correlation.size:
                correlation = correlation.reshape(order.size, -1)[np.ix_(order, order)].ravel()
        dist = kind._dist_of(model, self.data, parameters)
        # The frozen class's own constructor would take a tenth of a small fit's time.
        result: Any = object.__new__(kind)
        state = vars(result)
        state.update(
            self.fields,
            method=model["method"],
            dist=dist,
            loglik=record.loglik.item(i),
            n_free=record.n_free.item(i),
            converged=record.converged.item(i),
            trace=read_only(trace),
            doubts=doubted,
            _standard_errors=errors.copy(),
            _correlation=correlation.copy(),
            _reasons=doubts.reasons(reasons.tobytes(), model["law"]),
            _pins=tuple(model["pins"]),
            _max_iter=model["max_iter"],
            _tol=model["tol"],
            data=self.data.y,
        )
        state.update(self.own_fields(dist, record, i))
        return result  # type: ignore[no-any-return]
