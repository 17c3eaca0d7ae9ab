"""Fits and paths of time series, and our noise in the arch package against its Student's t."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import scivol
from alphastable import Arma, Garch, Stable, fit_arma, fit_garch, fit_rolling
from alphastable.arch import StableNoise
from arch import arch_model
from arch.univariate import GARCH, ConstantMean, StudentsT
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA
from timing import Call

from works.paths import PATHS, PEER, STEPS
from works.work import SHAPE, Case, Generator, Work, nudged

# Close to the fit of the S&P 500's last 4,000 returns: mu, omega, alpha, beta, tail and skew.
TRUTH = [0.04, 0.011, 0.082, 0.908, 1.92, -0.8]
LENGTH, WINDOW, WINDOWS = 4000, 1000, 200


def returns(rng: Generator, power: int = 1) -> Garch:
    """Close to the same fit, with leverage; or with power 2, without."""
    noise = Stable(*nudged((1.91, -0.9), rng), scale=0.5**0.5)
    if power == 2:
        return Garch(noise, 0.011, 0.089, 0.896, power=2, mu=0.1)
    return Garch(noise, 0.016, 0, 0.922, 0.147, mu=0.06)


def beats(truth: Any, result: Any) -> None:
    assert result.converged
    assert result.loglik > truth.predict(result.data).logpdf(result.data).sum()


def by_arch(y: Any) -> Any:
    return arch_model(y, o=1, power=1, dist="t", rescale=False).fit(disp="off")


def with_leverage(rng: Generator) -> Case:
    y = (truth := returns(rng)).paths(LENGTH, rng=rng)
    return Case(partial(fit_garch, y), partial(by_arch, y), partial(beats, truth))


def classical(rng: Generator) -> Case:
    y = (truth := returns(rng, 2)).paths(LENGTH, rng=rng)
    peer = partial((scivol.GARCH(1, 1) + scivol.StudentT()).fit, y)
    return Case(partial(fit_garch, y, o=0, power=2), peer, partial(beats, truth))


def windows(y: Any) -> Any:
    return fit_rolling(y, WINDOW, progress=False, model=fit_garch).to_frame()


def rolling(rng: Generator) -> Case:
    y = returns(rng).paths(WINDOW + WINDOWS - 1, rng=rng)

    def check(frame: Any) -> None:
        assert frame["converged"].all()
        assert frame["loglik"].iloc[-1] == fit_garch(y[-WINDOW:]).loglik

    return Case(partial(windows, y), partial(by_arch, y[:WINDOW]), check)


def repeatable_windows(rng: Generator) -> Call:
    y = returns(rng).paths(2 * WINDOW, rng=rng)
    return lambda: windows(y)["loglik"].to_numpy()


def arma(rng: Generator) -> Case:
    y = (truth := Arma(Stable(*nudged(SHAPE, rng)), 0.5, 0.3)).paths(LENGTH, rng=rng)
    peer = ARIMA(y, order=(1, 0, 1)).fit
    return Case(partial(fit_arma, y, 1, 1), peer, partial(beats, truth))


def walks(rng: Generator) -> Case:
    truth = returns(rng)

    def check(paths: Any) -> None:
        levels = [truth.predict(y).cdf(y)[-1] for y in paths[:300]]
        assert stats.kstest(levels, "uniform").pvalue > 1e-5

    ours = partial(truth.paths, STEPS, PATHS, rng=rng)
    return Case(ours, lambda: rng.standard_normal((PATHS, STEPS)).cumsum(1), check)


def growing(n: int, rng: Generator) -> Case:
    y = (truth := returns(rng)).paths(n, rng=rng)
    return Case(partial(fit_garch, y), y.copy, partial(beats, truth))


def model(y: Any, noise: Any) -> ConstantMean:
    return ConstantMean(y, None, GARCH(power=1), noise, rescale=False)


def in_arch(rng: Generator) -> Case:
    y = model(None, StableNoise(seed=rng)).simulate(TRUTH, LENGTH)["data"].to_numpy()

    def check(result: Any) -> None:
        assert result.convergence_flag == 0
        assert result.loglikelihood > model(y, StableNoise()).fix(TRUTH).loglikelihood

    ours, peer = (partial(model(y, noise()).fit, disp="off") for noise in (StableNoise, StudentsT))
    return Case(ours, peer, check)


def works() -> Iterator[Work]:
    yield Work("GARCH with leverage, n = 4,000", "`arch`, Student's t", 0.12, with_leverage)
    yield Work("GARCH, `o=0, power=2`, n = 4,000", "scivol, Student's t", 0.7, classical, batch=5)
    name = "a rolling GARCH window of 1,000, with `to_frame()`"
    yield Work(name, "one fit by `arch`", 0.03, rolling, factors=(1 / WINDOWS, 1))
    yield Work("ARMA(1, 1), n = 4,000", "statsmodels' normal `ARIMA`", 0.02, arma)
    yield Work("GARCH, 1e4 paths of 250 steps", PEER, 1.5, walks)
    yield Work("`StableNoise` in `arch`, n = 4,000", "arch's `StudentsT`", 2, in_arch)
