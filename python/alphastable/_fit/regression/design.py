"""From one side of a formula to its matrix.

Each factor is evaluated here, and its levels are settled here. formulaic is left the contrasts and
the products, so it never meets a missing value, an unknown level, or a matrix that is too wide.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import checks
from alphastable._base.types import AnyArray
from alphastable._fit.regression import columns, libraries, limits, syntax
from alphastable._fit.regression.columns import Column

# formulaic passes over a level that begins with two underscores, unless this goes before it.
_SHIELD = "_shielded_level_"


class Covariates(NamedTuple):
    """A table without the intercept's column. A row with a missing value is NaN."""

    values: Any
    names: tuple[str, ...]
    intercept: bool


class Gap(NamedTuple):
    """The rows in which a column, or a factor, has no value; and a factor's columns."""

    what: str
    rows: AnyArray
    columns: tuple[str, ...] = ()


class _Categories(NamedTuple):
    """A factor of levels, with the arguments of `C`."""

    series: Any
    contrasts: Any = None
    levels: list[Any] | None = None
    spans_intercept: bool = True


def _categories(
    data: Any,
    contrasts: Any = None,
    *,
    levels: Iterable[Any] | None = None,
    spans_intercept: bool = True,
) -> _Categories:
    series = data.series if isinstance(data, _Categories) else libraries.pandas().Series(data)
    return _Categories(series, contrasts, None if levels is None else list(levels), spans_intercept)


def _already_lagged(data: Any, *_: Any, **__: Any) -> Any:
    """The columns under a `lag` are moved beforehand, while no row has been left out."""
    return data


_FUNCTIONS = {"sqrt": np.sqrt, "C": _categories, "lag": _already_lagged}


class Side:
    """The terms on one side of a formula, and what they learn from their first rows."""

    def __init__(self, formula: syntax.Formula, terms: Any) -> None:
        self._formula, self._terms = formula, terms
        self._factors = {factor.expr: factor for factor in syntax.factors(terms)}
        self._variables = formula.variables(self._factors.values())
        self.columns = list(dict.fromkeys(x.column for x in self._variables.values()))
        self._state: dict[str, Any] = {}
        self._levels: dict[str, list[Any]] = {}

    def new(self) -> Side:
        """A copy for new rows, so that threads share nothing that is written to."""
        side = copy.copy(self)
        side._state, side._levels = copy.deepcopy(self._state), dict(self._levels)
        return side

    def incomplete(self, table: dict[str, Column]) -> Iterator[Gap]:
        for name, lag in dict.fromkeys((x.column, x.lag) for x in self._variables.values()):
            what = f"column {name!r}" + (f" at lag {lag}" if lag else "")
            yield Gap(what, np.isnan(table[name].lagged(lag).values))

    def evaluate(self, table: dict[str, Column], rows: AnyArray) -> dict[str, Any]:
        """The value of each factor, from these rows alone."""
        formulaic = libraries.formulaic()
        names = formulaic.transforms.TRANSFORMS | _FUNCTIONS
        for alias, x in self._variables.items():
            names[alias] = table[x.column].lagged(x.lag).at(rows).series(x.view)
        run = formulaic.utils.stateful_transforms.stateful_eval
        with self._formula.evaluating():
            return {
                code: self._typed(
                    code,
                    names[code]
                    if code in self._variables
                    else run(code, names, {}, self._state, None),
                    len(rows),
                )
                for code in self._factors
            }

    def undefined(self, values: dict[str, Any], n: int) -> Iterator[Gap]:
        """Where a factor has no value although its columns have, as the log of a negative."""
        find_nulls = libraries.formulaic().utils.null_handling.find_nulls
        for code, value in values.items():
            rows = np.zeros(n, bool)
            with self._formula.evaluating():
                nulls = find_nulls(value.series if isinstance(value, _Categories) else value)
            rows[list(nulls)] = True
            own = self._formula.variables([self._factors[code]]).values()
            yield Gap(self._called(code), rows, tuple(x.column for x in own))

    def is_numeric(self, values: dict[str, Any]) -> bool:
        return not any(isinstance(value, _Categories) for value in values.values())

    def settle(self, values: dict[str, Any], kept: AnyArray) -> int:
        """Learn the levels from the rows that are kept, and count the coefficients."""
        for code, value in values.items():
            if isinstance(value, _Categories):
                self._levels[code] = value.levels or columns.factorised(value.series[kept])[1]
        # A term spans each of its margins, and the matrix has every margin once.
        margins: dict[frozenset[str], int] = {}
        for term in self._terms:
            parts = [self._widths(x.expr, values[x.expr]) for x in syntax.factors(term)]
            whole = math.prod(sum(part.values()) for part in parts)
            limits.check_coefficients(whole, f"the term {self._formula.spelled(str(term))}")
            for choice in itertools.product(*(part.items() for part in parts)):
                key = frozenset(code for code, _ in choice if code)
                margins[key] = math.prod(width for _, width in choice)
        return sum(margins.values())

    def matrix(self, values: dict[str, Any], kept: AnyArray) -> Covariates:
        """The covariates of the rows that are kept."""
        formulaic = libraries.formulaic()
        factor, term = formulaic.parser.types.Factor, formulaic.parser.types.Term
        coded = {code: self._coded(code, value, kept) for code, value in values.items()}
        terms = [
            term(factor(x.expr) if x.expr in coded else x for x in own.factors)
            for own in self._terms
        ]
        if not terms:
            return Covariates(np.empty((np.count_nonzero(kept), 0)), (), False)
        rows = libraries.pandas().DataFrame(index=range(len(kept)))
        with self._formula.evaluating():
            matrix = formulaic.materializers.PandasMaterializer(rows, coded).get_model_matrix(
                formulaic.Formula(terms),
                drop_rows=set(np.flatnonzero(~kept).tolist()),
                output="numpy",
                na_action="ignore",
            )
        intercept = self._terms[0].degree == 0
        aliased = matrix.model_spec.column_names[intercept:]
        names = [self._formula.spelled(name).replace(_SHIELD, "") for name in aliased]
        if intercept:
            names = [f"`{name}`" if name == "Intercept" else name for name in names]
        table = checks.real("the terms of a formula", matrix.__wrapped__)
        return Covariates(table[: np.count_nonzero(kept), intercept:], tuple(names), intercept)

    def _called(self, code: str) -> str:
        spelled = self._formula.spelled(code)
        return f"column {spelled!r}" if code in self._variables else f"the term {spelled}"

    def _typed(self, code: str, value: Any, n: int) -> Any:
        """A factor as levels, as floats, or as the columns that one of formulaic's bases made."""
        if hasattr(value, "__formulaic_metadata__") or isinstance(value, dict):
            return value
        if not isinstance(value, _Categories):
            value = (
                value if hasattr(value, "dtype") or hasattr(value, "columns") else np.array(value)
            )
            if hasattr(value, "columns"):
                return value
            if value.dtype.kind in "OUS":
                value = _categories(value)
            else:
                value = checks.real(code, value).astype(float, copy=False)
                value = value if value.ndim else np.full(n, value)
        if (length := len(value.series if isinstance(value, _Categories) else value)) != n:
            raise ValueError(f"{code} has {length} values for {n} rows")
        return value

    def _widths(self, code: str, value: Any) -> dict[str, int]:
        """How many columns a factor has of its own, and under "" how many repeat the intercept."""
        if isinstance(value, _Categories):
            count, spans = len(self._levels[code]), value.spans_intercept
        else:
            count = len(value) if isinstance(value, dict) else math.prod(np.shape(value)[1:])
            spans = False
        return {code: count - 1, "": 1} if spans else {code: count}

    def _coded(self, code: str, value: Any, kept: AnyArray) -> Any:
        if not isinstance(value, _Categories):
            return value
        levels, codes = self._levels[code], np.full(len(kept), -1)
        codes[kept] = columns.positions(self._called(code), value.series[kept], levels)
        base = getattr(value.contrasts, "base", None)
        shown = [
            _SHIELD + x if isinstance(x, str) and x.startswith("__") and x != base else x
            for x in levels
        ]
        return libraries.formulaic().transforms.C(
            columns.categorical(codes, shown),
            value.contrasts,
            spans_intercept=value.spans_intercept,
        )
