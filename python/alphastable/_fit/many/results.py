"""A sequence of results, which is also a table."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Self, overload

import numpy as np

from alphastable._base import labels
from alphastable._base.value import Value
from alphastable._base.warnings import ConvergenceWarning, FitWarning
from alphastable._fit import families
from alphastable._fit.many.columns import Columns, Troubles
from alphastable._fit.many.fits import Fits
from alphastable._fit.result.base import FitResult
from alphastable._fit.stable import StableFit
from alphastable._laws.stable import Stable


class FitResults(Value, Sequence[FitResult]):
    """The results of `fit_many` or `fit_rolling`, one for each series or window, in order.

    Examples:
        >>> results = fit_many({"pigs": datasets.guinea_pigs(), "galaxies": datasets.galaxy()})
        >>> results[0].name
        'pigs'
        >>> results.to_frame()["alpha"].round(1).to_dict()
        {'pigs': 1.5, 'galaxies': 1.3}
    """

    __slots__ = ("_keys", "_results", "_titles")
    _NOUN = "series"

    def __init__(
        self,
        results: Iterable[FitResult],
        *,
        _keys: labels.Labels | None = None,
        _titles: Sequence[Any] = ("name",),
    ) -> None:
        self._results = results if isinstance(results, Fits) else (*results,)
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
        return type(self)(self._results[index], _keys=keys, _titles=self._titles)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each series, indexed by name if every one has one.

        Each estimate and its error have a column, under the label that `summary()` gives it.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error

        keys = self._names() if self._keys is None else self._keys
        labelled = self._keys is not None or (keys and None not in keys)
        index = labels.index(keys, self._titles) if labelled else None
        return pd.DataFrame(Columns.of(self._results).by_name(), index=index)

    @property
    def dist(self) -> Any:
        """The laws of `fit`, as one with array parameters; of other models, a tuple of them.

        Raises ValueError if a fit failed.
        """
        if errors := Troubles.of(self._results).errors:
            raise ValueError(
                f"dist needs every fit, but {len(errors)} of {len(self)} failed; "
                f"the first is {self._called(min(errors))}: {errors[min(errors)]}"
            )
        some = self._results[:1] if isinstance(self._results, Fits) else self._results
        if not all(isinstance(result, StableFit) for result in some):
            return tuple(result.dist for result in self)
        if len({(type(result.dist), result._form()) for result in some}) > 1:
            raise ValueError("dist needs results of one law in one form, but these differ")
        law = families.described(some[0].dist if some else Stable(2.0))
        estimates = Columns.of(self._results).estimates
        return families.FAMILIES[law["law"]].law([*estimates.values()], law["param"])

    def __repr__(self) -> str:
        failed = len(Troubles.of(self._results).errors)
        return f"<FitResults: {len(self)} {self._NOUN}, of which {failed} could not be fitted>"

    def _names(self) -> Sequence[str | None]:
        results = self._results
        return results.names() if isinstance(results, Fits) else [result.name for result in results]

    def _called(self, position: int) -> str:
        return self._names()[position] or f"number {position}"

    def _warn(self) -> Self:
        """Sum up all failures and doubts, as from the caller of the function that fitted them."""
        converged, doubts, errors = troubles = Troubles.of(self._results)
        if not (troubled := troubles.positions()):
            return self
        stopped, first = np.count_nonzero(~converged) - len(errors), troubled[0]
        counts = {
            "could not be fitted": len(errors),
            "did not converge": stopped,
            "came with doubts": len(troubled) - stopped - len(errors),
        }
        cause = errors.get(first) or doubts.get(first, ["it did not converge"])[0]
        message = (
            f"of {len(self)} {self._NOUN}, "
            + ", ".join(f"{count} {what}" for what, count in counts.items() if count)
            + f"; the first is {self._called(first)}: {cause}"
        )
        warnings.warn(
            labels.printable(message), ConvergenceWarning if stopped else FitWarning, stacklevel=3
        )
        return self

    def _repr_html_(self) -> str | None:
        try:
            html: str = self.to_frame()._repr_html_()
        except ImportError:
            return None
        return html

    def _state(self) -> dict[str, Any]:
        return {"results": tuple(self._results)}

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
        if not all(isinstance(result, FitResult) for result in results):
            raise TypeError("results must hold only the results of fits")
        return results
