"""A regression's formulas, with the columns that they use.

There is one rule: find the rows that are complete in those columns, and evaluate the formulas on
these alone, with numbers as floats and levels as declared.

What a formula learns from its data, such as levels, centres and knots, is not saved. Its text and
its columns are, and it learns the same from them again.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import allocate
from alphastable._base.turns import in_turn
from alphastable._base.types import AnyArray, Array
from alphastable._fit.regression import columns, libraries, limits, syntax
from alphastable._fit.regression.columns import Column
from alphastable._fit.regression.design import Covariates, Gap, Side
from alphastable._fit.regression.syntax import check_safe, used_columns

__all__ = ["Covariates", "Formulas", "check_safe", "labelled", "used_columns"]

Texts = tuple[str, str | None]


class _Learned(NamedTuple):
    """The terms and matrices of the response, the loc and perhaps the log scale."""

    sides: list[Side]
    matrices: list[Covariates]
    kept: AnyArray


@dataclass(frozen=True, eq=False)
class Formulas:
    """The formula of the loc; perhaps that of the log scale; and the columns that they use.

    `omitted` has the rows that lack something else. `from_all_rows` marks a fit that was saved in
    format 2, whose formulas learned from the incomplete rows too.
    """

    texts: Texts
    table: dict[str, Column]
    omitted: tuple[int, ...] = ()
    from_all_rows: bool = False

    @classmethod
    @in_turn
    def on(cls, frame: Any, texts: Texts) -> tuple[Self, labels.Labels | None]:
        """The formulas on a table or a dict, and the labels of its rows."""
        given = columns.by_name(frame)
        sides, formulas = _parsed(texts, given, (x for x in given if not tables.is_time(given[x])))
        used = dict.fromkeys(name for side in sides for name in side.columns)
        rows = columns.row_labels(given[name] for name in used)
        # The code of a term that is taken away again is still checked, when JSON is loaded.
        named = set(used).union(*(formula.named_in_code for formula in formulas))
        return cls(texts, columns.read({x: given[x] for x in given if x in named}, rows)), rows

    @property
    def length(self) -> int:
        return columns.length(self.table)

    @property
    def is_plain(self) -> bool:
        """Whether each row's terms come from that row alone, and are all there."""
        has_code = any(mark in text for text in filter(None, self.texts) for mark in "({")
        columns = self.table.values()
        return not has_code and all(x.is_numeric and np.isfinite(x.values).all() for x in columns)

    def at(self, rows: Any) -> Self:
        return replace(self, table={name: x.at(rows) for name, x in self.table.items()})

    def without(self, rows: AnyArray) -> Self:
        return replace(self, omitted=tuple(np.flatnonzero(rows).tolist()))

    def saved(self) -> dict[str, Any]:
        own = self.table.values()
        return {
            "texts": list(self.texts),
            "names": list(self.table),
            "kinds": [column.kind for column in own],
            "labels": [labels.saved(column.levels) for column in own],
            "values": [column.values for column in own],
            "omitted": list(self.omitted),
            "from_all_rows": self.from_all_rows,
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Self:
        """The inverse of `saved`, for text that may be damaged. This evaluates nothing."""
        (formula, scale_formula), table = saved["texts"], {}
        for text in (formula, "" if scale_formula is None else scale_formula, *saved["names"]):
            checks.instance("a formula", text, str)
        parts = (saved[key] for key in ("names", "kinds", "labels", "values"))
        for name, kind, levels, values in zip(*parts, strict=True):
            table[name] = Column.restored(name, kind, values, levels)
        last = columns.length(table) - 1
        omitted = tuple(checks.count("omitted", i, least=0, most=last) for i in saved["omitted"])
        checks.instance("from_all_rows", saved["from_all_rows"], bool)
        return cls((formula, scale_formula), table, omitted, saved["from_all_rows"])

    def check_safe(self) -> None:
        for text in filter(None, self.texts):
            check_safe(text, list(self.table))

    @in_turn
    def evaluate(self, nan_policy: str) -> tuple[Covariates, Covariates, Covariates | None]:
        """The response, and the covariates of the loc and of the log scale."""
        sides, matrices, kept = self._learn(nan_policy)
        vars(self)["_encoders"] = [(side, None) for side in sides[1:]]
        response, of_loc, *of_scale = (_spread(matrix, kept) for matrix in matrices)
        return response, of_loc, next(iter(of_scale), None)

    @in_turn
    def row_labels(self, frame: Any) -> labels.Labels | None:
        """Those of new rows. In a dict, they are those of the first covariate that has any."""
        if not isinstance(frame, Mapping):
            return tables.row_labels(frame)
        given = columns.by_name(frame)
        used = (name for side, _ in self._encoders for name in side.columns)
        return columns.row_labels(given.get(name) for name in used)

    @in_turn
    def encoded(self, which: int, frame: Any, rows: labels.Labels | None, fitted: Array) -> Array:
        """The covariates of the loc (0) or of the log scale (1), like `fitted`, for new rows."""
        (side, relearned), given = self._encoders[which], columns.by_name(frame)
        side, name = side.new(), ("x", "scale_x")[which]
        if lacking := [column for column in side.columns if column not in given]:
            raise ValueError(f"the formula needs a column {lacking[0]!r}, which {name} lacks")
        table = columns.read({column: given[column] for column in side.columns}, rows)
        n = columns.length(table) if table else len(next(iter(given.values()), ()))
        for column, new in table.items():
            # Format 2 knew large whole numbers only as floats.
            rounded = self.from_all_rows and new.kind == "long" and self.table[column].is_numeric
            new = Column("float", new.floats()) if rounded else new
            table[column] = new.like(column, self.table[column])

        def require_none(gaps: Iterable[Gap], fault: str) -> None:
            if (first := _first(gaps)) is not None:
                row, what = first
                label = "" if rows is None or labels.is_default(rows) else f" ({rows[row]})"
                raise ValueError(
                    f"{name} must be complete and finite, but {what} is {fault} in row {row}{label}"
                )

        require_none(side.incomplete(table), "missing")
        if not n:
            return np.empty((0, fitted.shape[1]))
        values = side.evaluate(table, np.arange(n))
        require_none(side.undefined(values, n), "undefined")
        matrix = side.matrix(values, np.ones(n, bool))
        faults = zip(matrix.names, ~np.isfinite(matrix.values.T), strict=True)
        require_none((Gap(f"column {x!r}", bad) for x, bad in faults), "not finite")
        encoded: Array = matrix.values.astype(float, copy=False)
        return encoded if relearned is None else _as_fitted(encoded, relearned, fitted)

    @cached_property
    def _encoders(self) -> list[tuple[Side, Array | None]]:
        """The terms of the loc and of the log scale; for format 2, with what they now give."""
        sides, matrices, _ = self._learn("omit")
        again = [matrix.values if self.from_all_rows else None for matrix in matrices]
        return list(zip(sides, again, strict=True))[1:]

    def _learn(self, nan_policy: str) -> _Learned:
        sides, _ = _parsed(self.texts, self.table, self.table)
        kept = np.ones(self.length, bool)
        if not kept.size:
            raise ValueError(f"the formula {self.texts[0]!r} has no rows of data")
        if not self.from_all_rows:
            gaps = (gap for side in sides for gap in side.incomplete(self.table))
            kept = _present(gaps, np.arange(kept.size), nan_policy)
            kept[list(self.omitted)] = False
        complete = np.flatnonzero(kept)
        values = [side.evaluate(self.table, complete) for side in sides]
        pairs = list(zip(sides, values, strict=True))
        undefined = [gap for side, own in pairs for gap in side.undefined(own, complete.size)]
        if not self.from_all_rows and any(gap.rows.any() for gap in undefined):
            self._check_finite(complete, undefined)
        kept[complete] = defined = _present(undefined, complete, nan_policy)

        formula, scale_formula = self.texts
        if not sides[0].is_numeric(values[0]):
            raise ValueError(f"the formula must have one numeric response, got {formula!r}")
        count = sum([side.settle(own, defined) for side, own in pairs][1:])
        limits.check_coefficients(count, "the formula")
        # A matrix that cannot be held must fail before it is built column by column.
        allocate((complete.size, count))
        response, *others = (side.matrix(own, defined) for side, own in pairs)
        if len(response.names) != 1:
            raise ValueError(f"the formula must have one numeric response, got {response.names}")
        if others[1:] and not others[1].intercept:
            raise ValueError(f"scale_x must keep its intercept, got {scale_formula!r}")
        return _Learned(sides, [response, *others], kept)

    def _check_finite(self, rows: AnyArray, undefined: list[Gap]) -> None:
        """An infinity may leave a term undefined, but it is not a missing value."""
        names = {name for gap in undefined if gap.rows.any() for name in gap.columns}
        own = ((name, x.values[rows]) for name, x in self.table.items() if name in names)
        if (first := _first(Gap(f"column {x!r}", np.isinf(v)) for x, v in own)) is not None:
            raise ValueError(f"{first[1]} has infinite values, the first in row {rows[first[0]]}")


def _parsed(
    texts: Texts, names: Collection[str], dotted: Iterable[str]
) -> tuple[list[Side], list[syntax.Formula]]:
    """The sides of the response, the loc and perhaps the log scale; and their formulas."""
    formulas = [syntax.Formula(text, names) for text in texts if text is not None]
    # A dot stands for every column but those of the response.
    has_dot = any(formula.has_dot for formula in formulas)
    others = [name for name in dotted if name not in formulas[0].response] if has_dot else []
    both, *of_scale = (formula.parse(others) for formula in formulas)
    simple = libraries.formulaic().SimpleFormula
    parts = [getattr(both, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(part, simple) for part in parts):
        raise ValueError(f"the formula must look like 'y ~ x', got {texts[0]!r}")
    if not all(isinstance(part, simple) for part in of_scale):
        raise ValueError(f"scale_x must look like '~ x', got {texts[1]!r}")
    owners = zip([formulas[0], *formulas], [*parts, *of_scale], strict=True)
    return [Side(formula, terms) for formula, terms in owners], formulas


def _first(gaps: Iterable[Gap]) -> tuple[int, str] | None:
    """The first row with a gap, and what it lacks."""
    found = [(int(gap.rows.argmax()), gap.what) for gap in gaps if gap.rows.any()]
    return min(found, key=lambda pair: pair[0], default=None)


def _present(gaps: Iterable[Gap], rows: AnyArray, nan_policy: str) -> AnyArray:
    """Which of `rows` have no gap."""
    gaps, present = [gap for gap in gaps if gap.rows.any()], np.ones(len(rows), bool)
    if nan_policy != "omit" and (first := _first(gaps)) is not None:
        raise ValueError(
            f"{first[1]} has missing (NaN) values, the first in row {rows[first[0]]}; "
            'nan_policy="omit" leaves those rows out'
        )
    for gap in gaps:
        present &= ~gap.rows
        if not present.any():
            raise ValueError(
                f"no row is left once those in which {gap.what} is missing are omitted"
            )
    return present


def _spread(matrix: Covariates, kept: AnyArray) -> Covariates:
    """The same with a row of NaN for each that was left out."""
    if kept.all():
        return matrix
    values = np.full((len(kept), len(matrix.names)), np.nan)
    values[kept] = matrix.values
    return matrix._replace(values=values)


def _as_fitted(new: Array, relearned: Array, fitted: Array) -> Array:
    """New covariates as a fit of format 2 had them, where its formula now gives `relearned`.

    Such a fit may lack a column, or have another centre. Either is a linear map of the right ones.
    """
    if len(relearned) != len(fitted) and relearned.shape[1] == fitted.shape[1]:
        # Rows were also left out for an array `scale_x`, and it is not known which.
        return new
    if len(relearned) == len(fitted):
        if np.array_equal(relearned, fitted):
            return new
        centre, spread = relearned.mean(axis=0), np.ptp(relearned, axis=0)
        old, mapped = (
            np.column_stack([np.ones(len(x)), (x - centre) / np.where(spread, spread, 1)])
            for x in (relearned, new)
        )
        change = np.linalg.lstsq(old, fitted, rcond=None)[0]
        if (np.abs(old @ change - fitted) <= 1e-9 * np.abs(fitted).max(axis=0)).all():
            result: Array = mapped @ change
            return result
    raise ValueError(
        "this regression was saved by an earlier release, which evaluated its formula wrongly: "
        "fit it again"
    )


def labelled(values: Array, rows: labels.Labels | None) -> Any:
    """The values under a frame's index, by which other arguments are then matched."""
    return values if rows is None else libraries.pandas().Series(values, rows, copy=False)
