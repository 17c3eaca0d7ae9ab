"""Fitting many series at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from alphastable._base.arrays import private_copy
from alphastable._base.samples import name_of, several, several_tables
from alphastable._fit import core, recording
from alphastable._fit.many import models
from alphastable._fit.many.batches import Runner
from alphastable._fit.many.fits import FailedFit
from alphastable._fit.many.results import FitResults
from alphastable._fit.problem import Options
from alphastable._fit.result.base import FitResult
from alphastable._fit.stable import fit


def fit_many(
    samples: Any,
    progress: bool | None = None,
    client: Any = None,
    *,
    model: Callable[..., Any] = fit,
    **options: Any,
) -> FitResults:
    """Fit a model to each of many series, in parallel.

    Args:
        samples: A list of series of any lengths, a dict of them by name, a groupby, or a 2-D
            array or a table with one series to a column. For a multivariate model, or with
            `formula`, a list, a dict or a groupby of tables.
        progress: Whether to show a progress bar on standard error. By default, a long run shows
            one if that is a terminal.
        client: A `dask.distributed.Client`, to fit on its cluster, with the same results.
        model: Any of the `fit_` functions that fit one sample.
        **options: The options of `model`, which apply to every series. An array among them, such
            as `weights` or `x`, needs series of its own length. `fit_regression` takes its formula
            as `formula`.

    A series that cannot be fitted costs the others nothing: its entry is a `FailedFit`, with
    `converged=False` and an `error` text. One warning sums up all failures and doubts.

    Examples:
        >>> table = Stable([1.2, 1.8]).rvs((10_000, 2), rng=0)
        >>> [f"{result.dist.alpha:.1f}" for result in fit_many(table, beta=0)]
        ['1.2', '1.8']
    """
    if "name" in options:
        raise TypeError("'name' is not an option of fit_many: give the samples in a dict by name")
    kind, options = models.checked(model, options)
    read, runner = kind.reader(options), Runner(progress, client)
    if model is fit and _is_one_block(samples, options):
        data, (n, count) = core.Data(private_copy(samples.T).reshape(-1)), samples.shape
        whole = replace(read(samples[:, 0], None), data=data)
        return FitResults(runner.spans(whole, core.spans_of(np.full(count, n))))._warn()
    given = (several_tables if kind.takes_tables(options) else several)(samples)
    names = list(map(name_of, given.series, given.keys))
    problems, refused = {}, {}
    for position, (series, name) in enumerate(zip(given.series, names, strict=True)):
        try:
            problems[position] = read(series, name)
        except (TypeError, ValueError) as error:
            refused[position] = str(error)
    results: Sequence[FitResult]
    if first := next(iter(problems.values()), None):
        problems |= {i: replace(first, fields={"name": names[i]}) for i in refused}
        results = runner.each([problems[i] for i in range(len(names))], refused)
    else:
        method = options.get("method", "ml")
        results = [FailedFit(name=names[i], method=method, error=x) for i, x in refused.items()]
    keys = given.keys if names and None not in names else None
    return FitResults(results, _keys=keys, _titles=given.titles)._warn()


def _is_one_block(samples: Any, options: Options) -> bool:
    """Whether this is a plain array that needs no check by column, which no thread could share."""
    is_plain = type(samples) is np.ndarray and samples.ndim == 2 and samples.dtype == float
    return bool(is_plain and samples.size) and all(options[x] is None for x in recording.FIELDS)
