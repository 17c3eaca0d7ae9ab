"""How often a fit misses the maximum: it ends below the likelihood of the true parameters.

Each model is fitted to seeded samples of many sizes, shapes and units. A miss is silent if the fit
converged and had no doubts. `--starts` is the study behind the limits of the plain fit's restarts:
it compares that fit with the best of a search from many starts.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from alphastable import (
    Arma,
    Elliptical,
    FitResult,
    Garch,
    LevyMotion,
    Mixture,
    OrnsteinUhlenbeck,
    Stable,
    Tempered,
    fit,
    fit_arma,
    fit_elliptical,
    fit_garch,
    fit_mixture,
    fit_process,
    fit_regression,
)
from numpy.random import Generator
from timing import table

# A fit that is yet to be run, and the log-likelihood of the truth.
Trial = tuple[Callable[[], FitResult], float]
MODELS: dict[str, Callable[[Generator], Trial]] = {}
SLACK = 1e-6


def model(make: Callable[[Generator], Trial]) -> Callable[[Generator], Trial]:
    MODELS[make.__name__.replace("_", " ")] = make
    return make


def shape(g: Generator, lowest: float = 0.5) -> tuple[float, float]:
    alpha = 2.0 if g.random() < 0.05 else g.uniform(lowest, 2)
    return alpha, float(g.choice([0, g.uniform(-1, 1), g.uniform(-1, 1), 1]))


def size(g: Generator, least: int = 30, most: int = 1000) -> int:
    return int(np.exp(g.uniform(np.log(least), np.log(most))))


def unit(g: Generator) -> float:
    return float(10 ** g.uniform(-3, 3))


def total(logs: Any) -> float:
    return float(np.sum(logs))


@model
def plain(g: Generator) -> Trial:
    law = Stable(*shape(g), loc=g.normal(), scale=unit(g))
    y = law.rvs(size(g), rng=g)
    return partial(fit, y), total(law.logpdf(y))


@model
def plain_with_deductibles(g: Generator) -> Trial:
    law, n = Stable(*shape(g), loc=g.normal(), scale=unit(g)), size(g, 60)
    shares = g.choice([0, 0.1, 0.3], n)
    floors = np.where(shares > 0, law.ppf(shares), -np.inf)
    y = law.ppf(g.uniform(shares, 1))
    return partial(fit, y, bounds=(floors, None)), total(law.logpdf(y) - law.logsf(floors))


@model
def tempered(g: Generator) -> Trial:
    left, right = np.where(g.random(2) < 0.15, 0, 10 ** g.uniform(-2, 0.3, 2))
    law = Tempered(*shape(g), left=left, right=right, loc=g.normal(), scale=unit(g))
    y = law.rvs(size(g, 100), rng=g)
    return partial(fit, y, law="tempered"), total(law.logpdf(y))


@model
def regression(g: Generator) -> Trial:
    x = g.normal(size=(size(g), g.integers(1, 5)))
    laws = Stable(*shape(g), loc=1 + x.sum(1), param=(param := g.integers(2))) * unit(g)
    y = laws.rvs(rng=g)
    return partial(fit_regression, y, x, param=param), total(laws.logpdf(y))


@model
def regression_with_large_covariates(g: Generator) -> Trial:
    x = g.standard_cauchy((size(g), 3))
    laws = Stable(*shape(g), loc=1 + x.sum(1)) * unit(g)
    y = laws.rvs(rng=g)
    return partial(fit_regression, y, x), total(laws.logpdf(y))


@model
def regression_with_a_moving_scale(g: Generator) -> Trial:
    x, param = g.normal(size=(size(g, 60), 2)), int(g.random() < 0.7)
    alpha, beta = shape(g)
    alpha = g.uniform(0.85, 1.15) if param and g.random() < 0.6 else alpha
    laws = Stable(alpha, beta, loc=x.sum(1), scale=np.exp(x[:, 0]), param=param)
    y = laws.rvs(rng=g)
    return partial(fit_regression, y, x, x[:, 0], param=param), total(laws.logpdf(y))


@model
def regression_of_rounded_values(g: Generator) -> Trial:
    n, step = size(g, 100, 600), g.uniform(0.5, 4)
    x = np.column_stack([g.random(n) < 0.3, g.normal(size=n)])[:, : g.integers(1, 3)]
    laws = Stable(*shape(g), loc=x.sum(1) + g.uniform(0, 5))
    y = step * np.round(laws.rvs(rng=g) / step)
    lower = laws.cdf(y + step / 2) - laws.cdf(y - step / 2)
    upper = laws.sf(y - step / 2) - laws.sf(y + step / 2)
    masses = np.where(y > laws.loc, upper, lower)
    masses = np.where(np.abs(y) > 1e6, step * laws.pdf(y), masses)
    return partial(fit_regression, y, x, resolution=step), total(np.log(masses))


@model
def regression_of_censored_values(g: Generator) -> Trial:
    x = g.normal(size=(size(g, 100, 600), 2))
    laws = Stable(*shape(g), loc=x @ g.uniform(0, 3, 2))
    y = laws.rvs(rng=g)
    floor = np.quantile(y, g.uniform(0.3, 0.75))
    logs = np.where(y <= floor, laws.logcdf(floor), laws.logpdf(y))
    return partial(fit_regression, np.maximum(y, floor), x, censored=(floor, None)), total(logs)


def clock(g: Generator) -> tuple[Any, float]:
    """Even or uneven times, and their typical gap."""
    n, gap = size(g), unit(g)
    return gap * np.cumsum(g.uniform(0.2, 2, n) if g.random() < 0.5 else np.ones(n)), gap


@model
def levy_motion(g: Generator) -> Trial:
    (times, gap), step = clock(g), Stable(*shape(g, 0.6), loc=g.normal())
    motion = LevyMotion(LevyMotion(step).increment(1 / gap))
    x = motion.paths(times, None, rng=g)
    logs = motion.increment(np.diff(times)).logpdf(np.diff(x))
    return partial(fit_process, x, times), total(logs)


@model
def ornstein_uhlenbeck(g: Generator) -> Trial:
    (times, gap), step = clock(g), Stable(*shape(g, 0.6), loc=g.normal())
    rate = 10 ** g.uniform(-1.7, 0.3) / gap
    process = OrnsteinUhlenbeck(LevyMotion(step).increment(1 / gap), rate)
    x = process.paths(times, None, rng=g)
    logs = process.transition(x[:-1], np.diff(times)).logpdf(x[1:])
    return partial(fit_process, x, times, "ou"), total(logs)


def stationary(g: Generator, order: int) -> Any:
    """The coefficients of an autoregression, by Durbin and Levinson's recursion."""
    terms = np.empty(0)
    for partial_correlation in g.uniform(-0.9, 0.9, order):
        terms = np.append(terms - partial_correlation * terms[::-1], partial_correlation)
    return terms


def arma_trial(g: Generator, ar: Any, ma: Any) -> Trial:
    scale = unit(g)
    truth = Arma(Stable(*shape(g), scale=scale), ar, ma, scale * g.normal())
    y = truth.paths(size(g), rng=g)
    return partial(fit_arma, y, len(ar), len(ma)), total(truth.predict(y).logpdf(y))


@model
def arma(g: Generator) -> Trial:
    return arma_trial(g, stationary(g, g.integers(3)), -stationary(g, g.integers(3)))


@model
def arma_whose_roots_nearly_cancel(g: Generator) -> Trial:
    root = g.uniform(-0.9, 0.9)
    return arma_trial(g, [root], [g.uniform(-0.09, 0.09) - root])


@model
def arma_near_a_unit_root(g: Generator) -> Trial:
    root = g.choice([1, 1, -1]) * (1 - 10 ** g.uniform(-3, -1))
    other = g.uniform(-0.5, 0.5, g.integers(2))
    return arma_trial(g, [root], other) if g.random() < 0.6 else arma_trial(g, other, [-root])


def garch_trial(g: Generator, lags: int, mean: tuple[Any, Any]) -> Trial:
    """Often with a term on its bound of 0."""
    while True:
        power, o, scale = g.choice([1, 1, 2]), g.integers(2), unit(g)
        arch, garch, leverage = g.uniform(0, [0.15, 0.97, 0.2]) * (g.random(3) > 0.25)
        arch, garch = (term * g.dirichlet([1] * g.integers(1, lags + 1)) for term in (arch, garch))
        noise, omega = Stable(*shape(g), scale=0.5**0.5), 0.1 * scale**power
        truth = Garch(noise, omega, arch, garch, [leverage] * o, power, scale * g.normal(), *mean)
        if truth.growth < -0.01:
            break
    y = truth.paths(size(g, 60, 2000), rng=g)
    run = partial(fit_garch, y, len(arch), o, len(garch), power, *map(len, mean))
    return run, total(truth.predict(y).logpdf(y))


@model
def garch(g: Generator) -> Trial:
    return garch_trial(g, 1, ((), ()))


@model
def garch_with_two_lags(g: Generator) -> Trial:
    return garch_trial(g, 2, ((), ()))


@model
def garch_with_a_moving_centre(g: Generator) -> Trial:
    return garch_trial(g, 1, (stationary(g, 1), stationary(g, g.integers(2))))


@model
def mixture(g: Generator) -> Trial:
    locs, share = (0, g.uniform(3, 10)), g.uniform(0.25, 0.75)
    laws = [Stable(g.uniform(1, 2), loc=loc, scale=g.uniform(0.5, 1.5)) for loc in locs]
    law = Mixture(laws, [share, 1 - share])
    y = law.rvs(size(g, 100, 400), rng=g)
    return partial(fit_mixture, y, 2), total(law.logpdf(y))


@model
def elliptical(g: Generator) -> Trial:
    root = g.normal(size=(d := g.integers(2, 5), 2 * d))
    law = Elliptical(shape(g)[0], unit(g) * root @ root.T)
    x = law.rvs(size(g), rng=g)
    return partial(fit_elliptical, x), total(law.logpdf(x))


def study(name: str, runs: range) -> tuple[list[str], list[int]]:
    """A row of the table, and the seeds of the silent misses."""
    doubted, missed, silent = 0, 0, []
    for seed in runs:
        run, truth = MODELS[name](np.random.default_rng(seed))
        try:
            result = run()
            spoke, low = bool(result.doubts) or not result.converged, result.loglik < truth - SLACK
        except ValueError:
            spoke, low = True, True
        doubted, missed = doubted + spoke, missed + low
        silent += [seed] if low and not spoke else []
    return [name, *map(str, (len(runs), doubted, missed, len(silent)))], silent


def beaten(n: int, alpha: float, runs: int) -> str:
    """The per cent of plain fits without a doubt that a search from many starts beats by 0.01."""
    count = 0
    for seed in range(runs):
        g = np.random.default_rng(seed)
        y = Stable(alpha, g.choice([0, 0.5, 0.9, 1])).rvs(n, rng=g)
        if (ours := fit(y)).doubts:
            continue
        places = product((0.5, 0.9, 1.5), (-0.8, 0, 0.8), np.quantile(y, [0.2, 0.35, 0.5, 0.65]))
        others = (fit(y, start=Stable(a, b, loc=at, scale=ours.dist.scale)) for a, b, at in places)
        count += any(
            other.converged and not other.doubts and other.loglik > ours.loglik + 0.01
            for other in others
        )
    return f"{100 * count / runs:.1f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the models with one of these in their name")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--starts", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.starts:
        alphas = (0.5, 0.7, 1.0, 1.4, 1.9)
        rows = [[str(n), *(beaten(n, a, options.runs) for a in alphas)] for n in (20, 60, 250)]
        table(["n", *(f"alpha {alpha:g}" for alpha in alphas)], rows)
        return 0
    names = [name for name in MODELS if any(word in name for word in options.words or [""])]
    found = [study(name, range(options.runs)) for name in names]
    heads = ["model", "samples", "warned or refused", "below the truth", "of those, in silence"]
    table(heads, [row for row, _ in found])
    for row, seeds in found:
        if seeds:
            print(f"{row[0]}: seeds {seeds}")
    return int(any(seeds for _, seeds in found))


if __name__ == "__main__":
    sys.exit(main())
