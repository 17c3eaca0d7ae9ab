"""Values, draws and fits of tempered laws. Each timed call has a new law, so set-up is counted."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import oracle_tempered
from alphastable import Garch, Tempered, fit, fit_garch
from numpy.testing import assert_allclose
from scipy import stats

from works import checks, garch
from works.fits import by_t
from works.laws import DF
from works.work import MILLION, Case, Generator, Shape, Work, nudged

SHAPE = (1.2, 0.1, 0.3, 0.4)
HARD_SHAPES = [(0.3, 0.1, 0.3, 0.4), (1.95, 0.1, 0.3, 0.4), (1.2, 0.1, 0, 0.4), (1.2, 1, 0.3, 0.4)]
# The target for the time at a hard shape over that at the usual one.
CLIFF = 5
# The target of docs/tempered.md.
TOL = 1e-11


def check(name: str, shape: Shape, x: np.ndarray, result: np.ndarray) -> None:
    assert not np.isnan(result).any()
    for at, value in zip(x[[0, -1]].tolist(), result[[0, -1]].tolist(), strict=True):
        point, probability = (value, at) if name == "ppf" else (at, value)
        truth = oracle_tempered.values(shape, point)
        pair = (value, truth.logpdf) if name == "logpdf" else (np.log(probability), truth.logcdf)
        assert_allclose(*pair, rtol=TOL, atol=TOL + truth.slack)


def values(name: str, n: int, peer: partial, shape: Shape, rng: Generator) -> Case:
    shape = nudged(shape, rng)
    at = rng.random(n) if name == "ppf" else Tempered(*shape).rvs(n, rng=rng)
    return Case(
        lambda: getattr(Tempered(*shape), name)(at),
        partial(peer, at),
        partial(check, name, shape, at),
    )


def draws(shape: Shape, rng: Generator) -> Case:
    shape = nudged(shape, rng)

    def follows(result: np.ndarray) -> None:
        spaced = result[:: MILLION // checks.TESTED_DRAWS]
        assert stats.kstest(spaced, Tempered(*shape).cdf).pvalue > checks.LEVEL

    peer = partial(rng.standard_normal, MILLION)
    return Case(lambda: Tempered(*shape).rvs(MILLION, rng=rng), peer, follows)


def volatile(shape: Shape, rng: Generator) -> Case:
    noise = Tempered(*nudged(shape, rng), scale=0.5**0.5)
    y = (truth := Garch(noise, 0.016, 0, 0.85, 0.1, mu=0.06)).paths(garch.LENGTH, rng=rng)
    ours = partial(fit_garch, y, law="tempered")
    return Case(ours, partial(garch.by_arch, y), partial(garch.beats, truth))


def works(shape: Shape = SHAPE) -> Iterator[Work]:
    for name in ("logpdf", "cdf", "ppf"):
        case = partial(values, name, MILLION, partial(getattr(stats.norm, name)), shape)
        yield Work(f"tempered `{name}` at 1e6 points", f"`norm.{name}`", 0.5, case)
    case = partial(values, "logpdf", 1000, partial(stats.t.logpdf, df=DF), shape)
    yield Work("tempered `logpdf` at 1,000 points", "`t.logpdf`", 5, case, batch=5)
    yield Work("1e6 tempered draws", "`standard_normal`", 1, partial(draws, shape))
    tempered = partial(fit, law="tempered")
    yield by_t("tempered ML fit, n = 1,000", 0.5, Tempered(*shape), 1000, tempered)
    yield Work("tempered GARCH, n = 4,000", "`arch`, Student's t", 1, partial(volatile, shape))
