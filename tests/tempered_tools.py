"""The routes to a tempered law's value, for the tests and benches/sweep_tempered.py."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from accuracy_tools import CROWD, LOGS, Array, Table, crowd_around, error
from alphastable import Tempered

SHAPE = ("alpha", "beta", "left", "right")
VARIABLES = (*SHAPE, "x")


def points(table: Table) -> Iterator[tuple[Tempered, float]]:
    for *shape, x in zip(*(table[name].tolist() for name in VARIABLES), strict=True):
        yield Tempered(*shape), x


def one_by_one(table: Table, function: str) -> Array:
    return np.array([getattr(law, function)(x) for law, x in points(table)])


def with_array_parameters(table: Table, function: str) -> Array:
    values: Array = getattr(Tempered(*(table[name] for name in SHAPE)), function)(table["x"])
    return values


def on_a_shared_path(table: Table, function: str) -> Array:
    """Among a few points that are far enough away to stretch a contour."""
    factors = np.array([1, 0.7, 0.9, 1.2, 2])
    with np.errstate(over="ignore"):
        return np.array([getattr(law, function)(x * factors)[0] for law, x in points(table)])


def from_a_piece(table: Table, function: str) -> Array:
    return np.array([getattr(law, function)(crowd_around(x, CROWD))[0] for law, x in points(table)])


def mirrored(table: Table, function: str) -> Array:
    other = {"logcdf": "logsf", "logsf": "logcdf"}.get(function, function)
    return np.array([getattr(-4 * law, other)(-4 * x) for law, x in points(table)]) + (
        np.log(4) if function == "logpdf" else 0
    )


ROUTES = {
    "scalar": one_by_one,
    "parameters": with_array_parameters,
    "shared": on_a_shared_path,
    "piece": from_a_piece,
    "mirrored": mirrored,
}


def value_errors(table: Table) -> dict[str, Array]:
    """For each log, the worst error of any route."""

    def worst(name: str) -> Array:
        measure = partial(error, truth=table[name], slack=table.get("slack", 0.0))
        found: Array = np.max([measure(route(table, name)) for route in ROUTES.values()], axis=0)
        return found

    return {name: worst(name) for name in LOGS}


def score_errors(table: Table) -> dict[str, Array]:
    """For each log, its worst derivative. Those in the rates are taken in the rates' logs."""

    def worst(name: str) -> Array:
        found = np.array([law.score(x, of=name)[:5] for law, x in points(table)])
        truth = np.column_stack([table[f"{name}_by_{variable}"] for variable in VARIABLES])
        one = np.ones_like(table["x"])
        units = np.column_stack([one, one, table["left"], table["right"], one])
        errors: Array = error(found * units * [1, 1, 1, 1, -1], truth * units).max(axis=1)
        return errors

    return {f"score of {name}": worst(name) for name in LOGS}
