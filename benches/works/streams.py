"""Streams of draws, and the core from Numba."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from alphastable import Mixture, Stable, Tempered
from scipy import stats
from timing import Call

from works import checks
from works.work import MILLION, SHAPE, Case, Generator, Work, nudged, sample

LAWS: dict[str, Callable[[Stable], Any]] = {
    "stable": lambda law: law,
    "truncated": lambda law: law.truncate(-5, 20),
    "a mixture of two": lambda law: Mixture([law, Stable(1.8, loc=5)], [0.4, 0.6]),
    "tempered": lambda law: Tempered(law.alpha, law.beta, 0.3, 0.4),
}


def follows(law: Any, draws: np.ndarray) -> None:
    assert stats.kstest(draws[:: draws.size // checks.TESTED_DRAWS], law.cdf).pvalue > checks.LEVEL


def filled(make: Callable[[Stable], Any], new: bool, rng: Generator) -> Case:
    law, out, normals = make(Stable(*nudged(SHAPE, rng))), np.ones(MILLION), np.ones(MILLION)
    stream = law.stream(rng=rng)
    if not new:
        stream.fill(out, MILLION)
    peer = partial(rng.standard_normal, out=normals)
    return Case(
        lambda: (law.stream(rng=rng) if new else stream).fill(out), peer, partial(follows, law)
    )


def repeatable_fill(rng: Generator) -> Call:
    stream, out = Stable(*nudged(SHAPE, rng)).stream(rng=rng), np.empty(10 * MILLION)
    stream.fill(out, out.size)
    return lambda: stream.fill(out)[::1000].copy()


@cache
def compiled_loop() -> Callable[..., np.ndarray]:
    import numba
    from alphastable.numba import logpdf

    @numba.njit("float64[::1](float64[::1], float64, float64)")
    def loop(x: np.ndarray, alpha: float, beta: float) -> np.ndarray:
        out = np.empty_like(x)
        for i in range(x.size):
            out[i] = logpdf(x[i], alpha, beta)
        return out

    return loop


def from_numba(rng: Generator) -> Case:
    shape = nudged(SHAPE, rng)
    x = sample(shape, MILLION, rng)
    ours, peer = partial(compiled_loop(), x, *shape), partial(stats.norm.logpdf, x)
    return Case(ours, peer, partial(checks.values, "logpdf", Stable(*shape), x))


def works() -> Iterator[Work]:
    peer = "`standard_normal(out=)`"
    for name, make in LAWS.items():
        yield Work(f"`stream.fill`, 1e6 draws: {name}", peer, 0.4, partial(filled, make, False))
    new = partial(filled, LAWS["stable"], True)
    yield Work("a new stream, with its first 1e6 draws", peer, 0.6, new)
    yield Work("`logpdf` in a Numba loop, 1e6 points", "`norm.logpdf`", 5, from_numba)
