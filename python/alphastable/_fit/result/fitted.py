"""What a result holds, how it is saved, and what each kind of result has to say of its model.

A new `fit_` function needs one module, with two small classes:

1. A subclass of `FitResult`, which gives `params`, `_title`, `_model_of`, `_dist_of` and, unless
   `dist.rvs` draws its samples, `_draws`. Fields of its own need `_READERS`, and parameters that
   are not free to take any value need `_RANGES`. The estimates have the core's order if they are
   in that of `params`, with arrays flattened; else see `_order`. A time series sets
   `_SEQUENTIAL`, and gives `_innovations` and `_forecasts`.
2. A subclass of `Problem`. Its `reader` checks the function's options (`families.chosen` and
   `core.model` do most of that) and turns a sample into the core's model and data. Of the result's
   own fields, `fields` has those that are known beforehand, and `own_fields` gives the others. Any
   that go by row, such as labels, are cut in `window`. `parameter_names` serves a failed fit.

The function has the decorator `ItsProblem.serves`, and its body is
`return ItsProblem.fit(locals(), y)._warn()`.

Pins, `lr_test`, intervals, `gof`, the summary, saving, `fit_many` and `fit_rolling` then follow.
`_fit/process.py` is an example.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, layout
from alphastable._base.arrays import allocate, read_only
from alphastable._base.types import AnyArray, Array
from alphastable._base.value import Value, hashable
from alphastable._fit import confined, core, doubts, families, recording
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.result import fields
from alphastable._report.summary import entry_label


def _nothing() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(Value, saved=False):
    """The state of a `FitResult`."""

    name: str | None = None
    columns: tuple[str, ...] | None = None
    method: str
    dist: Any
    loglik: float = math.nan
    n_free: int = 0
    converged: bool = True
    trace: Array = field(default_factory=_nothing)
    doubts: tuple[str, ...] = ()
    error: str | None = None
    # These three follow the flat layout. The last two are empty if they have nothing to say.
    _standard_errors: Array
    _correlation: Array = field(default_factory=_nothing)
    _reasons: tuple[str, ...] = ()
    # In the core's order. Past their end, all is free.
    _pins: tuple[float | None, ...] = ()
    _max_iter: int = 1
    _tol: float = core.TOL
    data: Array = field(default_factory=_nothing)

    # Whether each value depends on those before it. The last `nobs` then take weights in the core.
    _SEQUENTIAL: ClassVar[bool] = False
    _RANGES: ClassVar[Mapping[str, families.Range]] = {}
    _READERS: ClassVar[Mapping[str, fields.Reader]] = {}

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value if isinstance(value, tuple) and len(value) == 2 else (value,):
                if isinstance(array, np.ndarray):
                    read_only(array)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name."""
        raise NotImplementedError

    @property
    def stderr(self) -> dict[str, Any]:
        """Standard errors, shaped as `params`. Where one is NaN, `summary()` says why."""
        return layout.unflatten(self._standard_errors, self.params)

    @cached_property
    def cov(self) -> Array:
        """The covariance matrix of the estimates.

        Rows follow `params`, with each array flattened. Of a dispersion matrix only the upper
        triangle counts, row by row.
        """
        errors = self._standard_errors
        cov = allocate((errors.size, errors.size))
        cov[...] = self._correlation.reshape(cov.shape) if self._correlation.size else np.nan
        with np.errstate(all="ignore"):
            cov *= np.outer(errors, errors)
        return read_only(cov)

    @property
    def nobs(self) -> float:
        """The number of observations, or the sum of their weights."""
        if (weights := getattr(self, "weights", None)) is None:
            return len(self.data)
        total = float(weights.sum())
        return int(total) if total.is_integer() and total < 2**53 else total

    # What a kind of result says of its model.

    def _title(self) -> str:
        raise NotImplementedError

    def _model_of(self) -> Model:
        """The kind of model, and whatever else it has beside method, pins and limits."""
        raise NotImplementedError

    @cached_property
    def _data(self) -> Data:
        """The data as the core takes them."""
        return recording.data_of(self)

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        """The `dist` that has these parameters, in the core's order."""
        raise NotImplementedError

    def _draws(self, dist: Any, data: Data, count: int, rng: np.random.Generator) -> Array:
        """So many samples like `data`, which have no weights, were `dist` the truth."""
        draws: Array = confined.seen(dist, data.bounds).rvs((count, len(data.y)), rng=rng)
        return draws

    @classmethod
    def _order(cls, model: Model, size: int) -> AnyArray | None:
        """Where in the core's order each of the flat estimates is, if the two differ."""
        return None

    def _form(self) -> int | None:
        """`param`, if the law has forms."""
        return None

    def _entry_names(self) -> Mapping[str, Sequence[str]]:
        """For a parameter that is a vector, the names of its entries."""
        return {}

    def _pinnable(self) -> Sequence[str]:
        """The parameters that the core can hold, and so test and profile."""
        return [*self.params] if self.method in core.LIKELIHOOD_METHODS else []

    def _searches(self, held: Model) -> list[Model]:
        """The ways to look for the maximum under the pins of `held`."""
        return [held]

    def _caveats(self) -> Mapping[int, str]:
        """Why the test and the interval of an estimate, by flat position, may miss their level."""
        return {}

    def _forecasts(self, later: Array) -> Any:
        """One law with array parameters: that of each of the values that follow `data`, given all
        before it, with the parameters held. This serves `RollingFits.forecasts`."""
        raise ValueError(f"forecasts needs a model of one series alone, got this: {self._title()}")

    # What follows from that.

    def _labels(self) -> list[str]:
        """That of each estimate in the flat layout."""
        entries, positions = self._entry_names(), layout.positions(self.params)
        return [entry_label(name, index, self.columns, entries) for name, index in positions]

    def _lacks_errors(self) -> bool:
        """Whether an estimate that is free to vary has no standard error."""
        return any(reason not in doubts.HARMLESS for reason in self._reasons)

    @cached_property
    def _model(self) -> Model:
        limits = {"max_iter": self._max_iter, "tol": self._tol}
        return self._model_of() | {"method": self.method, "pins": [*self._pins], **limits}

    @cached_property
    def _places(self) -> AnyArray:
        size = self._standard_errors.size
        return np.arange(size) if (order := self._order(self._model, size)) is None else order

    @cached_property
    def _parameters(self) -> Array:
        """The estimates in the core's order."""
        parameters = np.empty(self._places.size)
        parameters[self._places] = layout.flatten(self.params)
        return parameters

    def _range(self, name: str) -> families.Range:
        return self._RANGES.get(name) or families.RANGES.get(name, families.Range())

    def _refit(self, model: Model, data: Data, count: int, tested: bool = False) -> Record:
        """The fits of so many samples of one length, which follow each other in `data`."""
        spans = core.spans_of(np.full(count, len(data.y) // count))
        record = core.fit(model, data, spans, tested=tested)
        is_lost = tested and len(record.errors) == count
        return record._replace(distances=np.full((count, 2), np.nan)) if is_lost else record

    def _estimates(self, data: Data, count: int) -> Array:
        """Their parameters by this fit's own method, with a NaN in the row of one that failed."""
        found = self._refit(self._model, data, count).parameters
        is_whole = found.shape[1] == self._standard_errors.size
        return found if is_whole else np.full((count, self._standard_errors.size), np.nan)

    def _require_likelihood(self, what: str, advice: str = "") -> None:
        if not self._pinnable():
            got = self.error or self._title()
            raise ValueError(f"{what} needs a likelihood fit, got this one: {got}{advice}")

    # Saving.

    @classmethod
    def _saved(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """Some or all of the fields, as plain values."""
        return fields

    @classmethod
    def _restored(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """The inverse of `_saved`."""
        return fields

    @classmethod
    def _read(cls, saved: dict[str, Any]) -> dict[str, Any]:
        """Fields from their form in JSON, which may be damaged."""
        readers = {**fields.READERS, **cls._READERS}
        return {x: readers[x.lstrip("_")](x.lstrip("_"), value) for x, value in saved.items()}

    def _state(self) -> dict[str, Any]:
        return self._saved({x.name: getattr(self, x.name) for x in dataclasses.fields(self)})

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return cls._restored({x.name: fields[x.name.lstrip("_")] for x in dataclasses.fields(cls)})

    def _headline(self) -> dict[str, Any]:
        """What a reader of the JSON wants at a glance. It follows from the state."""
        form = {} if self._form() is None else {"param": self._form()}
        return {**form, "params": self.params, "stderr": self.stderr, "nobs": self.nobs}

    def _document(self) -> dict[str, Any]:
        state = self._fields()
        # The sample goes last, as it is by far the longest.
        state["data"] = state.pop("data")
        return {"name": self.name, **self._headline(), **state}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        if cls.params is Fitted.params:
            raise ValueError(f"{cls.__name__!r} does not say which kind of result this is")
        result = cls(**cls._read(cls._arguments(document)))
        result._check()
        params = {name: np.asarray(value).tolist() for name, value in result.params.items()}
        if hashable(params) != hashable(document["params"]):
            raise ValueError("params does not agree with dist")
        if not math.isclose(result.nobs, document["nobs"]):
            raise ValueError("nobs does not agree with data")
        return result

    def _point_shape(self) -> tuple[int, ...]:
        """The shape of one observation."""
        return ()

    def _check(self) -> None:
        """Raise unless the fields agree. A subclass first checks the type of its `dist`."""
        size, point = layout.flatten(self.params).size, self._point_shape()
        weights = getattr(self, "weights", None)
        checks.agree(
            standard_errors=self._standard_errors.size == size,
            correlation=self._correlation.size in (0, size * size),
            reasons=len(self._reasons) in (0, size),
            pins=len(self._pins) <= size,
            data=self.data.ndim > 0 and self.data.shape[1:] == point,
            columns=self.columns is None or (len(self.columns),) == point,
            weights=weights is None or weights.shape == self.data.shape,
        )
        recording.data_of(self)
