"""Running many fits in batches, on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import reprlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base.arrays import BLOCK, allocate, flat
from alphastable._base.types import AnyArray, Array
from alphastable._fit.doubts import worded
from alphastable._fit.recording import Observed

if TYPE_CHECKING:
    from alphastable_rs._native import _FitOptions

# The core gives each fit as a row of figures. `REASONS` has a digit in base 8 for each parameter.
LAW, STDERR, CORRELATION = slice(0, 4), slice(4, 8), slice(8, 24)
LOGLIK, NOBS, CONVERGED, N_ITER, N_FREE, LEFT_OUT, REASONS, WIDTH = range(24, 32)

# Fits in a batch, for each thread: enough to hide the cost of a call or of a Dask task, and few
# enough that the progress bar moves and a lost worker loses little.
_FITS_PER_THREAD = {"em": 32, "ustat": 32}
_QUICK_FITS_PER_THREAD = 512
# A cluster gets at least this many tasks, so that a small job is shared too.
_FEWEST_TASKS = 16
# Seconds before a progress bar that nobody asked for appears.
_PROGRESS_DELAY = 0.5


class Job(NamedTuple):
    """Samples that are spans of one array, and may overlap.

    `spans` has a start and an end in each row. `weights` are as long as `data`, or else as long
    as every span. With `omit`, missing values are left out. `rules` say how the values were
    censored and rounded, in one row or in one for each.
    """

    data: Array
    weights: Array | None
    spans: AnyArray
    omit: bool = False
    rules: Array | None = None

    @classmethod
    def of_rows(cls, samples: Array) -> Job:
        starts = np.arange(len(samples), dtype=np.int64) * samples.shape[1]
        return cls(flat(samples), None, np.column_stack([starts, starts + samples.shape[1]]))

    def part(self, first: int, last: int) -> Job:
        """These samples, with no more of the data than they need."""
        spans = self.spans[first:last]
        start, end = spans[:, 0].min(), spans[:, 1].max()
        weights = self.weights
        if weights is not None and weights.size == self.data.size:
            weights = weights[start:end]
        rules = self.rules if self.rules is None or len(self.rules) == 1 else self.rules[start:end]
        return Job(self.data[start:end], weights, spans - start, self.omit, rules)

    def observed(self) -> Observed:
        return Observed(self.data, self.weights, self.rules)


class Outcomes(NamedTuple):
    """A row of figures for each sample, all NaN if it failed; and the traces, end to end."""

    figures: Array
    traces: Array
    doubts: dict[int, tuple[str, ...]]
    errors: dict[int, str]


def check_runner(progress: Any, client: Any) -> None:
    if client is not None and not all(hasattr(client, name) for name in ("submit", "cancel")):
        raise TypeError(f"client must be a dask.distributed.Client, got {reprlib.repr(client)}")
    if progress is not None and not isinstance(progress, bool | np.bool_):
        raise TypeError(f"progress must be True, False or None, got {reprlib.repr(progress)}")


def fit_batch(job: Job, options: _FitOptions, statistics: Array | None = None) -> Outcomes:
    """The fits of one call to the core, which also fills `statistics` with their distances."""
    figures = allocate((len(job.spans), WIDTH))
    traces, doubts, errors = _native.fit_spans(
        job.observed().native(),
        job.spans.astype(np.int64).reshape(-1),
        job.omit,
        options,
        figures.reshape(-1),
        None if statistics is None else statistics.reshape(-1),
    )
    return Outcomes(figures, traces, {i: worded(own) for i, own in doubts}, dict(errors))


def fit_all(job: Job, options: _FitOptions, progress: bool | None, client: Any) -> Outcomes:
    figures, traces, done = allocate((len(job.spans), WIDTH)), [np.empty(0)], 0
    doubts: dict[int, tuple[str, ...]] = {}
    errors: dict[int, str] = {}
    with _progress_bar(len(figures), progress) as advance, _runs(job, options, client) as runs:
        for run in runs:
            figures[done : done + len(run.figures)] = run.figures
            traces.append(run.traces)
            doubts.update({done + i: own for i, own in run.doubts.items()})
            errors.update({done + i: error for i, error in run.errors.items()})
            done += len(run.figures)
            advance(len(run.figures))
    return Outcomes(figures, np.concatenate(traces), doubts, errors)


@contextmanager
def _runs(job: Job, options: _FitOptions, client: Any) -> Iterator[Iterator[Outcomes]]:
    size = _FITS_PER_THREAD.get(options["method"], _QUICK_FITS_PER_THREAD)
    if client is None:
        threads = _native.get_num_threads()
        yield (fit_batch(part, options) for part in _parts(job, size * threads, threads))
        return
    # The data travel inside the tasks. Scattered data would die with the worker that held them,
    # whereas the scheduler keeps a task and can run it again.
    parts = _parts(job, min(4 * size, 1 + len(job.spans) // _FEWEST_TASKS), 1)
    futures = [client.submit(_task, options, *part, pure=False) for part in parts]
    try:
        yield (future.result() for future in futures)
    finally:
        client.cancel(futures)


def _task(options: _FitOptions, *job: Any) -> Outcomes:
    return fit_batch(Job(*job), options)


def _parts(job: Job, size: int, threads: int) -> Iterator[Job]:
    """Batches of at most `size` samples; of large ones, few more than keep the threads busy."""
    points, first = np.cumsum(job.spans[:, 1] - job.spans[:, 0]), 0
    while first < len(points):
        filled = int(points.searchsorted(points[first] + 4 * BLOCK * threads))
        last = min(first + size, max(filled, first + threads))
        yield job.part(first, last)
        first = last


@contextmanager
def _progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if wanted is None else wanted):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="fit", delay=0 if wanted else _PROGRESS_DELAY) as bar:
        yield bar.update
