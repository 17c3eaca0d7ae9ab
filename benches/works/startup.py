"""What a new process pays, with nothing imported and nothing kept from an earlier call."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from alphastable import __version__, fit

from works.work import SHAPE, Case, Generator, Work, sample

FIT = """
import sys, numpy, alphastable
alphastable.set_num_threads(1)
print(alphastable.fit(numpy.frombuffer(sys.stdin.buffer.read())).loglik)
"""


def python(code: str, given: bytes = b"") -> str:
    return subprocess.check_output([sys.executable, "-c", code], input=given).decode().strip()


def against_numpy(ours: partial, expected: str) -> Case:
    def check(printed: str) -> None:
        assert printed == expected

    return Case(ours, partial(python, "import numpy"), check)


def importing(_: Generator) -> Case:
    code = "import alphastable; print(alphastable.__version__)"
    return against_numpy(partial(python, code), __version__)


def fitting(rng: Generator) -> Case:
    y = sample(SHAPE, 1000, rng)
    # No bit of a result may depend on what the process did before.
    return against_numpy(partial(python, FIT, y.tobytes()), str(fit(y).loglik))


def works() -> Iterator[Work]:
    peer = "one that imports NumPy"
    yield Work("a new process that imports `alphastable`", peer, 2, importing)
    yield Work("a new process that imports, and fits 1,000 points", peer, 2.5, fitting)
