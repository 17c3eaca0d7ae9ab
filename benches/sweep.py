"""Compare the library with the oracles at seeded random points, and print the worst errors.

    python benches/sweep.py [--seed 0] [--points 200] [--write]

`--write` saves the worst and the most extreme cases of each region in tests/reference/.
The exit status is 1 if a target is missed.
"""

import argparse
import csv
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import oracle_cases

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import accuracy_tools as tools
from accuracy_tools import Array, Table

# By column of the report: the error of each row.
Errors = dict[str, Array]

WORST_KEPT = 12
EXTREMES_KEPT = 2


def value_errors(table: Table) -> Errors:
    return {
        f"{name} {path}": tools.error(
            evaluate(table, name, table["x"]), table[name], table["slack"]
        )
        for path, evaluate in tools.PATHS.items()
        for name in tools.LOGS
    }


def quantile_errors(table: Table) -> Errors:
    errors = {}
    for name, log_tail in (("ppf", "logcdf"), ("isf", "logsf")):
        q = np.exp(np.clip(table[log_tail], np.log(1e-300), -1e-15))
        for path, evaluate in tools.PATHS.items():
            x = evaluate(table, name, q)
            errors[f"{name} {path}"] = tools.inversion_error(table, name, x, q)
    return errors


def score_errors(table: Table) -> Errors:
    return {
        f"score {path}": tools.score_error(evaluate(table, "score", table["x"]), table)
        for path, evaluate in tools.PATHS.items()
    }


def derivative_errors(method: str, table: Table) -> Errors:
    return {f"{method} {path}": tools.derivative_error(table, method, path) for path in tools.PATHS}


def mode_errors(table: Table) -> Errors:
    return {"mode": tools.error([law.mode() for law in tools.laws(table)], table["mode"])}


def shortfall_errors(table: Table) -> Errors:
    name = "expected_shortfall"
    return {
        f"{name} {path}": tools.error(tools.PATHS[path](table, name, table["q"]), table[name])
        for path in ("scalar", "parameters")
    }


def radial_errors(table: Table) -> Errors:
    return {
        f"radial logpdf {path}": tools.error(tools.radial_logpdf(table, bulk), table["logpdf"])
        for path, bulk in (("scalar", False), ("bulk", True))
    }


class Check(NamedTuple):
    cases: Callable[[int, int], Iterator[oracle_cases.Row]]
    errors: Callable[[Table], Errors]
    target: float
    # Whether the cases make a table of their own.
    saved: bool = True


CHECKS = {
    "values": Check(oracle_cases.univariate, value_errors, 1e-12),
    "quantiles": Check(oracle_cases.univariate, quantile_errors, 1e-11, saved=False),
    "score": Check(oracle_cases.scores, score_errors, 1e-8),
    "scores": Check(oracle_cases.derivatives, partial(derivative_errors, "score"), 1e-8, False),
    "hessian": Check(oracle_cases.derivatives, partial(derivative_errors, "hessian"), 1e-6),
    "mode": Check(oracle_cases.modes, mode_errors, 1e-10),
    "shortfall": Check(oracle_cases.shortfalls, shortfall_errors, 1e-10),
    "radial": Check(oracle_cases.radial, radial_errors, 1e-12),
}


def by_region(table: Table) -> dict[str, np.ndarray]:
    names = dict.fromkeys(table["region"].tolist())
    return {name: np.flatnonzero(table["region"] == name) for name in names}


def worst_by_row(errors: Errors) -> Array:
    return np.max(list(errors.values()), axis=0)


def report(table: Table, errors: Errors, target: float) -> bool:
    """Print a Markdown table, then the worst miss of each region. Is the target met?"""
    print("\n| region | points |", " | ".join(errors), "|")
    print("|---" * (2 + len(errors)) + "|")
    for region, rows in by_region(table).items():
        cells = (f"{column[rows].max():.0e}" for column in errors.values())
        print(f"| {region} | {rows.size} |", " | ".join(cells), "|")
    worst = worst_by_row(errors)
    for rows in by_region(table).values():
        if misses := np.count_nonzero(worst[rows] > target):
            i = rows[np.argmax(worst[rows])]
            row = {key: column[i].item() for key, column in table.items()}
            print(f"{misses} miss {target}; the worst is {worst[i]:.1e} at {row}")
    return bool(worst.max() <= target)


def save(name: str, table: Table, errors: Errors) -> None:
    """Keep each region's worst rows, and those with the least and greatest value in any column."""
    worst = worst_by_row(errors)
    numbers = [column for column in table.values() if column.dtype == float]
    kept: set[int] = set()
    for rows in by_region(table).values():
        kept.update(rows[np.argsort(-worst[rows], kind="stable")[:WORST_KEPT]])
        for column in numbers:
            finite = rows[np.isfinite(column[rows])]
            order = finite[np.argsort(column[finite], kind="stable")]
            kept.update(order[:EXTREMES_KEPT], order[-EXTREMES_KEPT:])
    with (tools.REFERENCE / f"sweep_{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows([column[i].item() for column in table.values()] for i in sorted(kept))


def run(checks: dict[str, Check], prefix: str = "") -> int:
    """The command line. The prefix is that of the tables that are saved."""
    parser = argparse.ArgumentParser(description="Compare the library with the oracles.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--points", type=int, default=200, help="in each region")
    parser.add_argument("--only", nargs="+", choices=checks, default=list(checks))
    parser.add_argument("--write", action="store_true", help="save cases in tests/reference/")
    options = parser.parse_args()
    met = True
    for name in options.only:
        check = checks[name]
        table = tools.as_table(check.cases(options.seed, options.points))
        errors = check.errors(table)
        met &= report(table, errors, check.target)
        if options.write and check.saved:
            save(prefix + name, table, errors)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(run(CHECKS))
