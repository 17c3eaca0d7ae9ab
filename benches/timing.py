"""Timing two calls against each other, and printing the table."""

import time
from collections.abc import Callable, Iterable, Sequence

Call = Callable[[], object]


def race(*calls: Call, budget: float = 1.5) -> list[float]:
    """The best time of each call. They take turns, so that all meet the same machine."""
    best = [float("inf")] * len(calls)
    end, rounds = time.perf_counter() + budget, 0
    while rounds < 3 or time.perf_counter() < end:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
        rounds += 1
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}" if seconds / size < 999 else f"{seconds:.0f} s"
    return f"{seconds / 1e-6:.3g} µs"


def verdict(ratio: float, target: float) -> str:
    return f"{ratio:.2g}" if ratio <= target else f"**{ratio:.2g} (missed)**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
