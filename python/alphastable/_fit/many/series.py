"""Fitting many series at once."""

from typing import Any

import numpy as np

from alphastable._base.arrays import private_copy
from alphastable._base.samples import name_of, several
from alphastable._fit import batches
from alphastable._fit.many.fits import Fits
from alphastable._fit.many.results import FitResults
from alphastable._fit.recording import Observed, joined_rules
from alphastable._fit.stable import Plan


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
        **options: The options of `fit`, which apply to every series. An array among them, such as
            `weights` or the limits of `censored`, needs series of its own length.

    A series that cannot be fitted costs the others nothing: its entry is a `FailedFit`, with
    `converged=False` and an `error` text. One warning sums up all failures and doubts.

    Examples:
        >>> table = Stable([1.2, 1.8]).rvs((10_000, 2), rng=0)
        >>> [f"{result.dist.alpha:.1f}" for result in fit_many(table, beta=0)]
        ['1.2', '1.8']
    """
    plan = Plan(**options)
    batches.check_runner(progress, client)
    if (job := _as_one_block(samples, plan)) is not None:
        outcomes = batches.fit_all(job, plan.options, progress, client)
        return FitResults(Fits(job, plan.options, outcomes, [None] * len(job.spans)))._warn()
    given = several(samples)
    names = list(map(name_of, given.series, given.keys))
    ready, refused = [], {}
    for position, series in enumerate(given.series):
        try:
            ready.append(plan.sample(series))
        except (TypeError, ValueError) as error:
            ready.append(_EMPTY)
            refused[position] = str(error)

    job = _joined(ready, weighted=plan.weights is not None)
    outcomes = batches.fit_all(job, plan.options, progress, client)
    outcomes.errors.update(refused)
    keys = given.keys if names and None not in names else None
    fits = Fits(job, plan.options, outcomes, names)
    return FitResults(fits, _keys=keys, _titles=given.titles)._warn()


_EMPTY = Observed(np.empty(0), np.empty(0))


def _as_one_block(samples: Any, plan: Plan) -> batches.Job | None:
    """The job of a plain array that needs no check by column, which no thread could share."""
    is_plain = type(samples) is np.ndarray and samples.ndim == 2 and samples.dtype == float
    if not (is_plain and samples.size) or plan.recording or plan.weights is not None:
        return None
    if plan.options["bounds"] is not None or not np.isfinite(samples).all():
        return None
    return batches.Job.of_rows(private_copy(samples.T))


def _joined(samples: list[Observed], weighted: bool) -> batches.Job:
    edges = np.cumsum([0, *(sample.data.size for sample in samples)])
    data, weights, _ = zip(_EMPTY, *samples, strict=True)
    spans = np.column_stack([edges[:-1], edges[1:]])
    own = np.concatenate(weights) if weighted else None
    return batches.Job(np.concatenate(data), own, spans, rules=joined_rules(samples))
