"""Running fits in batches, on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import groupby
from typing import TYPE_CHECKING, Any

from alphastable_rs import _native

from alphastable._base.arrays import BLOCK, flat
from alphastable._base.samples import Sample
from alphastable._base.types import Array

if TYPE_CHECKING:
    from alphastable_rs._native import _Fit, _FitOptions

# Series in a batch, for each thread: enough to hide the cost of a call or of a Dask task, and
# few enough that the progress bar moves and a lost worker loses little.
_SERIES_PER_THREAD = 32
# Seconds before a progress bar that nobody asked for appears.
_PROGRESS_DELAY = 0.5


def fit_all(
    samples: list[Sample], options: _FitOptions, progress: bool | None, client: Any
) -> list[_Fit | str]:
    """The core's answer for each sample, in order."""
    outcomes: list[_Fit | str] = []
    with _progress_bar(len(samples), progress) as advance, _runs(samples, options, client) as runs:
        for run in runs:
            outcomes += run
            advance(len(run))
    return outcomes


@contextmanager
def _runs(
    samples: list[Sample], options: _FitOptions, client: Any
) -> Iterator[Iterator[list[_Fit | str]]]:
    if client is None:
        yield (
            _fit_batch(*batch, options) for batch in _batches(samples, _native.get_num_threads())
        )
        return
    # The data travel inside the tasks. Scattered data would die with the worker that held them,
    # whereas the scheduler keeps a task and can run it again.
    futures = [
        client.submit(_fit_batch, *batch, options, pure=False) for batch in _batches(samples, 1)
    ]
    try:
        yield (future.result() for future in futures)
    finally:
        client.cancel(futures)


def _batches(samples: list[Sample], threads: int) -> Iterator[tuple[list[Array], Array | None]]:
    """Runs of samples that share their weights, as the core needs."""
    for _, group in groupby(samples, key=lambda sample: id(sample.weights)):
        series: list[Array] = []
        points = 0
        for data, weights in group:
            series.append(data)
            points += data.size
            if len(series) == _SERIES_PER_THREAD * threads or points >= BLOCK * threads:
                yield series, weights
                series, points = [], 0
        if series:
            yield series, weights


def _fit_batch(
    series: list[Array], weights: Array | None, options: _FitOptions
) -> list[_Fit | str]:
    # An array that came over the network need not be aligned.
    aligned = None if weights is None else flat(weights)
    return _native.fit_many([flat(data) for data in series], aligned, options)


@contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if wanted is None else wanted):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="fit", delay=0 if wanted else _PROGRESS_DELAY) as bar:
        yield bar.update
