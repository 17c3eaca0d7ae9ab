"""Our time over a peer's, in one run and on one thread, with every row's result checked.

    python benches/speed.py [--data FOLDER] [WORDS ...]

Each timed call meets a new law or sample. The tables are Markdown; after them comes a list of the
targets that were missed. WORDS pick the rows whose "table: name" holds one of them, where the
tables are "peers", "hard shapes", "bounds", "threads" and "growth": "ML fit" picks rows of several
tables, and "peers: ML fit, n = 50" picks one.
"""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

import alphastable
import numpy as np
from threadpoolctl import threadpool_limits
from timing import Timed, duration, race, table
from works import (
    elliptical,
    fits,
    garch,
    laws,
    paths,
    regression,
    scaling,
    startup,
    streams,
    tempered,
)
from works.work import MILLION, SHAPE, Case, Shape, UnavailableError, Work

Row = list[object]

HARD_SHAPES = [(0.7, 1), (1, 0.5), (1.001, 0.3), (1.95, -0.9)]
# The fits of 30% of real windows end on a bound.
BOUND_SHAPES = [(2, 0), (1.7, 1), (1.95, -0.9), (1, 0.5), (0.7, 1)]
# The targets for the time at any shape over that at the usual one, and for two threads over one.
CLIFF = 3
TWO_THREADS = 0.6


def ours(case: Case) -> Timed:
    return Timed(case.ours, case.check)


class Bench:
    """Measures the rows that are wanted, and remembers the targets that they miss."""

    def __init__(self, words: Sequence[str], seed: int) -> None:
        self.words = [word.replace("`", "").lower() for word in words]
        self.rng = np.random.default_rng(seed)
        self.judged = 0
        self.misses: list[str] = []
        self.skips: list[str] = []

    def wants(self, title: str, name: str) -> bool:
        label = f"{title}: {name}".replace("`", "").lower()
        return not self.words or any(word in label for word in self.words)

    def judge(self, title: str, name: str, figure: float, target: float) -> str:
        self.judged += 1
        if figure > target:
            self.misses.append(f"missed: {title}: {name}: {figure:.3g}, for a target of {target:g}")
        return f"{figure:.2g}" if figure < 100 else f"{figure:.0f}"

    def peer_rows(self, works: Iterator[Work], others: bool) -> Iterator[Row]:
        def entries(work: Work) -> list[Timed]:
            case = work.case(self.rng)
            return [ours(case), Timed(case.peer)]

        for work in (work for work in works if self.wants("peers", work.name)):
            try:
                times = np.multiply(race(partial(entries, work), work.batch), work.factors)
            except UnavailableError as reason:
                self.skips.append(f"skipped: peers: {work.name}: {reason}")
                continue
            ratio = self.judge("peers", work.name, times[0] / times[1], work.target)
            row: Row = [work.name, duration(times[0]), work.peer, duration(times[1]), ratio]
            yield row + (self.other_libraries(work) if others else [])

    def other_libraries(self, work: Work) -> Row:
        def seconds(call: Callable[[], object], factor: float) -> float:
            return race(lambda: [Timed(call)], budget=0)[0] * factor

        return [duration(seconds(*other)) if other else "" for other in work.case(self.rng).others]

    def cliff_rows(
        self,
        title: str,
        shapes: Sequence[Shape],
        works: Callable[[Shape], Iterable[Work]],
        target: float,
    ) -> Iterator[Row]:
        """The first shape is the usual one."""

        def entries(sides: Sequence[Work]) -> list[Timed]:
            return [ours(work.case(self.rng)) for work in sides]

        for sides in zip(*map(works, shapes), strict=True):
            if self.wants(title, name := sides[0].name):
                usual, *hard = race(partial(entries, sides), sides[0].batch, budget=2)
                ratios = zip(shapes[1:], np.divide(hard, usual), strict=True)
                yield [name, *(self.judge(title, f"{name} at {s}", r, target) for s, r in ratios)]

    def thread_rows(self, folder: Path | None) -> Iterator[Row]:
        for name, make in scaling.threaded_calls(folder).items():
            if self.wants("threads", name):
                try:
                    one, two = race(partial(scaling.thread_entries, make, self.rng), budget=4)
                except UnavailableError as reason:
                    self.skips.append(f"skipped: threads: {name}: {reason}")
                    continue
                ratio = self.judge("threads", name, two / one, TWO_THREADS)
                yield [name, duration(one), duration(two), ratio]

    def growth_rows(self) -> Iterator[Row]:
        def entries(growth: scaling.Growth) -> list[Timed]:
            return [ours(growth.case(n, self.rng)) for n in (MILLION, scaling.LARGE)]

        for growth in (growth for growth in scaling.GROWTH if self.wants("growth", growth.name)):
            times = race(partial(entries, growth)) if growth.case else None
            used = scaling.memory(growth.code)
            self.judge("growth", f"{growth.name}, in MB", used, growth.allowed)
            yield [growth.name, f"{times[1] / times[0]:.1f}" if times else "", f"{used:.0f} MB"]


def hard_works(shape: Shape) -> list[Work]:
    return [*laws.bulk(shape), fits.ml_fit(1000, shape), fits.ml_fit(100_000, shape)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", help="by default, every row")
    parser.add_argument("--data", type=Path, help="a folder that holds sp500_close.csv")
    parser.add_argument("--seed", type=int, default=0, help="of the laws and samples")
    options = parser.parse_args()
    bench = Bench(options.words, options.seed)

    # The peers warn of their own overflows, and the checks judge our fits.
    warnings.simplefilter("ignore")
    alphastable.set_num_threads(1)
    with threadpool_limits(1):
        # The other stable libraries take seconds for a row, so only a whole run times them.
        others = [] if options.words else ["`levy_stable`", "levy-stable"]
        models = (subject.works() for subject in (tempered, regression, garch, paths, startup))
        works = chain(
            laws.works(), streams.works(), elliptical.works(), fits.works(options.data), *models
        )
        header = ["work", "ours", "peer", "its time", "ratio", *others]
        table(header, bench.peer_rows(works, bool(others)))
        for title, shapes, at, target in (
            ("hard shapes", [SHAPE, *HARD_SHAPES], hard_works, CLIFF),
            ("bounds", [SHAPE, *BOUND_SHAPES], lambda shape: [fits.ml_fit(250, shape)], CLIFF),
            (
                "hard shapes",
                [tempered.SHAPE, *tempered.HARD_SHAPES],
                tempered.works,
                tempered.CLIFF,
            ),
        ):
            header = [f"time over that at {shapes[0]}", *map(str, shapes[1:])]
            table(header, bench.cliff_rows(title, shapes, at, target))
        table(["work", "one thread", "two threads", "ratio"], bench.thread_rows(options.data))
        table(["work", "time at 1e7 over 1e6", "extra memory at 1e7"], bench.growth_rows())

    if not (bench.judged or bench.skips):
        parser.error(f"no row's name holds {' or '.join(map(repr, options.words))}")
    met = bench.judged - len(bench.misses)
    print(f"{met} of {bench.judged} targets met.", *bench.misses, *bench.skips, sep="\n- ")


if __name__ == "__main__":
    main()
