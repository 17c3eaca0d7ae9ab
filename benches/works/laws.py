"""Values and draws of laws. Each timed call builds its own law, so set-up is counted."""

from collections.abc import Iterator
from functools import partial

import levy
import numpy as np
import oracle
from alphastable import Elliptical, Mixture, Stable
from numpy.testing import assert_allclose
from scipy import stats

from works import checks
from works.work import MILLION, SHAPE, Case, Generator, Shape, Work, nudged, sample

# SciPy's densities are timed on this many points, and its quantiles on a tenth as many.
FEW = 100
# The degrees of freedom of Student's t, where it is the peer. At 4 its quantile has a closed form.
DF = 5.0
# The range of alpha and of beta, where each point has a law of its own.
SPREAD = 0.1
scipy_stable = stats.levy_stable
scipy_stable.parameterization = "S0"


def arguments(name: str, shape: Shape, n: int, rng: Generator) -> np.ndarray:
    return rng.random(n) if name in ("ppf", "expected_shortfall") else sample(shape, n, rng)


def evaluation(name: str, at: np.ndarray, peer: partial, *shape: object, **rest: object) -> Case:
    def ours() -> np.ndarray:
        return getattr(Stable(*shape, **rest), name)(at)

    return Case(ours, peer, partial(checks.values, name, Stable(*shape, **rest), at))


def one_law(name: str, n: int, peer: partial, shape: Shape, rng: Generator) -> Case:
    shape = nudged(shape, rng)
    at = arguments(name, shape, n, rng)
    case = evaluation(name, at, partial(peer, at), *shape)
    if name == "score":
        return case
    few = at[: FEW // 10 if name == "ppf" else FEW]
    by_scipy = partial(getattr(scipy_stable, name), few, *shape), n / few.size
    if name == "ppf":
        return case._replace(others=(by_scipy, None))
    by_table = partial(getattr(levy, name), at, alpha=shape[0], beta=shape[1]), 1
    return case._replace(others=(by_scipy, by_table))


def many_draws(shape: Shape, rng: Generator) -> Case:
    alpha, beta = nudged(shape, rng)
    return Case(
        lambda: Stable(alpha, beta).rvs(MILLION, rng=rng),
        partial(rng.standard_normal, MILLION),
        partial(checks.draws, Stable(alpha, beta)),
        (
            (partial(scipy_stable.rvs, alpha, beta, size=MILLION), 1),
            (partial(levy.rvs, alpha=alpha, beta=beta, size=MILLION), 1),
        ),
    )


def bulk(shape: Shape = SHAPE) -> Iterator[Work]:
    yield Work("1e6 draws", "`standard_normal`", 1.5, partial(many_draws, shape))
    for name in ("logpdf", "cdf", "ppf"):
        case = partial(one_law, name, MILLION, partial(getattr(stats.norm, name)), shape)
        yield Work(f"`{name}` at 1e6 points", f"`norm.{name}`", 1, case)


def scalar(rng: Generator) -> Case:
    (alpha, beta), x = nudged(SHAPE, rng), float(sample(SHAPE, 1, rng)[0])
    return Case(
        lambda: Stable(alpha, beta).logpdf(x),
        partial(stats.t.logpdf, x, DF),
        partial(checks.values, "logpdf", Stable(alpha, beta), x),
        (
            (partial(scipy_stable.logpdf, x, alpha, beta), 1),
            (partial(levy.logpdf, x, alpha=alpha, beta=beta), 1),
        ),
    )


def few_draws(rng: Generator) -> Case:
    law = Stable(*nudged(SHAPE, rng))
    ours = partial(law.rvs, 100, rng=rng)
    return Case(ours, partial(rng.standard_normal, 100), partial(checks.draws, law))


def small_calls() -> Iterator[Work]:
    by_t = partial(stats.t.logpdf, df=DF)
    by_table = partial(levy.pdf, alpha=SHAPE[0], beta=SHAPE[1])
    for name, peer_name, peer, target in (
        ("pdf", "`levy.pdf`", by_table, 0.5),
        ("logpdf", "`t.logpdf`", by_t, 0.4),
        ("score", "`t.logpdf`", by_t, 0.8),
    ):
        case = partial(one_law, name, 1000, peer, SHAPE)
        yield Work(f"`{name}` at 1,000 points", peer_name, target, case, batch=20)
    yield Work("one scalar `logpdf`", "`t.logpdf`", 0.2, scalar, batch=100)
    yield Work("`rvs(100, rng=generator)`", "`standard_normal(100)`", 5, few_draws, batch=200)


def scale_each(name: str, n: int, peer: partial, rng: Generator) -> Case:
    shape, scale = nudged(SHAPE, rng), rng.uniform(0.5, 2, n)
    x = scale * sample(shape, n, rng)
    return evaluation(name, x, partial(peer, x, scale=scale), *shape, scale=scale)


def scaled_draws(rng: Generator) -> Case:
    shape, scale = nudged(SHAPE, rng), rng.uniform(0.5, 2, MILLION)
    return Case(
        lambda: Stable(*shape, scale=scale).rvs(rng=rng),
        partial(rng.normal, 0, scale),
        partial(checks.draws, Stable(*shape, scale=scale)),
    )


def shapes(n: int, rng: Generator) -> list[np.ndarray]:
    return [rng.uniform(x - SPREAD, x + SPREAD, n) for x in SHAPE]


def law_each(name: str, peer_name: str, rng: Generator) -> Case:
    at, df = arguments(name, SHAPE, 10_000, rng), rng.uniform(DF - 1, DF + 1, 10_000)
    peer = partial(getattr(stats.t, peer_name), at, df)
    return evaluation(name, at, peer, *shapes(at.size, rng))


def law_each_by_scipy(rng: Generator) -> Case:
    x, (alpha, beta) = sample(SHAPE, 1000, rng), shapes(1000, rng)
    peer = partial(scipy_stable.pdf, x[:FEW], alpha[:FEW], beta[:FEW])
    return evaluation("pdf", x, peer, alpha, beta)


def array_parameters() -> Iterator[Work]:
    by_norm, by_t = partial(stats.norm.logpdf), partial(stats.t.logpdf, df=DF)
    each = "a scale for each of"
    case = partial(scale_each, "logpdf", MILLION, by_norm)
    yield Work(f"{each} 1e6 points: `logpdf`", "`norm.logpdf`", 0.7, case)
    yield Work(f"{each} 1e6 points: draws", "`normal`", 1.3, scaled_draws)
    case = partial(scale_each, "score", 100_000, by_t)
    yield Work(f"{each} 1e5 points: `score`", "`t.logpdf`", 1, case)
    for name, peer, target in (
        ("logpdf", "logpdf", 6),
        ("score", "logpdf", 15),
        ("cdf", "cdf", 3),
        ("ppf", "ppf", 6),
        ("expected_shortfall", "ppf", 15),
    ):
        case = partial(law_each, name, peer)
        yield Work(f"a law for each of 1e4 points: `{name}`", f"`t.{peer}`", target, case)
    name, factors = "a law for each of 1,000 points: `pdf`", (1, 1000 / FEW)
    yield Work(name, "`levy_stable.pdf`", 0.01, law_each_by_scipy, factors=factors)


def mixture_quantiles(rng: Generator) -> Case:
    parts = [(*nudged(SHAPE, rng), -2.0), (*nudged((1.8, 0), rng), 3.0)]
    weights, q = [0.6, 0.4], rng.random(10_000)

    def ours() -> np.ndarray:
        return Mixture([Stable(a, b, loc=loc) for a, b, loc in parts], weights).ppf(q)

    def check(x: np.ndarray) -> None:
        for i in (0, -1):
            tails = np.exp([oracle.values(a, b, x[i] - loc).logcdf for a, b, loc in parts])
            assert_allclose(tails @ weights, q[i], rtol=checks.QUANTILE_TOL)

    return Case(ours, partial(stats.t.ppf, q, DF), check)


def dispersion(d: int) -> np.ndarray:
    return 0.3 + 0.7 * np.eye(d)


def elliptical_draws(rng: Generator) -> Case:
    alpha, matrix, w = nudged(SHAPE, rng)[0], dispersion(10), rng.standard_normal(10)
    return Case(
        lambda: Elliptical(alpha, matrix).rvs(MILLION, rng=rng),
        partial(rng.multivariate_normal, np.zeros(10), matrix, MILLION),
        lambda x: checks.draws(Stable(alpha, scale=np.sqrt(w @ matrix @ w)), x @ w),
    )


def box(rng: Generator) -> Case:
    alpha, matrix = nudged(SHAPE, rng)[0], dispersion(5)
    lower, upper = -rng.uniform(1, 2, 5), rng.uniform(1, 2, 5)

    def check(probability: float) -> None:
        x = Elliptical(alpha, matrix).rvs(MILLION, rng=rng)
        inside = np.count_nonzero(np.all((lower <= x) & (x <= upper), axis=1))
        assert stats.binomtest(inside, MILLION, probability).pvalue > checks.LEVEL

    return Case(
        lambda: Elliptical(alpha, matrix).box_probability(lower, upper, tol=1e-4),
        partial(stats.multivariate_t.cdf, upper, shape=matrix, df=DF, lower_limit=lower),
        check,
    )


def works() -> Iterator[Work]:
    yield from bulk()
    case = partial(one_law, "score", MILLION, partial(stats.norm.logpdf), SHAPE)
    yield Work("`score` at 1e6 points", "`norm.logpdf`", 1.5, case)
    yield from small_calls()
    yield from array_parameters()
    yield Work("`ppf` of a mixture of two, 1e4 points", "`t.ppf`", 1, mixture_quantiles)
    yield Work("1e6 elliptical draws, d = 10", "`multivariate_normal`", 1, elliptical_draws)
    yield Work("a box in d = 5, `tol=1e-4`", "`multivariate_t.cdf`", 3, box)
