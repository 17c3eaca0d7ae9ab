"""The adapters' time over that of their framework's Student's t, on one core.

    python benches/autodiff.py [--data FOLDER] [WORDS ...]

WORDS pick the tables, of "gradients", "numpyro", "pymc" and "others". It needs the environment of
`make bench-adapters`, and Linux, to keep the frameworks' threads on one core.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

# Before any framework counts the cores.
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])

import alphastable
import alphastable.jax
import alphastable.numpyro
import alphastable.pymc
import alphastable.torch
import jax
import levy_stable_jax
import numpy as np
import numpyro
import pymc as pm
import torch
from numpyro import distributions as dist
from timing import Call, Timed, duration, race, table
from works.work import MILLION, SHAPE, nudged

# Pyro 1.9 asks for this name, which PyTorch has withdrawn.
vars(torch.jit).setdefault("script", lambda function: function)
import pyro

Row = list[object]
# From the four parameters and the points, to the log densities.
LogDensity = Callable[[Any, Any], Any]
# From the parameters and the points, to a call that gives the log-likelihood and its gradient.
Differentiated = Callable[[np.ndarray, np.ndarray], Call]

RNG = np.random.default_rng(0)
RUNS, WARMUP, DRAWS = 7, 1000, 1000
REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "univariate.csv"


def in_torch(log_density: LogDensity) -> Differentiated:
    def prepare(parameters: np.ndarray, x: np.ndarray) -> Call:
        points = torch.from_numpy(x)
        leaves = [torch.tensor(p, dtype=points.dtype, requires_grad=True) for p in parameters]

        def call() -> Any:
            loglik = log_density(leaves, points).sum()
            return loglik, torch.autograd.grad(loglik, leaves, allow_unused=True)

        return call

    return prepare


def in_jax(log_density: LogDensity) -> Differentiated:
    compiled = jax.jit(jax.value_and_grad(lambda p, x: log_density(p, x).sum()))

    def prepare(parameters: np.ndarray, x: np.ndarray) -> Call:
        arguments = jax.block_until_ready(jax.device_put((parameters.astype(x.dtype), x)))
        return lambda: jax.block_until_ready(compiled(*arguments))

    return prepare


def torch_stable(p: Any, x: Any) -> Any:
    return alphastable.torch.Stable(p[0], p[1], loc=p[2], scale=p[3]).log_prob(x)


def torch_student(p: Any, x: Any) -> Any:
    return torch.distributions.StudentT(p[0], p[2], p[3]).log_prob(x)


def pyro_stable(p: Any, x: Any) -> Any:
    return pyro.distributions.Stable(p[0], p[1], p[3], p[2], coords="S0").log_prob(x)


def jax_stable(p: Any, x: Any) -> Any:
    return alphastable.jax.logpdf(x, p[0], p[1], loc=p[2], scale=p[3])


def jax_student(p: Any, x: Any) -> Any:
    return jax.scipy.stats.t.logpdf(x, p[0], p[2], p[3])


def tabled_stable(p: Any, x: Any) -> Any:
    return levy_stable_jax.logpdf(x, *p, param=levy_stable_jax.Params.N0)


def gradient_times(sides: list[Differentiated], n: int, dtype: type) -> list[float]:
    """Each call meets a new law. The first side is ours, and is checked."""
    x = alphastable.Stable(*SHAPE).rvs(n, rng=RNG).astype(dtype)

    def entries() -> list[Timed]:
        parameters = np.array([*nudged(SHAPE, RNG), 0.1, 1.2])

        def check(result: Any) -> None:
            law = alphastable.Stable(*parameters[:2], loc=0.1, scale=1.2)
            np.testing.assert_allclose(result[0].item(), law.logpdf(x).sum(), rtol=1e-4)
            np.testing.assert_allclose(result[1], law.score(x).sum(0), atol=1e-4 * n)

        return [Timed(side(parameters, x), None if i else check) for i, side in enumerate(sides)]

    for entry in entries():
        entry.call()
    return race(entries, batch=20 if n < MILLION else 1)


def ratio_row(name: str, ours: float, peer: float, target: float) -> Row:
    verdict = f"{target:g}" if ours <= target * peer else f"{target:g}, missed"
    return [name, duration(ours), duration(peer), f"{ours / peer:.2g}", verdict]


def gradient_rows() -> Iterator[Row]:
    for name, sides, targets in (
        ("PyTorch", [in_torch(torch_stable), in_torch(torch_student)], (1, 1)),
        ("JAX", [in_jax(jax_stable), in_jax(jax_student)], (4, 1.5)),
    ):
        for n, target in zip((1000, MILLION), targets, strict=True):
            for dtype in (np.float32, np.float64):
                with jax.enable_x64(dtype is np.float64):
                    times = gradient_times(sides, n, dtype)
                yield ratio_row(f"{name}, {n:,} points, {dtype.__name__}", *times, target)


def per_draw(seconds: float, draws: dict[str, Any]) -> float:
    """The time for an effective draw of the parameter that has the fewest."""
    sizes = (numpyro.diagnostics.effective_sample_size(np.asarray(d)) for d in draws.values())
    return seconds / min(sizes)


def numpyro_run(stable: bool, y: np.ndarray) -> Callable[[int], float]:
    def model() -> None:
        loc = numpyro.sample("loc", dist.Normal(0, 5))
        scale = numpyro.sample("scale", dist.LogNormal(0, 2))
        if stable:
            alpha = numpyro.sample("alpha", dist.Uniform(0.5, 2))
            beta = numpyro.sample("beta", dist.Uniform(-1, 1))
            law = alphastable.numpyro.Stable(alpha, beta, loc=loc, scale=scale)
        else:
            law = dist.StudentT(numpyro.sample("nu", dist.Gamma(2, 0.1)), loc, scale)
        numpyro.sample("y", law, obs=y)

    @jax.jit
    def sample(key: jax.Array) -> dict[str, jax.Array]:
        kernel = numpyro.infer.NUTS(model)
        run = numpyro.infer.MCMC(kernel, num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
        run.run(key)
        return run.get_samples(group_by_chain=True)

    def run(seed: int) -> float:
        start = time.perf_counter()
        draws = jax.block_until_ready(sample(jax.random.key(seed)))
        return per_draw(time.perf_counter() - start, draws)

    return run


def pymc_run(stable: bool, y: np.ndarray) -> Callable[[int], float]:
    with pm.Model() as model:
        loc, scale = pm.Normal("loc", 0, 5), pm.LogNormal("scale", 0, 2)
        if stable:
            alpha, beta = pm.Uniform("alpha", 0.5, 2), pm.Uniform("beta", -1, 1)
            alphastable.pymc.Stable("y", alpha, beta, loc=loc, scale=scale, observed=y)
        else:
            pm.StudentT("y", pm.Gamma("nu", 2, 0.1), loc, sigma=scale, observed=y)

    def run(seed: int) -> float:
        quietly = {"progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample(DRAWS, tune=WARMUP, chains=1, model=model, random_seed=seed, **quietly)
        return per_draw(trace.posterior.attrs["sampling_time"], dict(trace.posterior.data_vars))

    return run


def nuts_times(prepare: Callable[..., Callable[[int], float]], y: np.ndarray) -> list[np.ndarray]:
    """Of the first run, which compiles, and of the later ones. The warm-up counts in both."""
    runs = [prepare(stable, y) for stable in (True, False)]
    times = np.array([[run(seed) for run in runs] for seed in range(1 + RUNS)])
    return [times[0], np.median(times[1:], axis=0)]


def nuts_rows(words: list[str], y: np.ndarray) -> Iterator[Row]:
    for doubles in (False, True) if "numpyro" in words else ():
        with jax.enable_x64(doubles):
            # A copy, since JAX remembers an array's type across the switch.
            first, later = nuts_times(numpyro_run, y.copy())
        yield ratio_row(f"NumPyro, float{32 << doubles}, compilation included", *first, 2)
        yield ratio_row(f"NumPyro, float{32 << doubles}, already compiled", *later, 2)
    if "pymc" in words:
        yield ratio_row(f"PyMC {pm.__version__}, sampling", *nuts_times(pymc_run, y)[1], 2)


def other_rows() -> Iterator[Row]:
    """Errors are those of the log density in S0, where all three libraries are defined."""
    rows = np.genfromtxt(REFERENCE, delimiter=",", names=True, dtype=None, encoding="utf-8")
    rows = rows[(rows["param"] == 0) & (rows["alpha"] > 1.1) & (rows["logpdf"] > -20)]
    law = np.array([rows["alpha"], rows["beta"], np.zeros(rows.size), np.ones(rows.size)])
    x, truth = rows["x"].copy(), rows["logpdf"]
    for name, framework, ours, theirs in (
        (f"Pyro {pyro.__version__}", in_torch, torch_stable, pyro_stable),
        ("levy-stable-jax", in_jax, jax_stable, tabled_stable),
    ):
        with jax.enable_x64(True):
            times = gradient_times([framework(ours), framework(theirs)], 1000, np.float64)
            for label, f, seconds in zip(("ours", name), (ours, theirs), times, strict=True):
                if framework is in_torch:
                    logs = f(torch.from_numpy(law), torch.from_numpy(x))
                else:
                    logs = jax.vmap(f, (1, 0))(law, x)
                errors = np.abs(np.ravel(logs) - truth) / np.maximum(1, np.abs(truth))
                summary = (f"{of(errors):.0e}" for of in (np.median, np.max))
                where = "PyTorch" if framework is in_torch else "JAX"
                yield [f"{where}: {label}", duration(seconds), *summary, rows.size]


def main() -> None:
    tables = ["gradients", "numpyro", "pymc", "others"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", help="by default, every table")
    parser.add_argument("--data", type=Path, help="a folder that holds sp500_close.csv")
    options = parser.parse_args()
    if unknown := set(options.words) - set(tables):
        parser.error(f"WORDS must be among {tables}, got {sorted(unknown)}")
    words = options.words or tables
    warnings.simplefilter("ignore")
    ratios = partial(table, ["work", "ours", "Student's t", "ratio", "target"])
    if "gradients" in words:
        ratios(gradient_rows())
    if options.data and (path := options.data / "sp500_close.csv").exists():
        closes = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        ratios(nuts_rows(words, 100 * np.diff(np.log(closes))[-2000:]))
    else:
        print("skipped: NUTS needs sp500_close.csv, in the folder given with --data\n")
    if "others" in words:
        table(["library", "1,000 points", "median error", "worst error", "points"], other_rows())


if __name__ == "__main__":
    main()
