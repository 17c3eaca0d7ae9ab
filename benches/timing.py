"""Timing calls against each other, and printing a table."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

Call = Callable[[], Any]

# A median needs three rounds. Quick calls get more, until the budget is spent.
MIN_ROUNDS = 3
BUDGET = 1.0


class Timed(NamedTuple):
    call: Call
    # Raises if the result of the call is wrong. A peer has no check.
    check: Callable[[Any], object] | None = None


def race(
    entries: Callable[[], Sequence[Timed]], batch: int = 1, budget: float = BUDGET
) -> list[float]:
    """The time of a call on each side, as the median over the rounds.

    `entries` gives a call for each side, on new inputs each time. In a round each side in turn
    makes `batch` calls, so that all get the same rounds, and meet the same machine.
    """
    rounds: list[list[float]] = []
    end = time.perf_counter() + budget
    while len(rounds) < MIN_ROUNDS or time.perf_counter() < end:
        times = []
        for side in zip(*(entries() for _ in range(batch)), strict=True):
            start = time.perf_counter()
            results = [timed.call() for timed in side]
            checked = time.perf_counter()
            times.append((checked - start) / batch)
            if side[0].check and len(rounds) < MIN_ROUNDS:
                side[0].check(results[0])
            del results
            end += time.perf_counter() - checked
        rounds.append(times)
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}" if seconds / size < 999 else f"{seconds:.0f} s"
    return f"{seconds / 1e-6:.3g} µs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is measured; nothing if there is no row."""
    started = False
    for row in rows:
        if not started:
            print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
        started = True
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    if started:
        print()
