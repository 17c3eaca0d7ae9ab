"""Many results as columns, read from the core's record where that spares building them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import layout
from alphastable._base.types import AnyArray, Array
from alphastable._fit.many.fits import Fits, Spans
from alphastable._fit.result.base import FitResult


class Troubles(NamedTuple):
    converged: AnyArray
    doubts: dict[int, tuple[str, ...]]
    errors: dict[int, str]

    @classmethod
    def of(cls, results: Sequence[FitResult]) -> Troubles:
        if isinstance(results, Fits):
            return cls(results.record.converged, results.record.doubts, results.record.errors)
        return cls(
            np.array([result.converged for result in results], dtype=bool),
            {i: result.doubts for i, result in enumerate(results) if result.doubts},
            {i: result.error for i, result in enumerate(results) if result.error is not None},
        )

    def positions(self) -> list[int]:
        """Those of the results that failed, stopped short or have a doubt."""
        return sorted({*np.flatnonzero(~self.converged).tolist(), *self.doubts})


class Columns(NamedTuple):
    """`param` is None for laws that have no forms."""

    estimates: dict[str, Array]
    stderr: dict[str, Array]
    param: AnyArray | None
    loglik: Array
    nobs: Array
    n_iter: AnyArray
    n_free: AnyArray
    troubles: Troubles

    @classmethod
    def of(cls, results: Sequence[FitResult]) -> Columns:
        troubles = Troubles.of(results)
        good = (results[i] for i in range(len(results)) if i not in troubles.errors)
        if isinstance(results, Fits) and (first := next(good, None)) and _is_even(results, first):
            record, labels, form = results.record, first._labels(), first._form()
            estimates, stderr = (
                dict(zip(labels, table.T[first._places], strict=True))
                for table in (record.parameters, record.stderr)
            )
            param = None if form is None else np.full(len(results), form)
            figures = record.loglik, record.nobs, record.n_iter, record.n_free
            return cls(estimates, stderr, param, *figures, troubles)
        return cls._gathered([*results], troubles)

    @classmethod
    def _gathered(cls, results: list[FitResult], troubles: Troubles) -> Columns:
        good = {i: result for i, result in enumerate(results) if result.error is None}
        keys: Any = (
            [] if good else results[0].params if results else ("alpha", "beta", "loc", "scale")
        )
        pairs = {key: np.full((2, len(results)), np.nan) for key in keys}
        for i, result in good.items():
            figures = result._labels(), layout.flatten(result.params), result._standard_errors
            for label, *pair in zip(*figures, strict=True):
                if label not in pairs:
                    pairs[label] = np.full((2, len(results)), np.nan)
                pairs[label][:, i] = pair
        forms = [result._form() for result in results]
        has_forms = not good or any(form is not None for form in forms)
        return cls(
            {label: pair[0] for label, pair in pairs.items()},
            {label: pair[1] for label, pair in pairs.items()},
            np.array([form or 0 for form in forms], dtype=int) if has_forms else None,
            np.array([result.loglik for result in results], dtype=float),
            np.array([result.nobs for result in results], dtype=float),
            np.array([result.n_iter for result in results], dtype=np.int64),
            np.array([result.n_free for result in results], dtype=np.int64),
            troubles,
        )

    def by_name(self) -> dict[str, AnyArray]:
        loglik, nobs, (converged, doubted, errors) = self.loglik, np.nan_to_num(self.nobs), self[-1]
        error, doubts = np.full(len(nobs), None), np.full(len(nobs), "", dtype=object)
        error[list(errors)] = list(errors.values())
        doubts[list(doubted)] = ["; ".join(own) for own in doubted.values()]
        param: dict[str, Any] = {} if self.param is None else {"param": self.param}
        if self.param is not None and errors:
            param["param"] = np.where(np.isin(np.arange(len(nobs)), [*errors]), np.nan, self.param)
        with np.errstate(divide="ignore", invalid="ignore"):
            bic = self.n_free * np.log(nobs) - 2 * loglik
        return {
            **self.estimates,
            **param,
            **{f"{label}_stderr": column for label, column in self.stderr.items()},
            "loglik": loglik,
            "aic": 2 * self.n_free - 2 * loglik,
            "bic": bic,
            "nobs": nobs if np.any((nobs % 1 > 0) | (nobs >= 2**53)) else nobs.astype(np.int64),
            "converged": converged,
            "n_iter": self.n_iter,
            "error": error,
            "doubts": doubts,
        }


def _is_even(fits: Fits, first: FitResult) -> bool:
    """Whether the record has every fit's estimates and errors, under the labels of the first."""
    record, is_named = fits.record, bool(first.columns or first._entry_names())
    return (
        (isinstance(fits.problems, Spans) or not is_named)
        and record.stderr.shape[1] == first._standard_errors.size
        and np.count_nonzero(np.isnan(record.parameters[:, -1])) == len(record.errors)
    )
