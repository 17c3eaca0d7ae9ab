"""Fitting every window of one series."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import tables, times, windows
from alphastable._base.samples import by_row, checked_weights
from alphastable._base.types import AnyArray, ArrayLike
from alphastable._base.warnings import warn_caller
from alphastable._fit import families
from alphastable._fit.many import models, saving
from alphastable._fit.many.batches import Runner
from alphastable._fit.many.columns import Columns, Troubles
from alphastable._fit.many.fits import Fits, Spans
from alphastable._fit.many.results import FitResults
from alphastable._fit.problem import Problem
from alphastable._fit.result.base import FitResult
from alphastable._fit.stable import StableFit, fit
from alphastable._report.picture import Course
from alphastable._report.plot import plot_course

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Intervals are drawn for this many windows, which is about one for each pixel or two.
_MAX_INTERVALS = 500
_MAX_PANELS = 12


class RollingFits(FitResults):
    """The results of `fit_rolling`. Most share one copy of the series, also when they are saved.

    Examples:
        >>> results = fit_rolling(Stable(1.7).rvs(500, rng=0), 250, step=50)
        >>> results.to_frame().index.tolist()  # each window's last position
        [249, 299, 349, 399, 449, 499]
        >>> figure = results.plot()
    """

    __slots__ = ()
    _NOUN = "windows"

    def plot(self, ax: Any = None) -> Figure:
        """A figure of each estimate over time, with its 95% interval. It needs Matplotlib.

        It shows the first twelve, if there are more.

        Args:
            ax: Matplotlib axes to draw in, or a list or array of them, which take the estimates
                in order; None in a list skips one. By default, all go in a new figure.
        """
        return plot_course(self._course(), ax)

    def forecasts(self) -> Any:
        """The law of each value after the first window, from earlier values only.

        It is one law with array parameters. Until the next window that was fitted, a fit's
        parameters are held, and each new value updates the model's state, if it has one.

        Examples:
            >>> y = Stable(1.7).rvs(1000, rng=0)
            >>> var = fit_rolling(y, 250, step=20).forecasts().ppf(0.05)
            >>> print(var.shape, 0.03 < (y[250:] < var).mean() < 0.07)
            (750,) True
        """
        fits, errors = self._results, Troubles.of(self._results).errors
        if not len(fits) or (shared := self._shared()) is None:
            raise ValueError("forecasts needs the windows of a model of one series alone")
        y, ends = shared.whole.data.y, shared.spans[:, 1]
        order = np.argsort(ends)
        if (first := int(order[0])) in errors:
            raise ValueError(f"forecasts needs the first window, which failed: {errors[first]}")
        order = order[~np.isin(order, [*errors])]
        starts, counts = ends[order], np.diff(ends[order], append=len(y))
        law = fits[first]._forecasts(y[starts[0] :][: counts[0]])
        if errors:
            warn_caller(f"{len(errors)} windows have no fit, so the forecasts hold the one before")
        if isinstance(fits[first], StableFit):
            # With no state, the record has it all.
            columns = [x[order].repeat(counts) for x in Columns.of(fits).estimates.values()]
            return families.of(law).law(columns, families.form(law) or 0)
        spans = zip(order.tolist(), starts, counts, strict=True)
        kept = [
            (fits[i]._forecasts(y[start:][:count]), count) for i, start, count in spans if count
        ]
        return families.joined(*zip(*kept or [(law, 0)], strict=True))

    def _shared(self) -> Spans | None:
        problems = getattr(self._results, "problems", None)
        return problems if isinstance(problems, Spans) else None

    def _course(self) -> Course:
        fits, columns = self._results, Columns.of(self._results)
        if len(errors := columns.troubles.errors) == len(fits):
            cause = next(iter(errors.values()), "there are no windows")
            raise ValueError(f"there is no fit to plot: {cause}")
        chosen = np.unique(np.linspace(0, len(fits) - 1, _MAX_INTERVALS).astype(int))
        first = next(fit for fit in fits if fit.error is None)
        labels = [*columns.estimates][:_MAX_PANELS]
        ends = np.full((len(chosen), 2, len(labels)), np.nan)
        results, shared = [fits[i] for i in chosen.tolist()], self._shared()
        for row, result in zip(ends, results, strict=True):
            found = dict(zip(result._labels(), result._intervals(0.95)[0].T, strict=True))
            row.T[:] = [found.get(label, (np.nan, np.nan)) for label in labels]
        sizes = (
            [len(x.data) for x in (first, *results) if x.data.size]
            if shared is None
            else np.diff(shared.spans)
        )
        return Course(
            title=f"{first._title()}, in windows of {_sizes(sizes)}",
            name=first.name,
            times=self._keys,
            estimates={label: columns.estimates[label] for label in labels},
            chosen=chosen,
            ends=ends,
            first=first._picture(),
        )

    def _called(self, position: int) -> str:
        return f"the one that ends at {self._keys[position]}"  # type: ignore[index]

    def _state(self) -> dict[str, Any]:
        fits = self._results
        return (
            saving.state(fits)
            if isinstance(fits, Fits) and self._shared() is not None
            else super()._state()
        )

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        own = {} if "results" in fields else {"results": saving.restored(fields)}
        return super()._arguments(fields | own)

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        if "results" in document:
            return super()._from_document(document)
        results = cls(**cls._arguments(document))
        saving.check(results._results)  # type: ignore[arg-type]
        return results


def fit_rolling(
    y: ArrayLike,
    window: int | str | datetime.timedelta | np.timedelta64,
    step: int | str | datetime.timedelta | np.timedelta64 = 1,
    progress: bool | None = None,
    client: Any = None,
    *,
    model: Callable[..., Any] = fit,
    **options: Any,
) -> RollingFits:
    """Fit a model to each window of a series, in parallel.

    Args:
        y: The series, oldest first, or a table of one column of times and one of values. Labels
            that are times and out of order are refused. For a multivariate model, or with
            `formula`, a table.
        window: The number of consecutive values in a window, or a span of time such as "365D".
            That which ends at time t has the values in (t - window, t]. A day is 24 hours.
        step: How far each window lies past the one before, in rows or in time. The first is the
            earliest that the series fills.
        progress: Whether to show a progress bar on standard error. By default, a long run shows
            one if that is a terminal.
        client: A `dask.distributed.Client`, to fit on its cluster, with the same results.
        model: Any of the `fit_` functions that fit one sample.
        **options: The options of `model`, which apply to every window. Arrays, such as `x`,
            `times` or limits, have one entry for each value of `y`. `weights` may instead have one
            for each place in a window, such as a decay with age. `fit_regression` takes its
            formula as `formula`.

    Each window gets the result that `model` gives it alone, and is labelled by its last row.
    A window that cannot be fitted costs the others nothing: its entry is a `FailedFit`. One warning
    sums up all failures and doubts.

    Examples:
        >>> returns = Stable(1.7, scale=0.01).rvs(1000, rng=0)
        >>> results = fit_rolling(returns, 250)
        >>> results.dist.ppf(0.01).shape  # a value at risk for each window
        (751,)
        >>> results[-1] == fit(returns[-250:])
        True
    """
    kind, checked = models.checked(model, options)
    if kind.takes_tables(checked):
        rows, titles = times.of_table(y)
    else:
        table, (y, rows, titles) = y, times.labelled(y)
        if y is not table and checked.get("times", ...) is None:
            checked["times"] = rows
    runner, whole = Runner(progress, client), _whole(kind, checked, y)
    spans = windows.spans(len(whole.data.y), window, step, times.in_order("y", rows))
    if (weights := checked_weights(given := checked.get("weights"))) is not None:
        n, sizes = len(whole.data.y), np.diff(spans)
        if weights.size != n and np.any(sizes != weights.size):
            raise ValueError(
                f"weights has {weights.size} entries, but y has {n} and a window {_sizes(sizes)}"
            )
        weights = by_row("weights", weights, tables.row_labels(given), y)
        whole = replace(whole, data=whole.data._replace(weights=weights))
    last = spans[:, 1] - 1
    keys = last if rows is None else rows[last]
    return RollingFits(runner.spans(whole, spans), _keys=keys, _titles=titles)._warn()


def fit_spans(
    y: ArrayLike,
    spans: AnyArray,
    progress: bool | None = None,
    model: Callable[..., Any] = fit,
    **options: Any,
) -> Sequence[FitResult]:
    """The fits of the windows of `y` whose starts and ends are the rows of `spans`."""
    kind, options = models.checked(model, options)
    return Runner(progress, None).spans(kind.reader(options)(y, options["name"]), spans)


def _whole(kind: type[Problem[Any]], options: dict[str, Any], y: Any) -> Problem[Any]:
    """Without weights, which may go by place in a window."""
    return kind.reader(options | {"weights": None})(y, options["name"])


def _sizes(lengths: Any) -> str:
    return " to ".join(map(str, np.unique([np.min(lengths), np.max(lengths)])))
