"""Compare tempered laws with their oracle at seeded random points, and print the worst errors.

    python benches/sweep_tempered.py [--seed 0] [--points 200] [--write]

`--write` saves the worst and the most extreme cases of each region in tests/reference/.
The exit status is 1 if a target is missed.
"""

import math
import sys
import zlib
from collections.abc import Callable, Iterator

import numpy as np
import oracle_tempered
import sweep
from oracle_cases import Row, ask

# isort: split
import accuracy_tools as tools
import tempered_tools
from alphastable import Tempered

Generator = np.random.Generator
# A score costs ten integrals.
POINTS_PER_SCORE = 20


def power(rng: Generator, low: float, high: float) -> float:
    return float(10 ** rng.uniform(low, high))


def signed(rng: Generator, low: float, high: float) -> float:
    return float(rng.choice([-1, 1])) * power(rng, low, high)


def near(rng: Generator, *seams: float) -> float:
    """On either side of a value at which the core changes its method."""
    return float(rng.choice(seams)) * (1 + signed(rng, -16, -2))


def one_of(rng: Generator, value: float) -> Row:
    return {str(rng.choice(["left", "right"])): value}


def beside_the_cusp(rng: Generator) -> Row:
    """By the point to which the jumps are added, which is the end of the support if |beta| = 1."""
    alpha, beta = rng.uniform(0.1, 0.8), float(np.clip(rng.uniform(-1.3, 1.3), -1, 1))
    left, right = power(rng, -2, 0.5), power(rng, -2, 0.5)
    with oracle_tempered.ctx.workprec(oracle_tempered.BITS):
        law = oracle_tempered.Cumulant(alpha, beta, left, right)
        x = float(law.drift / law.size) + signed(rng, -6, 0)
    return {"alpha": alpha, "beta": beta, "left": left, "right": right, "x": x}


# What each region changes in a point of the body.
REGIONS: dict[str, Callable[[Generator], Row]] = {
    "body": lambda _: {},
    "tails": lambda rng: {"x": signed(rng, 1, 12)},
    "alpha_one": lambda rng: {"alpha": 1 + signed(rng, -17, -1), "x": signed(rng, -1, 3)},
    "alpha_two": lambda rng: {"alpha": 2 - power(rng, -15, -1), "x": signed(rng, -1, 2)},
    "small_alpha": lambda rng: {"alpha": power(rng, -2, -0.5)},
    "cusp": beside_the_cusp,
    "skewed": lambda rng: {"beta": power(rng, -16, -1) - 1, "x": signed(rng, -1, 2)},
    "one_sided": lambda rng: {"beta": 1.0, "x": signed(rng, -1, 1.3)},
    "one_rate_zero": lambda rng: one_of(rng, 0.0) | {"x": signed(rng, -1, 8)},
    "faint_rates": lambda rng: {
        "left": power(rng, -14, -2),
        "right": power(rng, -14, -2),
        "x": signed(rng, -1, 12),
    },
    "strong_rates": lambda rng: {
        "left": power(rng, 0, 7),
        "right": power(rng, 0, 7),
        "x": signed(rng, -1, 4),
    },
    "seams": lambda rng: (
        one_of(rng, near(rng, 0.7, 1, 8)) | {"alpha": near(rng, 0.5, 0.6, 0.8, 1.5)}
    ),
}


def drawn(seed: int, count: int) -> Iterator[Row]:
    for region, change in REGIONS.items():
        rng = np.random.default_rng([seed, zlib.crc32(region.encode())])
        for _ in range(count):
            body = {
                "region": region,
                "alpha": rng.uniform(0.3, 1.95),
                "beta": rng.uniform(-1, 1),
                "left": power(rng, -2, 0.5),
                "right": power(rng, -2, 0.5),
                "x": signed(rng, -2, 1),
            }
            yield body | change(rng)


def value_cases(seed: int, count: int) -> Iterator[Row]:
    for row in drawn(seed, count):
        truth = ask(oracle_tempered.values, tuple(row[p] for p in tempered_tools.SHAPE), row["x"])
        yield row | dict(zip(oracle_tempered.Values._fields, truth, strict=True))


def score_cases(seed: int, count: int) -> Iterator[Row]:
    """Only inside the bounds, where central differences serve."""
    for row in drawn(seed, math.ceil(count / POINTS_PER_SCORE)):
        shape = tuple(row[p] for p in tempered_tools.SHAPE)
        if abs(row["beta"]) < 1 and row["left"] > 0 and row["right"] > 0:
            names = (f"{log}_by_{p}" for log in tools.LOGS for p in tempered_tools.VARIABLES)
            slopes = np.ravel(ask(oracle_tempered.slopes, shape, row["x"]))
            yield row | dict(zip(names, slopes, strict=True))


def quantile_errors(table: tools.Table) -> sweep.Errors:
    """The miss of each log tail at its quantile, less what that quantile's rounding explains."""
    law, errors = Tempered(*(table[name] for name in tempered_tools.SHAPE)), {}
    for name, tail in (("ppf", "logcdf"), ("isf", "logsf")):
        q = np.exp(np.clip(table[tail], np.log(1e-300), -1e-15))
        pairs = zip(tempered_tools.points(table), q, strict=True)
        crowded = [getattr(one, name)(tools.crowd_around(at))[0] for (one, _), at in pairs]
        x, log = np.array([getattr(law, name)(q), crowded]), getattr(law, tail)
        with np.errstate(all="ignore"):
            slack = np.abs(log(x * (1 + tools.SLACK_STEP)) - log(x * (1 - tools.SLACK_STEP)))
        misses = np.where(np.isinf(x), 0, tools.error(log(x), np.log(q), slack))
        errors[name] = misses.max(axis=0)
    return errors


CHECKS = {
    "values": sweep.Check(value_cases, tempered_tools.value_errors, 1e-11),
    "quantiles": sweep.Check(value_cases, quantile_errors, 1e-11, saved=False),
    "scores": sweep.Check(score_cases, tempered_tools.score_errors, 1e-7),
}


if __name__ == "__main__":
    sys.exit(sweep.run(CHECKS, "tempered_"))
