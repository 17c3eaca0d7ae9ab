"""Running many fits in batches, on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import reprlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base.arrays import BLOCK
from alphastable._base.types import AnyArray
from alphastable._fit import core
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.many.fits import Fits, Spans
from alphastable._fit.problem import Problem

# Fits in a batch, for each thread: enough to hide the cost of a call or of a Dask task, and few
# enough that the progress bar moves and a lost worker loses little.
_FITS_PER_THREAD = {"em": 32, "ustat": 32}
_QUICK_FITS_PER_THREAD = 512
# A cluster gets at least this many tasks, so that a small job is shared too.
_FEWEST_TASKS = 16
# Seconds before a progress bar that nobody asked for appears.
_PROGRESS_DELAY = 0.5


class Runner:
    """The checked arguments `progress` and `client`."""

    def __init__(self, progress: Any, client: Any) -> None:
        if client is not None and not all(hasattr(client, name) for name in ("submit", "cancel")):
            raise TypeError(f"client must be a dask.distributed.Client, got {reprlib.repr(client)}")
        if progress is not None and not isinstance(progress, bool | np.bool_):
            raise TypeError(f"progress must be True, False or None, got {reprlib.repr(progress)}")
        self._progress, self._client = progress, client

    def spans(self, problems: Spans) -> Fits:
        """The fits of spans of one problem, which share its data."""
        whole = problems.whole
        job = _Job(whole.model, whole.data, problems.spans, whole.nan_policy == "omit")
        return _worded(problems, self._record(job), {})

    def each(self, problems: Sequence[Problem[Any]], refused: dict[int, str]) -> Fits:
        """The fits of problems that are ready. Those that were refused have no rows."""
        spans = core.spans_of([len(problem.data.y) for problem in problems])
        job = _Job(problems[0].model, Data.joined([problem.data for problem in problems]), spans)
        return _worded(problems, self._record(job), refused)

    def _record(self, job: _Job) -> Record:
        size = _FITS_PER_THREAD.get(job.model["method"], _QUICK_FITS_PER_THREAD)
        if self._client is None:
            threads = _native.get_num_threads()
            parts = job.parts(size * threads, threads)
        else:
            parts = job.parts(min(4 * size, 1 + len(job.spans) // _FEWEST_TASKS), 1)
        records = []
        with _progress_bar(len(job.spans), self._progress) as advance, self._runs(parts) as runs:
            for record in runs:
                records.append(record)
                advance(len(record.loglik))
        return Record.joined(records)

    @contextmanager
    def _runs(self, jobs: Iterator[_Job]) -> Iterator[Iterator[Record]]:
        if self._client is None:
            yield (job.run() for job in jobs)
            return
        # The data travel inside the tasks. Scattered data would die with the worker that held them,
        # whereas the scheduler keeps a task and can run it again.
        futures = [self._client.submit(job.run, pure=False) for job in jobs]
        try:
            yield (future.result() for future in futures)
        finally:
            self._client.cancel(futures)


class _Job(NamedTuple):
    """The arguments of one call to the core."""

    model: Model
    data: Data
    spans: AnyArray
    omit: bool = False

    def run(self) -> Record:
        return core.fit(*self)

    def parts(self, size: int, threads: int) -> Iterator[_Job]:
        """Batches of at most `size` samples, each with no more of the data than it needs. Of large
        samples, a batch has few more than keep the threads busy."""
        points, first = np.cumsum(self.spans[:, 1] - self.spans[:, 0]), 0
        while first < len(points):
            filled = int(points.searchsorted(points[first] + 4 * BLOCK * threads))
            spans = self.spans[first : min(first + size, max(filled, first + threads))]
            start, end = spans[:, 0].min(), spans[:, 1].max()
            yield self._replace(data=self.data.rows(slice(start, end)), spans=spans - start)
            first += len(spans)


def _worded(problems: Sequence[Problem[Any]], record: Record, refused: dict[int, str]) -> Fits:
    """With the doubts and the errors that each problem would give alone."""
    for i in record.errors.keys() - refused.keys():
        try:
            problems[i].ready()
        except ValueError as error:
            record.errors[i] = str(error)
    record.errors.update(refused)
    doubts = {i: problems[i].worded(found) for i, found in record.doubts.items()}
    return Fits(problems, record._replace(doubts=doubts))


@contextmanager
def _progress_bar(total: int, wanted: Any) -> Iterator[Callable[[int], object]]:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if wanted is None else wanted):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit="fit", delay=0 if wanted else _PROGRESS_DELAY) as bar:
        yield bar.update
