"""How time and memory go with the number of threads and the size of the data."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from alphastable import Elliptical, Stable, fit, fit_elliptical, fit_many, set_num_threads
from timing import Call, duration, race, table, verdict

LAW = Stable(1.5, 0.5)
# Peak memory is a property of a whole process, so each figure has its own. Linux reports it in kB.
MEMORY = """
import numpy as np
from alphastable import Stable, fit
def status(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if name in line)
law = Stable(1.5, 0.5)
x = law.rvs(10**7, rng=0)
q = np.random.default_rng(0).random(10**7)
before = status("VmRSS")
{}
print((status("VmHWM") - before) * 1024 / 1e6)
"""


def on_threads(threads: int, call: Call) -> object:
    set_num_threads(threads)
    return call()


def thread_rows() -> Iterator[list[object]]:
    x, series = LAW.rvs(10**7, rng=0), LAW.rvs((1000, 300), rng=0)
    rows = Elliptical(1.5, np.eye(20)).rvs(200_000, rng=0)
    works: dict[str, Call] = {
        "1e7 draws": partial(LAW.rvs, 10**7, rng=0),
        "`logpdf` at 1e7 points": partial(LAW.logpdf, x),
        "skewed EM, n = 1e6": lambda: fit(x[: 10**6], "em").trace,
        "elliptical EM, n = 2e5, d = 20": lambda: fit_elliptical(rows).trace,
        "`fit_many`, 300 series of 1,000": lambda: [result.loglik for result in fit_many(series)],
    }
    for name, call in works.items():
        assert np.array_equal(on_threads(1, call), on_threads(2, call))
        one, two = race(partial(on_threads, 1, call), partial(on_threads, 2, call), budget=5)
        yield [name, duration(one), duration(two), verdict(two / one, 0.6)]


def growth_rows() -> Iterator[list[object]]:
    set_num_threads(1)
    x, q = LAW.rvs(10**7, rng=0), np.random.default_rng(0).random(10**7)
    works = {
        "draws": (lambda n: LAW.rvs(n, rng=0), "law.rvs(10**7)", 130),
        "`logpdf`": (lambda n: LAW.logpdf(x[:n]), "law.logpdf(x)", 130),
        "`ppf`": (lambda n: LAW.ppf(q[:n]), "law.ppf(q)", 130),
        "ML fit": (lambda n: fit(x[:n]), "fit(x)", 290),
    }
    for name, (call, code, allowed) in works.items():
        small, large = race(partial(call, 10**6), partial(call, 10**7))
        yield [name, f"{large / small:.1f}", f"{memory(code):.0f} MB", f"{allowed} MB"]
    laws = "for i in range(10**5): Stable(0.5 + i * 1e-5, 0.5).logpdf(x[:3])"
    yield ["1e5 different laws", "", f"{memory(laws):.0f} MB", "flat"]


def memory(code: str) -> float:
    if sys.platform != "linux":
        return float("nan")
    return float(subprocess.check_output([sys.executable, "-c", MEMORY.format(code)]))


def main() -> None:
    table(["work", "one thread", "two threads", "ratio; at most 0.6"], thread_rows())
    table(["work", "time at 1e7 over 1e6", "extra memory at 1e7", "at most"], growth_rows())


if __name__ == "__main__":
    main()
