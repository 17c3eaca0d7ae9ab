"""Conditional elliptical laws, and the radius."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import oracle_radial
from alphastable import Elliptical
from numpy.testing import assert_allclose
from scipy import integrate, stats

from works import checks
from works.laws import DF, dispersion
from works.work import MILLION, SHAPE, Case, Generator, Work, nudged

D, DRAWS, LEVEL = 30, 100_000, 0.01


def stressed(alpha: float) -> Any:
    return Elliptical(alpha, dispersion(D)).conditional({0: -10})


def stress_test(rng: Generator) -> Case:
    alpha, w = nudged(SHAPE, rng)[0], rng.random(D - 1)

    def ours() -> tuple[float, float]:
        law = stressed(alpha).project(w)
        return law.ppf(LEVEL), law.expected_shortfall(LEVEL)

    def check(result: tuple[float, float]) -> None:
        law, u = stressed(alpha).project(w), np.linspace(0, 40, 4097)
        t = (result[0] - law.loc) / law.scale * np.exp(u)
        logs = Elliptical(alpha, np.eye(2)).logpdf(np.column_stack([t, np.full(t.size, 10)]))
        mass = -t * np.exp(logs - oracle_radial.logpdf(alpha, 1, 10))
        level, mean = integrate.romb([mass, mass * (law.loc + law.scale * t) / LEVEL], u[1])
        assert_allclose([level, mean], [LEVEL, result[1]], rtol=1e-9)

    return Case(ours, partial(stats.t.fit, rng.standard_t(DF, 1000)), check)


def conditional_draws(rng: Generator) -> Case:
    alpha, w = nudged(SHAPE, rng)[0], rng.standard_normal(D - 1)

    def check(x: np.ndarray) -> None:
        assert stats.kstest(x @ w, stressed(alpha).project(w).cdf).pvalue > checks.LEVEL

    return Case(
        lambda: stressed(alpha).rvs(DRAWS, rng=rng),
        partial(rng.multivariate_normal, np.zeros(D - 1), dispersion(D - 1), DRAWS),
        check,
    )


def radius_cdf(d: int, rng: Generator) -> Case:
    law = Elliptical(nudged(SHAPE, rng)[0], np.eye(d))
    r = law.radius.rvs(MILLION, rng=rng)

    def check(cdf: np.ndarray) -> None:
        truth = oracle_radial.log_tails(law.alpha, d, r[0])[0]
        assert_allclose(np.log(cdf[0]), truth, rtol=0, atol=1e-11)

    return Case(lambda: law.radius.cdf(r), partial(stats.chi.cdf, r / np.sqrt(2), d), check)


def works() -> Iterator[Work]:
    name = "a conditional law in d = 30, with a quantile and a shortfall"
    yield Work(name, "`t.fit`, n = 1,000", 0.2, stress_test)
    yield Work("1e5 conditional draws, d = 30", "`multivariate_normal`", 1, conditional_draws)
    for d in (2, D):
        yield Work(f"`radius.cdf` at 1e6 points, d = {d}", "`chi.cdf`", 0.5, partial(radius_cdf, d))
