"""Seeded cases with the oracles' answers, as rows like those of the reference tables.

Answers are cached by their inputs, in the user's cache folder. Delete it after changing an oracle.
"""

import json
import math
import os
import zlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import oracle
import oracle_radial
import regions

Row = dict[str, Any]

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "alphastable-oracle.jsonl"
# Scores and modes cost several integrals each, so there are fewer of them.
POINTS_PER_SCORE = 4
POINTS_PER_MODE = 5
POINTS_PER_HESSIAN = 10
SCORES = ("by_alpha", "by_beta", "by_loc", "by_scale")
HESSIAN = tuple(a + b[2:] for i, a in enumerate(SCORES) for b in SCORES[i:])


@cache
def _answers() -> dict[str, Any]:
    return dict(map(json.loads, CACHE.read_text().splitlines())) if CACHE.exists() else {}


def ask(function: Callable[..., Any], *arguments: Any) -> Any:
    key = f"{function.__module__}.{function.__name__}{arguments}"
    if key not in _answers():
        _answers()[key] = function(*arguments)
        CACHE.parent.mkdir(parents=True, exist_ok=True)
        with CACHE.open("a") as file:
            file.write(json.dumps([key, _answers()[key]]) + "\n")
    return _answers()[key]


def _draws(region: Callable[[np.random.Generator], Any], seed: int, n: int) -> Iterator[Any]:
    rng = np.random.default_rng([seed, zlib.crc32(region.__name__.encode())])
    return (region(rng) for _ in range(n))


def _row(region: str, point: regions.Point, **answers: float) -> Row:
    alpha, beta, x, param = point
    return {"region": region, "param": param, "alpha": alpha, "beta": beta, "x": x, **answers}


def univariate(seed: int, n: int) -> Iterator[Row]:
    for region in regions.UNIVARIATE:
        for point in _draws(region, seed, n):
            answers = oracle.Values(*ask(oracle.values, *point))
            yield _row(region.__name__, point, **answers._asdict())


def _differentiable(seed: int, n: int) -> Iterator[tuple[str, regions.Point]]:
    """Left out: where there is no derivative, and where x itself does not fix the value."""
    for region in regions.UNIVARIATE:
        for point in _draws(region, seed, n):
            alpha, _, _, param = point
            logpdf, _, _, slack = ask(oracle.values, *point)
            jumps = alpha == 1 and param == 1
            if not (jumps or math.isinf(logpdf) or slack > 1e-10 * max(1, abs(logpdf))):
                yield region.__name__, point


def scores(seed: int, n: int) -> Iterator[Row]:
    for region, point in _differentiable(seed, n // POINTS_PER_SCORE):
        answers = dict(zip(SCORES, ask(oracle.score, *point), strict=True))
        if not any(map(math.isnan, answers.values())):
            yield _row(region, point, **answers)


def derivatives(seed: int, n: int) -> Iterator[Row]:
    """A row for each of the three logs, which `of` counts."""
    for region, point in _differentiable(seed, n // POINTS_PER_HESSIAN):
        for of, answers in enumerate(ask(oracle.derivatives, *point)):
            if not all(map(math.isnan, answers)):
                yield _row(
                    region, point, of=of, **dict(zip(SCORES + HESSIAN, answers, strict=True))
                )


def modes(seed: int, n: int) -> Iterator[Row]:
    for alpha, beta, param in _draws(regions.law, seed, n // POINTS_PER_MODE):
        mode = ask(oracle.mode, alpha, beta, param)
        yield {"region": "all", "param": param, "alpha": alpha, "beta": beta, "mode": mode}


def shortfalls(seed: int, n: int) -> Iterator[Row]:
    for point in _draws(regions.shortfall, seed, n):
        q, shortfall = ask(oracle.expected_shortfall, *point)
        if 1e-300 <= q < 1:
            yield _row("all", point, q=q, expected_shortfall=shortfall)


def radial(seed: int, n: int) -> Iterator[Row]:
    for alpha, d, radius in _draws(regions.radial, seed, 3 * n):
        logpdf = ask(oracle_radial.logpdf, alpha, d, radius)
        region = "alpha < 0.3" if alpha < 0.3 else "alpha > 1.9" if alpha > 1.9 else "between"
        yield {"region": region, "alpha": alpha, "d": d, "radius": radius, "logpdf": logpdf}
