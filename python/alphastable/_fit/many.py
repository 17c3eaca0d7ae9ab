"""Fitting many series at once."""

from __future__ import annotations

import math
import reprlib
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.samples import Sample, name_of, several
from alphastable._base.types import Array
from alphastable._base.value import Value
from alphastable._base.warnings import ConvergenceWarning, FitWarning
from alphastable._fit import batches
from alphastable._fit.result.distances import Univariate
from alphastable._fit.result.shape import FitResult
from alphastable._fit.stable import Plan, StableFit

if TYPE_CHECKING:
    from alphastable_rs._native import _Fit

_FIGURES = ("loglik", "aic", "bic", "nobs", "converged", "n_iter", "error")
_COLUMNS = (
    *checks.PARAMETERS,
    "param",
    *(f"{name}_stderr" for name in checks.PARAMETERS),
    *_FIGURES,
    "doubts",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FailedFit(FitResult):
    """Stands in `fit_many`'s results for a series that could not be fitted; `error` says why.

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

    def _simulable(self) -> Univariate:
        raise ValueError(f"there is no fit to test: {self.error}")


class FitResults(Value, Sequence[FitResult]):
    """The results of `fit_many`, one for each series, in order.

    Examples:
        >>> results = fit_many({"pigs": datasets.guinea_pigs(), "galaxies": datasets.galaxy()})
        >>> results[0].name
        'pigs'
        >>> results.to_frame()["alpha"].round(1).to_dict()
        {'pigs': 1.5, 'galaxies': 1.3}
    """

    __slots__ = ("_keys", "_results", "_titles")

    def __init__(
        self,
        results: Iterable[FitResult],
        *,
        _keys: labels.Labels | None = None,
        _titles: Sequence[Any] = ("name",),
    ) -> None:
        self._results = tuple(results)
        # The label of each result as it was given, and what those labels are.
        self._keys, self._titles = _keys, tuple(_titles)
        if _keys is not None and len(_keys) != len(self._results):
            raise ValueError("the number of labels does not agree with results")

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> FitResult: ...
    @overload
    def __getitem__(self, index: slice) -> FitResults: ...
    def __getitem__(self, index: int | slice) -> FitResult | FitResults:
        if not isinstance(index, slice):
            return self._results[index]
        keys = None if self._keys is None else self._keys[index]
        return FitResults(self._results[index], _keys=keys, _titles=self._titles)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each series, indexed by name if every one has one."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error

        keys = [result.name for result in self] if self._keys is None else self._keys
        labelled = self._keys is not None or (keys and None not in keys)
        index = labels.index(keys, self._titles) if labelled else None
        return pd.DataFrame([_row(result) for result in self], index=index, columns=_COLUMNS)

    def __repr__(self) -> str:
        failed = sum(result.error is not None for result in self)
        return f"<FitResults: {len(self)} series, of which {failed} could not be fitted>"

    def _repr_html_(self) -> str | None:
        try:
            html: str = self.to_frame()._repr_html_()
        except ImportError:
            return None
        return html

    def _state(self) -> dict[str, Any]:
        return {"results": self._results}

    def _labelling(self) -> dict[str, Any]:
        if self._keys is None:
            return {"labels": None}
        return {"labels": [labels.saved(self._keys), labels.saved(self._titles)]}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        if fields["labels"] is None:
            return {"results": fields["results"]}
        keys, titles = map(labels.restored, fields["labels"])
        return {"results": fields["results"], "_keys": keys, "_titles": titles}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        results = cls(**cls._arguments(document))
        if not all(isinstance(result, StableFit | FailedFit) for result in results):
            raise TypeError("results must hold only the results of univariate fits")
        return results


def _row(result: FitResult) -> tuple[Any, ...]:
    return (
        *result.params.values(),
        getattr(result.dist, "param", None),
        *result.stderr.values(),
        *(getattr(result, name) for name in _FIGURES),
        "; ".join(result.doubts),
    )


def fit_many(
    samples: Any, progress: bool | None = None, client: Any = None, **options: Any
) -> FitResults:
    """Fit a stable law to each of many series, in parallel.

    Args:
        samples: A list of series of any lengths, a dict of them by name, a groupby, or a 2-D
            array or a table with one series to a column.
        progress: Whether to show a progress bar on standard error. By default, a long run shows
            one if that is a terminal.
        client: A `dask.distributed.Client`, to fit on its cluster, with the same results.
        **options: The options of `fit`, which apply to every series.

    A series that cannot be fitted costs the others nothing: its entry is a `FailedFit`, with
    `converged=False` and an `error` text. One warning sums up all failures and doubts.

    Examples:
        >>> table = Stable([1.2, 1.8]).rvs((10_000, 2), rng=0)
        >>> [f"{result.dist.alpha:.1f}" for result in fit_many(table, beta=0)]
        ['1.2', '1.8']
    """
    plan = Plan(**options)
    if client is not None and not hasattr(client, "submit"):
        raise TypeError(f"client must be a dask.distributed.Client, got {reprlib.repr(client)}")
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise TypeError(f"progress must be True, False or None, got {reprlib.repr(progress)}")

    given = several(samples)
    names = list(map(name_of, given.series, given.keys))
    ready: dict[int, Sample] = {}
    outcomes: dict[int, _Fit | str] = {}
    for position, series in enumerate(given.series):
        try:
            ready[position] = plan.sample(series)
        except (TypeError, ValueError) as error:
            outcomes[position] = str(error)

    fitted = batches.fit_all(list(ready.values()), plan.options, progress, client)
    outcomes.update(zip(ready, fitted, strict=True))

    def result(position: int) -> FitResult:
        outcome, name = outcomes[position], names[position]
        if isinstance(outcome, str):
            return FailedFit(name=name, method=plan.options["method"], error=outcome)
        return plan.result(outcome, ready[position], name)

    keys = given.keys if names and None not in names else None
    results = FitResults(map(result, range(len(names))), _keys=keys, _titles=given.titles)
    _warn(results)
    return results


def _warn(results: FitResults) -> None:
    troubled = [i for i, result in enumerate(results) if result.doubts or not result.converged]
    if not troubled:
        return
    failed = sum(results[i].error is not None for i in troubled)
    stopped = sum(not results[i].converged for i in troubled) - failed
    counts = {
        "could not be fitted": failed,
        "did not converge": stopped,
        "came with doubts": len(troubled) - failed - stopped,
    }
    first = results[troubled[0]]
    cause = first.error or (first.doubts[0] if first.doubts else "it did not converge")
    message = (
        f"of {len(results)} series, "
        + ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        + f"; the first is {first.name or f'number {troubled[0]}'}: {cause}"
    )
    warnings.warn(message, ConvergenceWarning if stopped else FitWarning, stacklevel=3)
