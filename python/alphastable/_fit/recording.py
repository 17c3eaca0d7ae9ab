"""How values were recorded: censored at limits, and rounded to a step.

The core takes that as rules: rows of a lower limit, an upper limit and a step. There is one row for
all values, or one for each.
"""

from __future__ import annotations

import reprlib
from typing import Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, tables
from alphastable._base.arrays import allocate, flat, read_only, unwrap
from alphastable._base.samples import by_row, one_series, univariate
from alphastable._base.types import AnyArray, Array

_NAMES = ("censored[0]", "censored[1]", "resolution")
_EXACT = (-np.inf, np.inf, 0.0)


class Observed(NamedTuple):
    """Finite values; their frequency weights, if any; and their rules, unless they are exact."""

    data: Array
    weights: Array | None = None
    rules: Array | None = None

    def native(self) -> tuple[Array, Array | None, Array | None]:
        # An array that came over the network need not be aligned.
        data, weights, rules = self
        return flat(data), _flat(weights), _flat(rules)

    def rows(self, chosen: Any) -> Observed:
        data, weights, rules = self
        return Observed(
            read_only(data[chosen]),
            None if weights is None else read_only(weights[chosen]),
            rules if rules is None or len(rules) == 1 else read_only(rules[chosen]),
        )

    def repeats(self) -> AnyArray:
        """The row of each observation, for a simulation to draw them all."""
        if self.weights is None:
            return np.arange(len(self.data))
        if np.any(self.weights % 1):
            raise ValueError(
                "a simulation needs weights that are whole numbers: it draws the counts"
            )
        allocate((round(self.weights.sum()),))
        return np.repeat(np.arange(len(self.data)), self.weights.astype(np.int64))

    def alike(self, samples: Array) -> Observed:
        """Draws for these observations, a sample to a row, recorded as they were and end to end."""
        if self.rules is None:
            return Observed(flat(samples))
        like, draws = self._replace(weights=None).rows(self.repeats()), samples.flatten()
        rules = allocate((draws.size, 3)) if len(self.rules) > 1 else None
        _native.record_alike(like.native(), draws, _flat(rules))
        return Observed(draws, None, self.rules if rules is None else rules)


def _flat(array: Array | None) -> Array | None:
    return None if array is None else flat(array)


class Recording:
    """The checked arguments `censored` and `resolution`, ready for any number of samples."""

    def __init__(self, censored: Any, resolution: Any) -> None:
        self._columns: list[tuple[str, Array, Any]] = []
        if censored is None and resolution is None:
            return
        given = (*_pair(censored), resolution)
        is_array = resolution is not None and checks.real("resolution", resolution).ndim
        steps = checks.NON_NEGATIVE if is_array else checks.POSITIVE
        domains = (checks.NOT_NAN, checks.NOT_NAN, steps)
        for name, value, default, domain in zip(_NAMES, given, _EXACT, domains, strict=True):
            column = np.array(default) if value is None else checks.array(name, value, domain)
            if column.ndim > 1:
                raise ValueError(f"{name} must be one-dimensional, got shape {column.shape}")
            self._columns.append((name, column, tables.row_labels(value)))
        if not any(column.ndim for _, column, _ in self._columns[:2]):
            checks.interval(self._columns[0][1], self._columns[1][1], _NAMES[:2])

    def __bool__(self) -> bool:
        return bool(self._columns)

    def rules(self, y: Any) -> Array | None:
        """The rules for the rows of `y`."""
        if not self:
            return None
        n, columns = one_series(y).size, []
        for name, column, rows in self._columns:
            if column.ndim and column.size != n:
                raise ValueError(f"{name} has {column.size} entries, but y has {n}")
            columns.append(np.atleast_1d(by_row(name, column, rows, y)))  # type: ignore[arg-type]
        rules = np.column_stack(np.broadcast_arrays(*columns))
        if (crossed := rules[:, 0] >= rules[:, 1]).any():
            low, high, _ = rules[crossed.argmax()]
            raise ValueError(
                f"censored[0] must be less than censored[1], got {low} and {high} "
                f"at index {crossed.argmax()}"
            )
        if (rules == rules[0]).all():
            return None if tuple(rules[0]) == _EXACT else read_only(rules[:1].copy())
        return read_only(rules)


def _pair(censored: Any) -> tuple[Any, Any]:
    if censored is None:
        return None, None
    try:
        low, high = censored
    except (TypeError, ValueError):
        got = reprlib.repr(censored)
        raise ValueError(f"censored must be a pair (low, high), got {got}") from None
    return low, high


def within_doubles(y: AnyArray, rules: Array | None) -> AnyArray:
    """The values, with any infinite one at the limit that it is past."""
    if rules is None or not np.isinf(y).any():
        return y
    return np.where(np.isinf(y), np.clip(y, rules[:, 0], rules[:, 1]), y)


def observed(y: Any, weights: Array | None, rules: Array | None, nan_policy: str) -> Observed:
    """A private copy of one series, with the weights and the rules of the values that it keeps."""
    if rules is not None:
        y = within_doubles(one_series(y), rules)
    data, weights = univariate(y, weights, nan_policy)
    if rules is not None and len(rules) > data.size:
        rules = read_only(rules[~np.isnan(y)])
    return Observed(data, weights, rules)


def joined_rules(samples: list[Observed]) -> Array | None:
    """The rules of samples, end to end, that one `Recording` gave."""
    given = [(sample.rules, sample.data.size) for sample in samples if sample.rules is not None]
    if all(len(rules) == 1 for rules, _ in given):
        return given[0][0] if given else None
    return np.concatenate([np.broadcast_to(rules, (size, 3)) for rules, size in given])


def check_bounds(sample: Observed, bounds: tuple[float, float] | None) -> None:
    """Exact values must lie within the bounds. The core knows what the others stand for."""
    if bounds is None or sample.rules is not None:
        return
    outside = (sample.data < bounds[0]) | (sample.data > bounds[1])
    if sample.weights is not None:
        outside &= sample.weights > 0
    if outside.any():
        value = sample.data[outside.argmax()]
        raise ValueError(f"y must lie within the bounds {bounds}, but {value} is outside")


def fields(rules: Array | None) -> dict[str, Any]:
    """The fields `censored` and `resolution` of a result."""
    if rules is None:
        return {"censored": None, "resolution": None}
    low, high, step = (
        unwrap(read_only(np.array(column[0] if (column == column[0]).all() else column)))
        for column in rules.T
    )
    censored = np.isfinite(rules[:, :2]).any()
    return {
        "censored": (low, high) if censored else None,
        "resolution": step if np.any(step) else None,
    }


def notes(sample: Observed, bounds: tuple[float, float] | None) -> list[str]:
    """What a summary says of how the values were observed."""
    data, weights, rules = sample
    found = (
        [] if bounds is None else ["The sample was truncated to [{:.6g}, {:.6g}].".format(*bounds)]
    )
    if rules is None:
        return found
    low, high, step = rules.T
    for where, limit, past in (("below", low, data <= low), ("above", high, data >= high)):
        if np.isfinite(limit).any():
            count = np.count_nonzero(past) if weights is None else weights[past].sum()
            found.append(f"Censored at or {where} {_common(limit, 'limits')}: {count:.12g} values.")
    if step.any():
        found.append(f"The values were rounded to {_common(step, 'steps')}.")
    return found


def _common(values: Array, plural: str) -> str:
    return f"{values[0]:.6g}" if (values == values[0]).all() else f"their own {plural}"
