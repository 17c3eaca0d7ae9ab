"""Fitting every window of one series."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import checks, times, windows
from alphastable._base.arrays import private_copy
from alphastable._base.samples import by_row, checked_weights, name_of, one_series
from alphastable._base.types import AnyArray, ArrayLike
from alphastable._fit import batches, recording
from alphastable._fit.batches import Job, Outcomes
from alphastable._fit.many.fits import Fits
from alphastable._fit.many.results import FitResults
from alphastable._fit.recording import Recording
from alphastable._fit.result.fields import read
from alphastable._fit.stable import Plan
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
        fits = self._results
        if len(fits.outcomes.errors) == len(fits):
            cause = next(iter(fits.outcomes.errors.values()), "there are no windows")
            raise ValueError(f"there is no fit to plot: {cause}")
        chosen = np.unique(np.linspace(0, len(fits) - 1, _MAX_INTERVALS).astype(int))
        ends = np.array([fits[i]._intervals(0.95) for i in chosen.tolist()])
        first = next(fit for fit in fits if fit.error is None)
        return Course(
            title=f"{first._title()}, in windows of {_sizes(fits.job.spans)}",
            name=first.name,
            times=self._keys,
            estimates=dict(zip(first.params, fits.outcomes.figures[:, batches.LAW].T, strict=True)),
            chosen=chosen,
            ends=ends,
            first=first._picture(),
        )

    def _called(self, position: int) -> str:
        return f"the one that ends at {self._keys[position]}"  # type: ignore[index]

    def _state(self) -> dict[str, Any]:
        fits = self._results
        (data, weights, spans, _, rules), outcomes = fits.job, fits.outcomes
        return {
            "name": fits.names[0],
            **{option: value for option, value in fits.options.items() if option != "start"},
            "spans": spans,
            "figures": outcomes.figures,
            "traces": outcomes.traces,
            "doubts": [[i, *own] for i, own in sorted(outcomes.doubts.items())],
            "errors": [[i, error] for i, error in sorted(outcomes.errors.items())],
            "weights": weights,
            **recording.fields(rules),
            "data": data,
        }

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        pins = dict(zip(checks.PARAMETERS, fields["pinned"], strict=True))
        options = Plan(
            **pins, **{name: fields[name] for name in ("method", "param", "bounds")}
        ).options
        options["max_iter"], options["tol"] = (read(x, fields[x]) for x in ("max_iter", "tol"))
        data, figures, traces = (
            private_copy(checks.real(x, fields[x])) for x in ("data", "figures", "traces")
        )
        rules = Recording(fields["censored"], fields["resolution"]).rules(data)
        spans = np.array(fields["spans"], np.int64)
        job = Job(data, checked_weights(fields["weights"]), spans, rules=rules)
        doubts = {
            checks.count("doubts", i, least=0): tuple(map(str, own)) for i, *own in fields["doubts"]
        }
        errors = {checks.count("errors", i, least=0): str(error) for i, error in fields["errors"]}
        outcomes = Outcomes(figures, traces, doubts, errors)
        _check_sizes(job, outcomes)
        fits = Fits(job, options, outcomes, [read("name", fields["name"])])
        return super()._arguments({"results": fits, "labels": fields["labels"]})

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        return cls(**cls._arguments(document))


def _check_sizes(job: Job, outcomes: Outcomes) -> None:
    (data, weights, spans, *_), (figures, traces, doubts, errors) = job, outcomes
    if data.ndim != 1 or spans.shape[1:] != (2,) or figures.shape != (len(spans), batches.WIDTH):
        raise ValueError("the sizes of data, spans and figures do not agree")
    lengths = spans[:, 1] - spans[:, 0]
    agreements = {
        "spans": np.all((spans >= 0) & (spans <= data.size)) and np.all(lengths > 0),
        "weights": weights is None or weights.size == data.size or np.all(lengths == weights.size),
        "traces": traces.shape == (np.nansum(figures[:, batches.N_ITER]),),
        "doubts": max(doubts, default=-1) < len(spans),
        "errors": sorted(errors) == np.flatnonzero(np.isnan(figures[:, 0])).tolist(),
    }
    for name, agrees in agreements.items():
        if not agrees:
            raise ValueError(f"{name} does not agree with the other fields")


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
    name = name_of(y, options.pop("name", None))
    plan = Plan(**options)
    batches.check_runner(progress, client)
    rules = plan.recording.rules(y)
    data = private_copy(recording.within_doubles(one_series(y), rules))
    weights, lengths = plan.weights, np.diff(spans)
    if weights is not None and weights.size != data.size and np.any(lengths != weights.size):
        raise ValueError(
            f"weights has {weights.size} entries, but y has {data.size} "
            f"and a window {_sizes(spans)}"
        )
    weights = by_row("weights", weights, plan.weight_rows, y)

    job = Job(data, weights, spans, plan.nan_policy == "omit", rules)
    outcomes = batches.fit_all(job, plan.options, progress, client)
    # Where the data are at fault, say what `fit` would.
    for position in outcomes.errors:
        try:
            plan.checked(*job.part(position, position + 1).observed())
        except ValueError as error:
            outcomes.errors[position] = str(error)
    return Fits(job, plan.options, outcomes, [name])


def _sizes(spans: AnyArray) -> str:
    lengths = np.diff(spans)
    return " to ".join(map(str, np.unique([lengths.min(), lengths.max()])))
