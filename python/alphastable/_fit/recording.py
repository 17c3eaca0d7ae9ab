"""How values were recorded: with weights, within bounds, censored at limits, rounded to a step."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from alphastable._base import checks, tables
from alphastable._base.arrays import private_copy, read_only, unwrap
from alphastable._base.samples import by_row, checked_weights, one_series
from alphastable._base.types import AnyArray, Array
from alphastable._fit.core import EXACT, Data

FIELDS = ("weights", "bounds", "censored", "resolution")


class _Limits:
    """Columns of limits, each a number or one for each value. The first two are an interval."""

    def __init__(self, name: str, pair: Any, *resolution: Any) -> None:
        try:
            low, high = (None, None) if pair is None else pair
        except (TypeError, ValueError):
            ends = "(a, b)" if name == "bounds" else "(low, high)"
            raise ValueError(f"{name} must be a pair {ends}, got {reprlib.repr(pair)}") from None
        self._names = f"{name}[0]", f"{name}[1]", "resolution"
        self._columns: list[tuple[str, Array, Any]] = []
        for own, value, default in zip(self._names, (low, high, *resolution), EXACT, strict=False):
            is_array = value is not None and checks.real(own, value).ndim
            steps = checks.NON_NEGATIVE if is_array else checks.POSITIVE
            domain = steps if own == "resolution" else checks.NOT_NAN
            column = np.array(default) if value is None else checks.array(own, value, domain)
            if column.ndim > 1:
                raise ValueError(f"{own} must be one-dimensional, got shape {column.shape}")
            self._columns.append((own, column, tables.row_labels(value)))
        columns = [column for _, column, _ in self._columns]
        if not (columns[0].ndim or columns[1].ndim):
            checks.interval(columns[0], columns[1], self._names[:2])
        self._common = None if any(map(np.ndim, columns)) else read_only(np.array([columns]))

    def rows(self, y: Any, n: int) -> Array:
        """One row for all the `n` values of `y`, or one for each."""
        if self._common is not None:
            return self._common
        columns = []
        for name, column, rows in self._columns:
            if column.ndim and column.size != n:
                raise ValueError(f"{name} has {column.size} entries, but y has {n}")
            columns.append(np.atleast_1d(by_row(name, column, rows, y)))  # type: ignore[arg-type]
        table = np.column_stack(np.broadcast_arrays(*columns))
        if (crossed := table[:, 0] >= table[:, 1]).any():
            low, high = table[crossed.argmax(), :2]
            raise ValueError(
                f"{self._names[0]} must be less than {self._names[1]}, got {low} and {high} "
                f"at index {crossed.argmax()}"
            )
        return read_only(table[:1].copy() if (table == table[0]).all() else table)


class Recording:
    """The checked arguments that `FIELDS` names, ready for any number of samples."""

    def __init__(
        self, weights: Any = None, bounds: Any = None, censored: Any = None, resolution: Any = None
    ) -> None:
        self._weights = checked_weights(weights)
        self._weight_rows = None if weights is None else tables.row_labels(weights)
        self._bounds = None if bounds is None else _Limits("bounds", bounds)
        is_exact = censored is None and resolution is None
        self._rules = None if is_exact else _Limits("censored", censored, resolution)

    def read(self, y: Any) -> Data:
        """A private copy of one series, which may have missing values, and what goes with each."""
        values, rules = one_series(y), None
        if self._rules is not None:
            rules = self._rules.rows(y, values.size)
            if len(rules) == 1 and tuple(rules[0]) == EXACT:
                rules = None
        weights = by_row("weights", self._weights, self._weight_rows, y)
        if weights is not None and weights.size != values.size:
            raise ValueError(f"weights has {weights.size} entries, but y has {values.size}")
        bounds = None if self._bounds is None else self._bounds.rows(y, values.size)
        return Data(private_copy(within_doubles(values, rules)), weights, rules, bounds)


def within_doubles(y: AnyArray, rules: Array | None) -> AnyArray:
    """The values, with any infinite one at the limit that it is past."""
    if rules is None or not np.isinf(y).any():
        return y
    return np.where(np.isinf(y), np.clip(y, rules[:, 0], rules[:, 1]), y)


def data_of(result: Any) -> Data:
    """The data of a result that has some of the `FIELDS`."""
    recorded = {name: getattr(result, name, None) for name in FIELDS}
    if all(value is None for value in recorded.values()):
        return Data(result.data)
    return Recording(**recorded).read(result.data)._replace(y=result.data)


def fields(data: Data) -> dict[str, Any]:
    """The `FIELDS` of a result."""
    found: dict[str, Any] = dict.fromkeys(FIELDS)
    found["weights"] = data.weights
    if data.bounds is not None:
        found["bounds"] = _columns(data.bounds)
    if data.rules is not None:
        low, high, step = _columns(data.rules)
        found["censored"] = (low, high) if np.isfinite(data.rules[:, :2]).any() else None
        found["resolution"] = step if np.any(step) else None
    return found


def _columns(table: Array) -> Any:
    """Each is a number if it is constant."""
    return tuple(
        unwrap(read_only(np.array(column[0] if (column == column[0]).all() else column)))
        for column in table.T
    )


def check_bounds(data: Data) -> None:
    """Exact values must lie within their bounds. The core knows what the others stand for."""
    if data.bounds is None or data.rules is not None:
        return
    outside = (data.y < data.bounds[:, 0]) | (data.y > data.bounds[:, 1])
    if data.weights is not None:
        outside &= data.weights > 0
    if outside.any():
        row = int(outside.argmax())
        bounds = tuple(data.bounds[row % len(data.bounds)].tolist())
        raise ValueError(f"y must lie within the bounds {bounds}, but {data.y[row]} is outside")


def notes(data: Data) -> list[str]:
    """What a summary says of how the values were observed."""
    y, weights, rules, bounds, *_ = data
    found = []
    if bounds is not None and len(bounds) > 1:
        found.append("Each value was truncated to its own bounds.")
    elif bounds is not None:
        found.append("The sample was truncated to [{:.6g}, {:.6g}].".format(*bounds[0]))
    if bounds is not None:
        found[0] += " These estimates, and .dist, are of the law before truncation."
    if rules is None:
        return found
    low, high, step = rules.T
    for where, limit, past in (("below", low, y <= low), ("above", high, y >= high)):
        if np.isfinite(limit).any():
            count = np.count_nonzero(past) if weights is None else weights[past].sum()
            found.append(f"Censored at or {where} {_common(limit, 'limits')}: {count:.12g} values.")
    if step.any():
        found.append(f"The values were rounded to {_common(step, 'steps')}.")
    return found


def _common(values: Array, plural: str) -> str:
    return f"{values[0]:.6g}" if (values == values[0]).all() else f"their own {plural}"
