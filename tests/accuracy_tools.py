"""The error measure and the paths to a value, for the tests and benches/sweep.py."""

import csv
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from alphastable import Elliptical, Stable
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
# Columns by name.
Table = dict[str, NDArray[Any]]
Evaluate = Callable[..., Array]

REFERENCE = Path(__file__).parent / "reference"
LOGS = ("logpdf", "logcdf", "logsf")
SCORES = ("by_alpha", "by_beta", "by_loc", "by_scale")
HESSIAN = tuple(a + b[2:] for a, b in combinations_with_replacement(SCORES, 2))
# How far x may move, relatively, in the definition of slack.
SLACK_STEP = 8 * 2.0**-52
# More points than those for which the core builds a polynomial piece of the exact path
# (src/math/table.rs), and than those for which it prefers one to the atlas
# (src/law/stable/tables.rs).
CROWD = 32
THRONG = 2400


def as_table(rows: Iterable[Mapping[str, Any]]) -> Table:
    kinds: dict[str, type] = {"region": str, "param": int, "d": int, "of": int}
    rows = list(rows)
    return {key: np.array([kinds.get(key, float)(row[key]) for row in rows]) for key in rows[0]}


def read(*names: str) -> Table:
    texts = ((REFERENCE / f"{name}.csv").read_text() for name in names)
    return as_table(row for text in texts for row in csv.DictReader(text.splitlines()))


def select(table: Table, which: Any) -> Table:
    return {key: column[which] for key, column in table.items()}


def error(value: ArrayLike, truth: ArrayLike, slack: ArrayLike = 0.0) -> Array:
    """max(0, |value - truth| - slack) / max(1, |truth|); infinite for NaN or a missed infinity."""
    with np.errstate(invalid="ignore", over="ignore"):
        excess = np.maximum(0, np.abs(np.subtract(value, truth)) - slack)
        measured = excess / np.maximum(1, np.abs(truth))
    # An infinite slack means that x is within rounding of the end of the support.
    agree = np.equal(value, truth) | (np.isinf(slack) & ~np.isnan(value))
    return np.where(agree, 0.0, np.where(np.isnan(measured), np.inf, measured))


def assert_within(errors: Array, tol: float, table: Table, **extra: Array) -> None:
    """Fail with the worst few rows in full, so that they can be reproduced."""
    assert errors.size, "there is nothing to compare"
    missed = np.flatnonzero(~(errors <= tol))
    columns = {"error": errors, **table, **extra}
    lines = [
        ", ".join(f"{key}={column[i].tolist()!r}" for key, column in columns.items())
        for i in missed[np.argsort(-errors[missed])][:5]
    ]
    assert not lines, f"{missed.size} of {errors.size} miss {tol}:\n" + "\n".join(lines)


def laws(table: Table) -> list[Stable]:
    columns = (table[key].tolist() for key in ("alpha", "beta", "param"))
    return [Stable(alpha, beta, param=param) for alpha, beta, param in zip(*columns, strict=True)]


def crowd_around(x: float, size: int = CROWD) -> Array:
    """`x` itself, then its neighbours on the side of zero, at every relative distance to 1e-3."""
    return x * (1 - np.r_[0, np.geomspace(1e-16, 1e-3, size - 1)])


def one_by_one(table: Table, function: str, x: Array, **options: str) -> Array:
    points = zip(laws(table), x.tolist(), strict=True)
    return np.array([getattr(law, function)(at, **options) for law, at in points])


def with_array_parameters(table: Table, function: str, x: Array, **options: str) -> Array:
    out = np.empty((x.size, *{"score": [4], "hessian": [4, 4]}.get(function, [])))
    for param in np.unique(table["param"]).tolist():
        rows = table["param"] == param
        law = Stable(table["alpha"][rows], table["beta"][rows], param=param)
        out[rows] = getattr(law, function)(x[rows], **options)
    return out


def in_a_crowd(table: Table, function: str, x: Array, size: int = CROWD, **options: str) -> Array:
    points = zip(laws(table), x.tolist(), strict=True)
    return np.array(
        [getattr(law, function)(crowd_around(at, size), **options)[0] for law, at in points]
    )


def with_own_scales(table: Table, function: str, x: Array, **options: str) -> Array:
    """One shape, with a location and a scale for each point; those of the first are 0 and 1."""
    others = np.arange(CROWD) > 0

    def first(law: Stable, at: float) -> Any:
        placed = Stable(law.alpha, law.beta, loc=1.0 * others, scale=1.0 + others, param=law.param)
        return getattr(placed, function)(crowd_around(at), **options)[0]

    return np.array([*map(first, laws(table), x.tolist())])


PATHS: dict[str, Evaluate] = {
    "scalar": one_by_one,
    "parameters": with_array_parameters,
    "bulk": in_a_crowd,
    "pieces": partial(in_a_crowd, size=THRONG),
    "placed": with_own_scales,
}


def radial_logpdf(table: Table, bulk: bool) -> Array:
    out = []
    columns = (table[key].tolist() for key in ("alpha", "d", "radius"))
    for alpha, d, radius in zip(*columns, strict=True):
        x = np.zeros((CROWD if bulk else 1, d))
        x[:, 0] = crowd_around(radius)[: len(x)]
        out.append(np.ravel(Elliptical(alpha, np.eye(d)).logpdf(x if bulk else x[0]))[0])
    return np.array(out)


def score_error(score: Array, table: Table) -> Array:
    """The worst of the four derivatives in each row."""
    errors = error(score, np.column_stack([table[name] for name in SCORES]))
    # For a vanishing alpha the derivative in alpha is a difference of terms of size 1 / alpha.
    errors[:, 0] *= np.where(table["alpha"] < 1e-6, table["alpha"], 1)
    return errors.max(axis=1)


def derivative_error(table: Table, method: str, path: str) -> Array:
    """The worst entry of `score` or `hessian` in each row, of those that the oracle resolved."""
    truth = np.column_stack([table[name] for name in (SCORES if method == "score" else HESSIAN)])
    ours = np.empty_like(truth)
    for of in np.unique(table["of"]):
        rows = table["of"] == of
        found = PATHS[path](select(table, rows), method, table["x"][rows], of=LOGS[of])
        ours[rows] = found if method == "score" else found[:, *np.triu_indices(4)]
    errors = np.where(np.isnan(truth), 0, error(ours, truth))
    if method == "hessian":
        # For a tiny alpha, the entry in loc and scale is a part in alpha^2 of the slope in loc.
        errors[:, 8] *= np.where(table["alpha"] < 0.01, table["alpha"], 1)
    # For a vanishing alpha, each derivative in it is a difference of terms of size 1 / alpha.
    powers = [1, 0, 0, 0] if method == "score" else [2, 1, 1, 1, 0, 0, 0, 0, 0, 0]
    return (errors * np.where(table["alpha"] < 1e-6, table["alpha"], 1)[:, None] ** powers).max(1)


def quantile_error(log_tail: Callable[[Array], Array], x: Array, q: Array) -> Array:
    """How far log q lies outside the values that the log-tail takes within rounding of x.

    An infinite x stands for all that lies beyond the largest double.
    """
    largest = np.finfo(float).max
    finite = np.clip(x, -largest, largest)
    with np.errstate(over="ignore", under="ignore"):
        step = np.abs(finite) * SLACK_STEP + 5e-324
        ends = np.array([log_tail(finite - step), log_tail(finite + step)])
    return error(np.clip(np.log(q), ends.min(axis=0), ends.max(axis=0)), np.log(q))


def table_quantiles(table: Table, function: str) -> tuple[Table, Array]:
    """The rows whose tail `ppf` or `isf` must invert, and those tails."""
    log_q = table["logcdf" if function == "ppf" else "logsf"]
    usable = (log_q > np.log(1e-300)) & (log_q < -1e-15)
    return select(table, usable), np.exp(log_q[usable])


def inversion_error(table: Table, function: str, x: Array, q: Array) -> Array:
    log_tail = "logcdf" if function == "ppf" else "logsf"
    return quantile_error(lambda at: with_array_parameters(table, log_tail, at), x, q)
