"""Our time over a peer's, in one run and on one thread, after checking that the results agree.

Every timed call builds its law anew, and the library keeps no cache, so set-up is counted.
"""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import alphastable
import levy
import numpy as np
import scaling
from alphastable import Elliptical, Mixture, Stable, fit, fit_elliptical, fit_mixture
from numpy.testing import assert_allclose
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import Call, duration, race, table, verdict

N = 1_000_000
SHAPE = (1.5, 0.5)
HARD_SHAPES = [(0.7, 1.0), (1.0, 0.5), (1.001, 0.3), (1.95, -0.9)]
# SciPy's densities are timed on this many points, and scaled to the size of the work.
FEW = 100
scipy_stable = stats.levy_stable
scipy_stable.parameterization = "S0"


@dataclass
class Work:
    name: str
    ours: Call
    peer_name: str
    peer: Call
    target: float
    # SciPy's levy_stable and levy-stable: each a call, and the factor that scales it to the work.
    others: tuple[tuple[Call, float] | None, tuple[Call, float] | None] = (None, None)
    repeats: int = 1
    peer_factor: float = 1.0


def check_the_law() -> None:
    x = Stable(*SHAPE).rvs(10_000, rng=0)
    law, few = Stable(*SHAPE), x[:FEW]
    assert_allclose(law.pdf(x)[:FEW], scipy_stable.pdf(few, *SHAPE), rtol=1e-4)
    assert_allclose(law.cdf(x)[:FEW], scipy_stable.cdf(few, *SHAPE), atol=1e-3)
    assert_allclose(law.pdf(x), levy.pdf(x, alpha=SHAPE[0], beta=SHAPE[1]), atol=1e-3)
    assert_allclose(law.ppf(law.cdf(x)), x, rtol=1e-9, atol=1e-11)
    assert stats.ks_2samp(x, scipy_stable.rvs(*SHAPE, size=10_000, random_state=0)).pvalue > 1e-3


def bulk(shape: tuple[float, float]) -> Iterator[Work]:
    rng = np.random.default_rng(0)
    x, q = Stable(*shape).rvs(N, rng=0), rng.random(N)
    table_law = {"alpha": shape[0], "beta": shape[1]}
    draws = (
        (partial(scipy_stable.rvs, *shape, size=N), 1),
        (partial(levy.rvs, **table_law, size=N), 1),
    )
    yield Work(
        "1e6 draws",
        lambda: Stable(*shape).rvs(N, rng=rng),
        "`standard_normal`",
        partial(rng.standard_normal, N),
        1.5,
        draws,
    )
    for name, at, few in (("logpdf", x, FEW), ("cdf", x, FEW), ("ppf", q, 10)):
        by_table = (partial(getattr(levy, name), at, **table_law), 1) if name != "ppf" else None
        yield Work(
            f"`{name}` at 1e6 points",
            lambda name=name, at=at: getattr(Stable(*shape), name)(at),
            f"`norm.{name}`",
            partial(getattr(stats.norm, name), at),
            1,
            ((partial(getattr(scipy_stable, name), at[:few], *shape), N / few), by_table),
        )


def small_calls() -> Iterator[Work]:
    x, rng = Stable(*SHAPE).rvs(1000, rng=0), np.random.default_rng(0)
    by_table = partial(levy.pdf, x, alpha=SHAPE[0], beta=SHAPE[1])
    others = (partial(scipy_stable.pdf, x[:FEW], *SHAPE), 1000 / FEW), (by_table, 1)
    yield Work(
        "`pdf` at 1,000 points", lambda: Stable(*SHAPE).pdf(x), "`levy.pdf`", by_table, 0.5, others
    )

    alpha, beta = rng.uniform(1.4, 1.6, 1000), rng.uniform(0.4, 0.6, 1000)
    theirs = partial(scipy_stable.pdf, x[:FEW], alpha[:FEW], beta[:FEW])
    assert_allclose(Stable(alpha, beta).pdf(x)[:FEW], theirs(), rtol=1e-4)
    yield Work(
        "`pdf` at 1,000 points, each with its own law",
        lambda: Stable(alpha, beta).pdf(x),
        "`levy_stable.pdf`",
        theirs,
        0.01,
        peer_factor=1000 / FEW,
    )

    points = x[:FEW].tolist()
    others = (
        (partial(scipy_stable.logpdf, 1.0, *SHAPE), 1),
        (partial(levy.logpdf, 1.0, alpha=SHAPE[0], beta=SHAPE[1]), 1),
    )
    yield Work(
        "one scalar `logpdf`",
        lambda: [Stable(*SHAPE).logpdf(point) for point in points],
        "`t.logpdf`",
        lambda: [stats.t.logpdf(point, 4) for point in points],
        0.2,
        others,
        repeats=FEW,
    )


def against_t(name: str, law: Stable | Mixture, n: int, call: partial, target: float) -> Work:
    """The mean over a few samples, each of whose fits must beat the law that made it."""
    samples = [law.rvs(n, rng=seed) for seed in range(5 if n <= 1000 else 1)]
    for y in samples:
        result = call(y)
        assert result.converged
        assert result.loglik > law.logpdf(y).sum()
    by_table = (partial(levy.fit, samples[0]), 1) if name == "ML fit, n = 1,000" else None
    return Work(
        name,
        lambda: [call(y) for y in samples],
        "`t.fit`",
        lambda: [stats.t.fit(y) for y in samples],
        target,
        (None, by_table),
        len(samples),
    )


def ml_fits(shape: tuple[float, float]) -> Iterator[Work]:
    yield against_t("ML fit, n = 1,000", Stable(*shape), 1000, partial(fit), 0.1)
    yield against_t("ML fit, n = 1e5", Stable(*shape), 100_000, partial(fit), 0.03)


def em_fits() -> Iterator[Work]:
    em = partial(fit, method="em")
    yield against_t("symmetric EM, n = 1,000", Stable(1.5), 1000, partial(em, beta=0), 0.5)
    yield against_t("skewed EM, n = 1,000", Stable(*SHAPE), 1000, em, 10)
    yield against_t("Cauchy EM, n = 1,000", Stable(1, 0.5), 1000, partial(em, alpha=1), 10)
    mixture = Mixture([Stable(1.5, loc=loc) for loc in (-6, 0, 5)], [0.3, 0.4, 0.3])
    yield against_t(
        "three symmetric components, n = 1e4, one start",
        mixture,
        10_000,
        partial(fit_mixture, k=3, n_init=1),
        3,
    )


def multivariate() -> Iterator[Work]:
    law = Elliptical(1.5, 0.3 + 0.7 * np.eye(100))
    x = law.rvs(5000, rng=0)
    assert fit_elliptical(x).loglik > law.logpdf(x).sum()
    yield Work(
        "elliptical EM, n = 5,000, d = 100",
        partial(fit_elliptical, x),
        "`numpy.cov`",
        partial(np.cov, x, rowvar=False),
        50,
    )
    dispersion, rng = law.dispersion[:10, :10], np.random.default_rng(0)
    yield Work(
        "1e6 elliptical draws, d = 10",
        lambda: Elliptical(1.5, dispersion).rvs(N, rng=rng),
        "`multivariate_normal`",
        partial(rng.multivariate_normal, np.zeros(10), dispersion, N),
        1,
    )


def import_row() -> list[object]:
    def seconds(module: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    ours, peer = np.min([[seconds("alphastable"), seconds("numpy")] for _ in range(9)], axis=0)
    return [
        "`import alphastable`",
        duration(ours),
        "`import numpy`",
        duration(peer),
        verdict(ours / peer, 2),
        2,
        "",
        "",
    ]


def main_rows() -> Iterator[list[object]]:
    for works in (bulk(SHAPE), small_calls(), ml_fits(SHAPE), em_fits(), multivariate()):
        for work in works:
            ours, peer = (time / work.repeats for time in race(work.ours, work.peer))
            peer *= work.peer_factor
            others = [
                duration(race(other[0], budget=0)[0] * other[1]) if other else ""
                for other in work.others
            ]
            yield [
                work.name,
                duration(ours),
                work.peer_name,
                duration(peer),
                verdict(ours / peer, work.target),
                work.target,
                *others,
            ]
    yield import_row()


def cliff_rows() -> Iterator[list[object]]:
    """Our time at each hard shape over our time at the usual one."""
    shapes = [SHAPE, *HARD_SHAPES]
    for works in zip(*([*bulk(shape), *ml_fits(shape)] for shape in shapes), strict=True):
        usual, *hard = race(*(work.ours for work in works))
        yield [works[0].name, *(verdict(time / usual, 3) for time in hard)]


def main() -> None:
    # The peers warn of their own overflows.
    warnings.simplefilter("ignore", RuntimeWarning)
    alphastable.set_num_threads(1)
    with threadpool_limits(1):
        check_the_law()
        table(
            [
                "work",
                "ours",
                "peer",
                "its time",
                "ratio",
                "at most",
                "`levy_stable`",
                "levy-stable",
            ],
            main_rows(),
        )
        table(["over the time at (1.5, 0.5); at most 3", *map(str, HARD_SHAPES)], cliff_rows())
        scaling.main()


if __name__ == "__main__":
    main()
