"""Running many fits in batches, on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import reprlib
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base.arrays import BLOCK
from alphastable._base.types import AnyArray
from alphastable._fit import core
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.many.fits import FailedFit, Fits, Spans
from alphastable._fit.problem import Problem
from alphastable._fit.result.base import FitResult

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

    def spans(self, whole: Problem[Any], spans: AnyArray) -> Sequence[FitResult]:
        """The fits of spans of one problem's rows, which share its data if they can."""
        if (shared := whole.shared()) is None:
            return self.each([*Spans(whole, spans)], {})
        job = _Job(shared.model, shared.data, spans, shared.nan_policy == "omit")
        return _worded(Spans(shared, spans), self._record(job), {})

    def each(self, problems: list[Problem[Any]], refused: dict[int, str]) -> Sequence[FitResult]:
        """The fits of the problems, but for those that were refused already."""
        good = []
        for i, problem in enumerate(problems):
            try:
                if i not in refused:
                    problems[i] = problem = problem.ready()
                    good.append(problem)
            except ValueError as error:
                refused[i] = str(error)
        if not (good and good[0].is_one_call() and _are_alike(good)):
            solved = iter(self._solved(good))
            return [
                FailedFit._of(problem, refused[i]) if i in refused else next(solved)
                for i, problem in enumerate(problems)
            ]
        spans = core.spans_of(
            [0 if i in refused else len(p.data.y) for i, p in enumerate(problems)]
        )
        job = _Job(good[0].model, Data.joined([problem.data for problem in good]), spans)
        return _worded(problems, self._record(job), refused)

    def _solved(self, problems: list[Problem[Any]]) -> list[FitResult]:
        """One by one, on threads of Python's or on the cluster."""
        from concurrent.futures import ThreadPoolExecutor

        size = 1 if self._client is None else 1 + len(problems) // (4 * _FEWEST_TASKS)
        tasks = (partial(_solve, problems[i : i + size]) for i in range(0, len(problems), size))
        pool = ThreadPoolExecutor(_native.get_num_threads())
        try:
            parts = self._gathered(tasks, len(problems), len, pool.map)
        finally:
            pool.shutdown(cancel_futures=True)
        return [result for part in parts for result in part]

    def _record(self, job: _Job) -> Record:
        size = _FITS_PER_THREAD.get(job.model["method"], _QUICK_FITS_PER_THREAD)
        if self._client is None:
            threads = _native.get_num_threads()
            parts = job.parts(size * threads, threads)
        else:
            parts = job.parts(min(4 * size, 1 + len(job.spans) // _FEWEST_TASKS), 1)
        tasks = (part.run for part in parts)
        return Record.joined(self._gathered(tasks, len(job.spans), lambda x: len(x.loglik), map))

    def _gathered(
        self, tasks: Iterator[Callable[[], Any]], total: int, count: Callable[[Any], int], run: Any
    ) -> list[Any]:
        """What the tasks return. Without a cluster, `run` maps a function over them."""
        # The data travel inside the tasks. Scattered data would die with the worker that held them,
        # whereas the scheduler keeps a task and can run it again.
        client, found = self._client, []
        futures = [] if client is None else [client.submit(task, pure=False) for task in tasks]
        try:
            with _progress_bar(total, self._progress) as advance:
                for part in run(call, tasks) if client is None else (x.result() for x in futures):
                    found.append(part)
                    advance(count(part))
        finally:
            if futures:
                client.cancel(futures)
        return found


def _are_alike(problems: list[Problem[Any]]) -> bool:
    """Whether one call to the core can fit them all."""
    model, has_x = problems[0].model, problems[0].data.x is not None
    widths = {(*(x is None or x.shape[1:] for x in p.data[-2:]),) for p in problems if has_x}
    return len(widths) < 2 and all(p.model is model or p.model == model for p in problems)


def _solve(problems: list[Problem[Any]]) -> list[FitResult]:
    results = []
    for problem in problems:
        try:
            results.append(problem.solve())
        except ValueError as error:
            results.append(FailedFit._of(problem, str(error)))
    return results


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
            problem = problems[i].ready()
            # In a batch the core can name a faulty column only by its position.
            if problem.data.y.ndim > 1 or problem.data.scale_x is not None:
                problem.run()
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
