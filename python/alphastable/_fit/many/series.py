"""Fitting many series at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from alphastable._base.arrays import private_copy
from alphastable._base.samples import name_of, several
from alphastable._fit import core, recording
from alphastable._fit.many.batches import Runner
from alphastable._fit.many.fits import FailedFit, Spans
from alphastable._fit.many.results import FitResults
from alphastable._fit.problem import Options, Reader
from alphastable._fit.stable import StableProblem, fit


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
    options = StableProblem.options(fit, options)
    read, runner = StableProblem.reader(options), Runner(progress, client)
    if (block := _as_one_block(samples, read, options)) is not None:
        return FitResults(runner.spans(block))._warn()
    given = several(samples)
    names = list(map(name_of, given.series, given.keys))
    ready, refused = {}, {}
    for position, (series, name) in enumerate(zip(given.series, names, strict=True)):
        try:
            ready[position] = read(series, name).ready()
        except (TypeError, ValueError) as error:
            refused[position] = str(error)
    results: Any
    if first := next(iter(ready.values()), None):
        empty = first.data.rows(slice(0))
        ready |= {i: replace(first, data=empty, fields={"name": names[i]}) for i in refused}
        results = runner.each([ready[i] for i in range(len(names))], refused)
    else:
        method = options["method"]
        results = [FailedFit(name=names[i], method=method, error=x) for i, x in refused.items()]
    keys = given.keys if names and None not in names else None
    return FitResults(results, _keys=keys, _titles=given.titles)._warn()


def _as_one_block(samples: Any, read: Reader, options: Options) -> Spans | None:
    """The columns of a plain array that needs no check by column, which no thread could share."""
    is_plain = type(samples) is np.ndarray and samples.ndim == 2 and samples.dtype == float
    if not (is_plain and samples.size) or any(options[x] is not None for x in recording.FIELDS):
        return None
    whole = replace(read(samples[:, 0], None), data=core.Data(private_copy(samples.T).reshape(-1)))
    return Spans(whole, core.spans_of(np.full(samples.shape[1], len(samples))))
