"""Work for one thread and for two, and for a million points and for ten."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import alphastable
import numpy as np
from alphastable import Elliptical, Stable, fit, fit_elliptical, fit_many, set_num_threads
from timing import Call, Timed

from works import checks, fits, garch, laws, paths, regression, streams
from works.startup import python
from works.work import MILLION, SHAPE, Case, Generator, nudged, sample

LARGE = 10 * MILLION
# Peak memory is a property of a whole process, so each figure has its own. Linux reports it in kB.
MEMORY = """
import numpy as np
from alphastable import LevyMotion, Stable, fit, fit_garch, fit_rolling
def status(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if name in line)
law = Stable(1.5, 0.5)
x = law.rvs(10**7, rng=0)
q = np.random.default_rng(0).random(10**7)
before = status("VmRSS")
{}
print((status("VmHWM") - before) * 1024 / 1e6)
"""
# Laws from the whole range of alpha and beta, so that all that can be kept is.
MANY_LAWS = """
for alpha, beta in np.random.default_rng(0).uniform([0.1, -1], [2, 1], (10**5, 2)).tolist():
    Stable(alpha, beta).logpdf(x[:3])
"""
PATHS = "LevyMotion(law).paths(np.arange(250), 40_000)"


def threaded_calls(folder: Path | None) -> dict[str, Callable[[Generator], Call]]:
    """Each call gives what its result comes to, and gives the same when it is repeated."""

    def draws(rng: Generator) -> Call:
        return partial(Stable(*nudged(SHAPE, rng)).rvs, LARGE, rng=rng.integers(2**63))

    def density(rng: Generator) -> Call:
        return partial(Stable(*nudged(SHAPE, rng)).logpdf, sample(SHAPE, LARGE, rng))

    def em(rng: Generator) -> Call:
        y = sample(SHAPE, MILLION, rng)
        return lambda: fit(y, "em").trace

    def elliptical(rng: Generator) -> Call:
        x = Elliptical(SHAPE[0], np.eye(20)).rvs(200_000, rng=rng)
        return lambda: fit_elliptical(x).trace

    def many(rng: Generator) -> Call:
        series = Stable(*SHAPE).rvs((1000, 300), rng=rng)
        return lambda: fit_many(series, progress=False).dist.alpha

    def each_of_many(rng: Generator) -> Call:
        series = Stable(*SHAPE).rvs((1000, 300), rng=rng)
        return lambda: [result.loglik for result in fit_many(series, progress=False)]

    def rolling(rng: Generator) -> Call:
        y = fits.sp500(folder) * rng.uniform(50, 150)
        return lambda: alphastable.fit_rolling(y, fits.WINDOW, progress=False).dist.alpha

    def gof(rng: Generator) -> Call:
        result = fit(sample(SHAPE, 1000, rng))
        return lambda: result.gof(999).ad_pvalue

    return {
        "1e7 draws": draws,
        "`stream.fill`, 1e7 draws": streams.repeatable_fill,
        "`logpdf` at 1e7 points": density,
        "skewed EM, n = 1e6": em,
        "elliptical EM, n = 2e5, d = 20": elliptical,
        "`fit_many`, 300 series of 1,000": many,
        "the same `fit_many`, and a loop over its results": each_of_many,
        "`fit_rolling`, all windows of 250 days of the S&P 500": rolling,
        "`fit_rolling`, 1,000 GARCH windows of 1,000": garch.repeatable_windows,
        "`gof(999)`, n = 1,000": gof,
        "1e4 paths of 250 steps": paths.repeatable_paths,
    }


def on_threads(threads: int, call: Call) -> Any:
    set_num_threads(threads)
    try:
        return call()
    finally:
        set_num_threads(1)


def thread_entries(make: Callable[[Generator], Call], rng: Generator) -> Iterator[Timed]:
    """A call of its own for one thread and for two. The second is checked on one thread."""
    yield Timed(partial(on_threads, 1, make(rng)))
    call = make(rng)
    yield Timed(
        partial(on_threads, 2, call), lambda result: np.testing.assert_array_equal(result, call())
    )


class Growth(NamedTuple):
    name: str
    case: Callable[[int, Generator], Case] | None
    # The same work at 1e7 points, and the most memory that it may take, in MB.
    code: str
    allowed: int


def growing_draws(n: int, rng: Generator) -> Case:
    law = Stable(*nudged(SHAPE, rng))
    ours, peer = partial(law.rvs, n, rng=rng), partial(rng.standard_normal, n)
    return Case(ours, peer, partial(checks.draws, law))


def growing_values(name: str, n: int, rng: Generator) -> Case:
    return laws.one_law(name, n, partial(np.copy), SHAPE, rng)


GROWTH = [
    Growth("draws", growing_draws, "law.rvs(10**7)", 130),
    Growth("`logpdf`", partial(growing_values, "logpdf"), "law.logpdf(x)", 130),
    Growth("`ppf`", partial(growing_values, "ppf"), "law.ppf(q)", 130),
    Growth("ML fit", lambda n, rng: fits.against_t(Stable(*SHAPE), n, fit, rng), "fit(x)", 290),
    Growth("GARCH fit", garch.growing, "fit_garch(x)", 2400),
    Growth("1e5 different laws", None, MANY_LAWS, 100),
    Growth("1e6 windows of 1,000", None, "fit_rolling(x[: 10**6 + 999], 1000).dist", 1000),
    Growth(
        "regression on 1e6 rows of 20 columns, which hold 168 MB", None, regression.LARGE_FIT, 336
    ),
    Growth("4e4 paths of 250 steps", None, PATHS, 130),
]


def memory(code: str) -> float:
    return float(python(MEMORY.format(code))) if sys.platform == "linux" else float("nan")
