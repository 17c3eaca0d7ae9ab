"""A GARCH fit in the arch package, with our noise against its own Student's t."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from alphastable.arch import StableNoise
from arch.univariate import GARCH, ConstantMean, StudentsT

from works.work import Case, Generator, Work

# Close to the fit of the S&P 500's last 4,000 returns: mu, omega, alpha, beta, tail and skew.
TRUTH = [0.04, 0.011, 0.082, 0.908, 1.92, -0.8]


def model(y: Any, noise: Any) -> ConstantMean:
    return ConstantMean(y, None, GARCH(power=1), noise, rescale=False)


def garch(rng: Generator) -> Case:
    y = model(None, StableNoise(seed=rng)).simulate(TRUTH, 4000)["data"].to_numpy()

    def check(result: Any) -> None:
        assert result.convergence_flag == 0
        assert result.loglikelihood > model(y, StableNoise()).fix(TRUTH).loglikelihood

    ours, peer = (partial(model(y, noise()).fit, disp="off") for noise in (StableNoise, StudentsT))
    return Case(ours, peer, check)


def works() -> Iterator[Work]:
    yield Work("GARCH fit, n = 4,000", "arch's `StudentsT`", 2, garch)
