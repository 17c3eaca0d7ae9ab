"""Fits. Each timed call has a sample of its own, which the peer fits too."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import alphastable
import levy
import numpy as np
from alphastable import Elliptical, Mixture, Stable, datasets, fit, fit_elliptical, fit_mixture
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.mixture import GaussianMixture

from works import checks
from works.laws import dispersion
from works.work import SHAPE, Case, Generator, Shape, UnavailableError, Work, sample

WINDOW = 250
# Small samples in one call: enough to count the few whose fits search for rival maxima.
SMALL_FITS = 200
# The windows of one call: an eighth of the S&P 500's.
WINDOWS = 2000
# The best known maximum for three components, from tests/reference/fits.json.
GALAXY_LOGLIK = -201.740
# Each call moves the velocities by a thousandth of the step to which they are printed.
GALAXY_NUDGE = 1e-6


def against_t(law: Any, n: int, fitter: Callable[[Any], Any], rng: Generator) -> Case:
    y = law.rvs(n, rng=rng)
    peer = partial(stats.t.fit, y if y.ndim == 1 else y[:, 0])
    return Case(partial(fitter, y), peer, partial(checks.fitted, law, y))


def by_t(name: str, target: float, law: Any, n: int, fitter: Callable[[Any], Any] = fit) -> Work:
    case = partial(against_t, law, n, fitter)
    return Work(name, "`t.fit`", target, case, batch=10 if n <= 1000 else 1)


def with_levy(shape: Shape, rng: Generator) -> Case:
    case = against_t(Stable(*shape), 1000, fit, rng)
    return case._replace(others=(None, (partial(levy.fit, sample(shape, 1000, rng)), 1)))


def small_fits(law: Stable, n: int, rng: Generator) -> Case:
    samples = law.rvs((SMALL_FITS, n), rng=rng)

    def check(results: list[Any]) -> None:
        for y, result in zip(samples, results, strict=True):
            checks.fitted(law, y, result)

    return Case(
        lambda: [fit(y) for y in samples], lambda: [stats.t.fit(y) for y in samples[:5]], check
    )


def ml_fit(n: int, shape: Shape = SHAPE) -> Work:
    label, target = {
        50: ("50", 0.005),
        250: ("250", 0.007),
        1000: ("1,000", 0.01),
        100_000: ("1e5", 0.005),
    }[n]
    if n <= WINDOW:
        case, factors = partial(small_fits, Stable(*shape), n), (1 / SMALL_FITS, 1 / 5)
        return Work(f"ML fit, n = {label}", "`t.fit`", target, case, factors=factors)
    work = by_t(f"ML fit, n = {label}", target, Stable(*shape), n)
    return work._replace(case=partial(with_levy, shape)) if n == 1000 else work


def sp500(folder: Path | None) -> np.ndarray:
    if folder is None or not (path := folder / "sp500_close.csv").exists():
        raise UnavailableError("it needs sp500_close.csv, in the folder given with --data")
    return np.diff(np.log(np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)))


def rolling(folder: Path | None, rng: Generator) -> Case:
    returns, length = sp500(folder), WINDOWS + WINDOW - 1
    # A new stretch of days, in a new unit.
    y = returns[rng.integers(returns.size - length) :][:length] * rng.uniform(50, 150)
    starts = rng.integers(WINDOWS, size=10)

    def check(frame: Any) -> None:
        assert len(frame) == WINDOWS
        assert frame["converged"].all()
        alone = [fit(y[start : start + WINDOW]).loglik for start in starts]
        assert_allclose(frame["loglik"].iloc[starts], alone, rtol=0, atol=1e-6)

    return Case(
        lambda: alphastable.fit_rolling(y, WINDOW, progress=False).to_frame(),
        lambda: [stats.t.fit(y[start : start + WINDOW]) for start in starts],
        check,
    )


def intervals(rng: Generator) -> Case:
    result, other = fit(sample(SHAPE, 1000, rng)), sample(SHAPE, 1000, rng)

    def check(ends: dict[str, tuple[float, float]]) -> None:
        for name, (_, upper) in ends.items():
            statistic = 2 * (result.loglik - fit(result.data, **{name: upper}).loglik)
            assert_allclose(statistic, stats.chi2.isf(0.05, 1), atol=0.02)

    return Case(result.conf_int, partial(fit, other), check)


def goodness_of_fit(rng: Generator) -> Case:
    y = sample(SHAPE, 1000, rng)
    result = fit(y)

    def check(test: Any) -> None:
        assert test.n_boot == 999
        assert_allclose(test.ks, stats.kstest(y, result.dist.cdf).statistic, rtol=1e-9)
        # A fitted law lies closer to its data than a given one, so the p-value must be smaller.
        assert 0 < test.ks_pvalue <= stats.kstest(y, result.dist.cdf).pvalue + 0.05

    return Case(partial(result.gof, 999, rng=rng), partial(stats.t.fit, y), check)


def galaxies(counts: Iterable[int], rng: Generator) -> Case:
    y, seed = datasets.galaxy() + rng.normal(0, GALAXY_NUDGE, 82), int(rng.integers(2**31))

    def check(result: Any) -> None:
        assert_allclose(result.loglik, result.dist.logpdf(y).sum(), rtol=1e-9)
        # Three components have 11 free parameters.
        assert result.bic <= 11 * np.log(y.size) - 2 * GALAXY_LOGLIK + 0.01

    return Case(
        partial(fit_mixture, y, counts, rng=seed),
        lambda: [GaussianMixture(k, n_init=10, random_state=seed).fit(y[:, None]) for k in counts],
        check,
    )


def wide_elliptical(rng: Generator) -> Case:
    law = Elliptical(SHAPE[0], dispersion(100))
    x = law.rvs(5000, rng=rng)
    peer = partial(np.cov, x, rowvar=False)
    return Case(partial(fit_elliptical, x), peer, partial(checks.fitted, law, x))


def works(folder: Path | None) -> Iterator[Work]:
    yield from map(ml_fit, (50, 250, 1000, 100_000))
    name = f"`fit_rolling(...).to_frame()`, {WINDOW} days of the S&P 500, for each window"
    yield Work(name, "`t.fit`", 0.003, partial(rolling, folder), factors=(1 / WINDOWS, 1 / 10))
    yield Work("four profile intervals, n = 1,000", "our ML fit", 40, intervals, batch=10)
    yield Work("`gof(999)`, n = 1,000", "one `t.fit`", 10, goodness_of_fit)

    em = partial(fit, method="em")
    yield by_t("symmetric EM, n = 1,000", 0.05, Stable(SHAPE[0]), 1000, partial(em, beta=0))
    yield by_t("skewed EM, n = 1,000", 10, Stable(*SHAPE), 1000, em)
    yield by_t("Cauchy EM, n = 1,000", 10, Stable(1, 0.5), 1000, partial(em, alpha=1))
    plane = Elliptical(SHAPE[0], dispersion(2))
    yield by_t("elliptical EM, n = 1,000, d = 2", 0.1, plane, 1000, fit_elliptical)
    yield Work("elliptical EM, n = 5,000, d = 100", "`numpy.cov`", 50, wide_elliptical)

    three = Mixture([Stable(SHAPE[0], loc=loc) for loc in (-6, 0, 5)], [0.3, 0.4, 0.3])
    one_start = partial(fit_mixture, k=3, n_init=1)
    yield by_t("three symmetric components, n = 1e4, one start", 3, three, 10_000, one_start)
    peer = "`GaussianMixture(n_init=10)`"
    yield Work("galaxies, k = 3", peer, 0.5, partial(galaxies, [3]))
    yield Work("galaxies, k = 1 to 5", f"{peer} for each k", 1, partial(galaxies, range(1, 6)))
