"""Fitting every window of one series."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import tables, times, windows
from alphastable._base.samples import by_row, checked_weights, one_series
from alphastable._base.types import AnyArray, ArrayLike
from alphastable._fit.many import saving
from alphastable._fit.many.batches import Runner
from alphastable._fit.many.columns import Columns
from alphastable._fit.many.fits import Fits, Spans
from alphastable._fit.many.results import FitResults
from alphastable._fit.stable import StableProblem, fit
from alphastable._report.picture import Course
from alphastable._report.plot import plot_course

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Intervals are drawn for this many windows, which is about one for each pixel or two.
_MAX_INTERVALS = 500


class RollingFits(FitResults):
    """The results of `fit_rolling`. They share one copy of the series, also when they are saved.

    Examples:
        >>> results = fit_rolling(Stable(1.7).rvs(500, rng=0), 250, step=50)
        >>> results.to_frame().index.tolist()  # each window's last position
        [249, 299, 349, 399, 449, 499]
        >>> figure = results.plot()
    """

    __slots__ = ()
    _NOUN = "windows"
    _results: Fits

    def plot(self, ax: Any = None) -> Figure:
        """A figure of each estimate over time, with its 95% interval. It needs Matplotlib.

        Args:
            ax: Matplotlib axes to draw in, or a list or array of them, which take alpha, beta, loc
                and scale in order; None in a list skips one. By default, all go in a new figure.
        """
        return plot_course(self._course(), ax)

    def _course(self) -> Course:
        fits, columns = self._results, Columns.of(self._results)
        if len(errors := columns.troubles.errors) == len(fits):
            cause = next(iter(errors.values()), "there are no windows")
            raise ValueError(f"there is no fit to plot: {cause}")
        chosen = np.unique(np.linspace(0, len(fits) - 1, _MAX_INTERVALS).astype(int))
        first = next(fit for fit in fits if fit.error is None)
        return Course(
            title=f"{first._title()}, in windows of {_sizes(fits.problems.spans)}",
            name=first.name,
            times=self._keys,
            estimates=columns.estimates,
            chosen=chosen,
            ends=np.array([fits[i]._intervals(0.95) for i in chosen.tolist()]),
            first=first._picture(),
        )

    def _called(self, position: int) -> str:
        return f"the one that ends at {self._keys[position]}"  # type: ignore[index]

    def _state(self) -> dict[str, Any]:
        return saving.state(self._results)

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return super()._arguments({"results": saving.restored(fields), "labels": fields["labels"]})

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        results = cls(**cls._arguments(document))
        saving.check(results._results)
        return results


def fit_rolling(
    y: ArrayLike,
    window: int | str | datetime.timedelta | np.timedelta64,
    step: int | str | datetime.timedelta | np.timedelta64 = 1,
    progress: bool | None = None,
    client: Any = None,
    **options: Any,
) -> RollingFits:
    """Fit a stable law to each window of a series, in parallel.

    Args:
        y: The series, oldest first, or a table of one column of times and one of values. Labels
            that are times and out of order are refused.
        window: The number of consecutive values in a window, or a span of time such as "365D".
            That which ends at time t has the values in (t - window, t]. A day is 24 hours.
        step: How far each window lies past the one before, in rows or in time. The first is the
            earliest that the series fills.
        progress: Whether to show a progress bar on standard error. By default, a long run shows
            one if that is a terminal.
        client: A `dask.distributed.Client`, to fit on its cluster, with the same results.
        **options: The options of `fit`, which apply to every window. `weights` has one for each
            value of `y`, or one for each place in a window, such as a decay with age. Arrays in
            `censored` and `resolution` have one entry for each value of `y`.

    Each window gets exactly the result that `fit` gives it alone, and is labelled by its last row.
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
    y, rows, titles = times.labelled(y)
    spans = windows.spans(one_series(y).size, window, step, times.in_order("y", rows))
    last = spans[:, 1] - 1
    fits = fit_spans(y, spans, progress, client, **options)
    return RollingFits(fits, _keys=last if rows is None else rows[last], _titles=titles)._warn()


def fit_spans(
    y: ArrayLike, spans: AnyArray, progress: bool | None = None, client: Any = None, **options: Any
) -> Fits:
    """The fits of the windows of `y` whose starts and ends are the rows of `spans`."""
    options = {**StableProblem.options(fit, options)}
    # A window's weights may go by place, which the fit of one sample knows nothing of.
    given = options["weights"]
    read, runner = StableProblem.reader(options | {"weights": None}), Runner(progress, client)
    whole = read(y, options["name"])
    if (weights := checked_weights(given)) is not None:
        if weights.size != (n := len(whole.data.y)) and np.any(np.diff(spans) != weights.size):
            raise ValueError(
                f"weights has {weights.size} entries, but y has {n} and a window {_sizes(spans)}"
            )
        weights = by_row("weights", weights, tables.row_labels(given), y)
        whole = replace(whole, data=whole.data._replace(weights=weights))
    return runner.spans(Spans(whole, spans))


def _sizes(spans: AnyArray) -> str:
    lengths = np.diff(spans)
    return " to ".join(map(str, np.unique([lengths.min(), lengths.max()])))
