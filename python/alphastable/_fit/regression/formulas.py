"""Formulas, by way of formulaic, which is imported on first use.

What a formula learns from its data, such as levels, centres and knots, is not saved. Its text and
the columns that it uses are, and it learns the same from them again.
"""

from __future__ import annotations

import re
import reprlib
import warnings
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import private_copy
from alphastable._base.types import Array
from alphastable._fit.regression import safety

_CONTEXT = {"sqrt": np.sqrt}
# In a piece of Python: a name in backticks or in Q(), or one that is not called or an attribute.
_NAME = re.compile(r"""`([^`]*)`|\bQ\(\s*['"](.*?)['"]\s*\)|(?<![\w.'"])(\w+)\b(?!\s*\()""")


class Covariates(NamedTuple):
    """A table without the intercept's column. A row with a missing value is NaN."""

    values: Any
    names: tuple[str, ...]
    intercept: bool


class _Column(NamedTuple):
    """Numbers of a kind; or positions among `levels`. NaN is a missing value."""

    kind: str
    values: Array
    levels: tuple[Any, ...] = ()

    @classmethod
    def of(cls, name: str, native: Any) -> _Column:
        pandas, where = _libraries()[1], f"column {name!r}"
        if tables.is_time(native):
            raise TypeError(f"{where} holds dates or times: count the days, or name the periods")
        if not isinstance(native, pandas.Series):
            native = pandas.Series(_listed(where, native))
        if native.dtype == object:
            native = native.infer_objects()
        kind = getattr(native.dtype, "kind", "O")
        if kind in "fiubc" or pandas.api.types.infer_dtype(native) == "decimal":
            values = private_copy(checks.real(where, native))
            return cls({"i": "int", "u": "int", "b": "bool"}.get(kind, "float"), values)
        categories = native.astype("category").cat.remove_unused_categories().cat
        codes = categories.codes.to_numpy()
        levels = labels.restored(labels.saved(categories.categories)) or ()
        return cls("category", private_copy(np.where(codes < 0, np.nan, codes)), levels)

    def series(self) -> Any:
        if self.kind == "category":
            codes = np.nan_to_num(self.values, nan=-1).astype(np.int64)
            return _libraries()[1].Categorical.from_codes(codes, list(self.levels))
        # Whole numbers make better names for levels, but overflow where they are large.
        whole = self.kind != "float" and np.all(np.abs(self.values) < 2**15)
        return self.values.astype(self.kind if whole else float)


def _listed(where: str, native: Any) -> Any:
    """A column of Polars, Arrow or NumPy, or a list, as something that pandas reads rightly."""
    if not tables.is_foreign(native):
        if np.ndim(native) != 1:
            raise ValueError(f"{where} must be one-dimensional, got shape {np.shape(native)}")
        return native
    import narwhals as nw

    series = nw.from_native(native, series_only=True)
    if series.dtype.is_numeric():
        return tables.values(where, native)
    order = series.cat.get_categories().to_list() if series.dtype == nw.Enum else None
    return (
        series.to_list() if order is None else _libraries()[1].Categorical(series.to_list(), order)
    )


class Formulas:
    """The formula of the loc; perhaps that of the log scale; and the columns that they use."""

    def __init__(self, texts: tuple[str, str | None], columns: dict[str, _Column]) -> None:
        self.texts, self._columns = texts, columns

    @classmethod
    def on(cls, frame: Any, formula: str, scale_formula: str | None) -> Self:
        given = _by_name(frame)
        plain = [name for name, column in given.items() if not tables.is_time(column)]
        names = used_columns([formula, scale_formula or ""], given, plain)
        return cls(
            (formula, scale_formula), {name: _Column.of(name, given[name]) for name in names}
        )

    def saved(self) -> dict[str, Any]:
        columns = self._columns.values()
        return {
            "texts": list(self.texts),
            "names": list(self._columns),
            "kinds": [column.kind for column in columns],
            "labels": [labels.saved(column.levels) for column in columns],
            "values": [column.values for column in columns],
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Self:
        """The inverse of `saved`, for text that may be damaged. This evaluates nothing."""
        (formula, scale_formula), columns = saved["texts"], {}
        for text in (formula, "" if scale_formula is None else scale_formula, *saved["names"]):
            checks.instance("a formula", text, str)
        parts = (saved[key] for key in ("names", "kinds", "labels", "values"))
        for name, kind, levels, values in zip(*parts, strict=True):
            columns[name] = _Column(
                checks.choice("kinds", kind, ("float", "int", "bool", "category")),
                private_copy(checks.real("values", values)),
                labels.restored(levels) or (),
            )
        return cls((formula, scale_formula), columns)

    def check_safe(self) -> None:
        for text in filter(None, self.texts):
            check_safe(text, list(self._columns))

    def evaluate(self) -> tuple[Covariates, Covariates, Covariates | None]:
        """The response, and the covariates of the loc and of the log scale."""
        formula, scale_formula = self.texts
        frame = _frame(self._columns)
        sides = _matrices(formula, frame)
        if not (hasattr(sides, "lhs") and _is_matrix(sides.lhs) and _is_matrix(sides.rhs)):
            raise ValueError(f"the formula must look like 'y ~ x', got {formula!r}")
        response, of_loc = (_covariates(side, len(frame)) for side in (sides.lhs, sides.rhs))
        if len(response.names) != 1:
            raise ValueError(f"the formula must have one numeric response, got {response.names}")
        specs, of_scale = [sides.rhs.model_spec], None
        if scale_formula is not None:
            # A dot stands for every column but those of the response.
            others = frame.drop(columns=used_columns([formula.partition("~")[0]], frame))
            matrix = _matrices(scale_formula, others if _has_dot(scale_formula) else frame)
            if not _is_matrix(matrix):
                raise ValueError(f"scale_x must look like '~ x', got {scale_formula!r}")
            if not (of_scale := _covariates(matrix, len(frame))).intercept:
                raise ValueError(f"scale_x must keep its intercept, got {scale_formula!r}")
            specs.append(matrix.model_spec)
        vars(self)["_specs"] = specs
        return response, of_loc, of_scale

    @cached_property
    def _specs(self) -> list[Any]:
        self.evaluate()
        specs: list[Any] = vars(self)["_specs"]
        return specs

    def encoded(self, which: int, frame: Any) -> Array:
        """The covariates of the loc (0) or of the log scale (1) for new rows."""
        spec, given = self._specs[which], _by_name(frame)
        factors = _factors(spec.formula)
        words = {word for factor in factors for word in _words(factor.expr, _is_code(factor))}
        columns = {}
        for name in (name for name in self._columns if name in words):
            if name not in given:
                raise ValueError(f"the formula needs a column {name!r}, which x lacks")
            column, known = _Column.of(name, given[name]), self._columns[name]
            if known.kind == "category":
                column = _among(name, column, known.levels)
            elif column.kind == "category":
                raise ValueError(f"column {name!r} must be numeric, as it was in the fit")
            columns[name] = column
        rows = _frame(columns, len(next(iter(given.values()), ())))
        with _evaluating(str(self.texts[which])):
            values: Array = _covariates(spec.get_model_matrix(rows, _CONTEXT), len(rows)).values
        return values


def _among(name: str, column: _Column, levels: tuple[Any, ...]) -> _Column:
    pandas = _libraries()[1]
    given = pandas.Series(column.series()).astype(object)
    codes = pandas.Index(list(levels), dtype=object).get_indexer(given)
    if (unknown := (codes < 0) & given.notna().to_numpy()).any():
        raise ValueError(
            f"column {name!r} must hold the levels of the fit, {reprlib.repr(levels)}, "
            f"got {given.iloc[unknown.argmax()]!r}"
        )
    return _Column("category", np.where(codes < 0, np.nan, codes), levels)


def labelled(values: Array, rows: labels.Labels) -> Any:
    """The values under a frame's index, by which other arguments are then matched."""
    return _libraries()[1].Series(values, rows, copy=False)


def used_columns(
    formulas: list[str], names: Iterable[str], dotted: Container[str] = ()
) -> list[str]:
    """Those of the columns that the formulas refer to. A dot refers to all that are `dotted`."""
    tokens = [token for formula in formulas for token in _tokens(formula)]
    words = {word for text, is_code in tokens for word in _words(text, is_code)}
    every = any(map(_has_dot, formulas))
    return [name for name in names if name in words or (every and name in dotted)]


def check_safe(formula: str, columns: list[str]) -> None:
    """Raise ValueError if the formula would run anything but the functions that are allowed."""
    for text, is_code in _tokens(formula):
        if is_code:
            safety.check_code(text, columns)
    # The parser rewrites the code, and it is its version that will run.
    with _evaluating(formula):
        context = {"__formulaic_variables_available__": columns}
        parsed = _libraries()[0].Formula.from_spec(formula, context=context)
    for factor in _factors(parsed):
        if _is_code(factor):
            safety.check_code(factor.expr, columns)
        elif factor.eval_method.value == "lookup" and factor.expr not in columns:
            raise safety.no_column(factor.expr, columns)


def _factors(parsed: Any) -> Iterator[Any]:
    """Those of every term, on every side of a formula."""
    if hasattr(parsed, "factors"):
        yield from parsed.factors
    else:
        for part in parsed:
            yield from _factors(part)


def _is_code(factor: Any) -> bool:
    return bool(factor.eval_method.value == "python")


def _tokens(formula: str) -> list[tuple[str, bool]]:
    """Each with whether it is a piece of Python."""
    tokenize = _libraries()[0].parser.algos.tokenize
    with _evaluating(formula):
        return [(x.token, x.kind is x.Kind.PYTHON) for x in tokenize(formula)]


def _has_dot(formula: str) -> bool:
    return (".", False) in _tokens(formula)


def _words(text: str, is_code: bool) -> list[str]:
    return ["".join(groups) for groups in _NAME.findall(text)] if is_code else [text]


def _by_name(frame: Any) -> dict[str, Any]:
    if isinstance(frame, Mapping):
        return {str(name): column for name, column in frame.items()}
    if (table := tables.table(frame)) is None:
        got = reprlib.repr(frame)
        raise TypeError(f"with a formula, x must be a dataframe or a dict of columns, got {got}")
    names = list(map(str, table.labels))
    if len(set(names)) < len(names):
        repeated = max(names, key=names.count)
        raise ValueError(f"with a formula, the columns must have different names, got {repeated!r}")
    return dict(zip(names, table.columns, strict=True))


def _frame(columns: dict[str, _Column], rows: int | None = None) -> Any:
    if len(lengths := {len(column.values) for column in columns.values()}) > 1:
        raise ValueError(f"the columns must have one length, got {sorted(lengths)}")
    series = {name: column.series() for name, column in columns.items()}
    return _libraries()[1].DataFrame(series, None if rows is None else range(rows), copy=False)


def _matrices(formula: str, frame: Any) -> Any:
    with _evaluating(formula):
        return _libraries()[0].model_matrix(formula, frame, context=_CONTEXT)


def _is_matrix(value: Any) -> bool:
    return isinstance(value, _libraries()[0].ModelMatrix)


def _covariates(matrix: Any, rows: int) -> Covariates:
    frame, spec = matrix.__wrapped__, matrix.model_spec
    constant = [where for term, where in spec.term_indices.items() if term.degree == 0]
    kept = [j for j in range(frame.shape[1]) if [j] not in constant]
    values = np.full((rows, len(kept)), np.nan)
    # formulaic drops the rows with missing values.
    present = slice(None) if len(frame) == rows else frame.index.to_numpy()
    for place, j in enumerate(kept):
        values[present, place] = checks.real(repr(frame.columns[j]), frame.iloc[:, j])
    return Covariates(values, tuple(str(frame.columns[j]) for j in kept), bool(constant))


@contextmanager
def _evaluating(formula: str) -> Iterator[None]:
    """Make formulaic's complaints ValueErrors of one line."""
    errors = _libraries()[0].errors
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", errors.DataMismatchWarning)
            yield
    except (errors.FormulaicError, errors.DataMismatchWarning, SyntaxError, IndexError) as error:
        cause = str(error).partition("\n")[0].partition(" They are being")[0]
        raise ValueError(f"the formula {formula!r} cannot be evaluated: {cause}") from None


def _libraries() -> tuple[Any, Any]:
    try:
        import formulaic.errors
        import formulaic.parser.algos
        import pandas
    except ImportError as error:
        raise ImportError(
            'formulas need formulaic: pip install formulaic, or pip install ".[formula]" in a clone'
        ) from error
    return formulaic, pandas
