"""The columns that a formula reads, in one form whichever library they came from."""

from __future__ import annotations

import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import private_copy
from alphastable._base.types import AnyArray, Array
from alphastable._fit.regression import libraries

# How whole numbers and flags are handed to a formula: as floats; as Python's own, which neither
# round nor overflow; or as NumPy's, for `&`, `|` and `~`.
View = Literal["float", "exact", "bits"]
# "long" is whole numbers that floats would merge, and "ordered" categories that can be compared.
_KINDS = ("float", "int", "bool", "long", "category", "ordered")
_LARGEST_EXACT = 2**53
_OBJECT = np.dtype(object)
# By pandas' name for what a column holds.
_NUMBERS = {"integer": "int", "boolean": "bool"} | dict.fromkeys(
    ("floating", "mixed-integer-float", "decimal", "complex", "empty"), "float"
)


class Column(NamedTuple):
    """Numbers; or positions among `levels`, if there are any. NaN is a missing value."""

    kind: str
    values: Array
    levels: tuple[Any, ...] = ()

    @classmethod
    def of(cls, name: str, native: Any) -> Column:
        where = f"column {name!r}"
        series = _series(where, native)
        present = series[series.notna()] if series.dtype == _OBJECT else series
        kind = _NUMBERS.get(libraries.pandas().api.types.infer_dtype(present))
        if kind is not None:
            values = private_copy(checks.real(where, series))
            if kind != "int" or not (np.abs(values) >= _LARGEST_EXACT).any():
                return cls(kind, values)
        codes, levels = factorised(series)
        ordered = getattr(series.dtype, "ordered", False)
        return cls(
            "long" if kind else "ordered" if ordered else "category",
            private_copy(np.where(codes < 0, np.nan, codes)),
            labels.restored(labels.saved(levels)) or (),
        )

    @classmethod
    def restored(cls, name: str, kind: Any, values: Any, levels: Any) -> Column:
        """From saved fields, which may be damaged."""
        column = cls(
            checks.choice("kinds", kind, _KINDS),
            private_copy(checks.real("values", values)),
            labels.restored(levels) or (),
        )
        if column.kind == "long" or not column.is_numeric:
            codes = column.values[~np.isnan(column.values)]
            if not np.isin(codes, np.arange(len(column.levels))).all():
                raise ValueError(f"the values of column {name!r} do not agree with its levels")
        return column

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("category", "ordered")

    def at(self, rows: AnyArray) -> Column:
        return self._replace(values=self.values[rows])

    def lagged(self, steps: int) -> Column:
        if not steps:
            return self
        n = len(self.values)
        source = np.arange(n) - max(-n, min(steps, n))
        inside = (source >= 0) & (source < n)
        return self._replace(values=np.where(inside, self.values[source * inside], np.nan))

    def floats(self) -> Array:
        return self._decoded(float) if self.kind == "long" else self.values

    def series(self, view: View) -> Any:
        pandas = libraries.pandas()
        values: Any
        if not self.is_numeric:
            return categorical(self._codes(), self.levels, ordered=self.kind == "ordered")
        if view == "float" or self.kind == "float" or np.isnan(self.values).any():
            values = self.floats()
        elif self.kind == "long":
            values = self._decoded(object)
            values = values if view == "exact" else np.array(values.tolist())
        else:
            values = self.values.astype(bool if self.kind == "bool" else np.int64)
            values = values.astype(object) if view == "exact" else values
        return pandas.Series(values, dtype=values.dtype)

    def like(self, name: str, known: Column) -> Column:
        """New rows of the column that was `known` in the fit."""
        if not known.is_numeric:
            codes = positions(f"column {name!r}", self.series("exact"), known.levels)
            return known._replace(values=np.where(codes < 0, np.nan, codes))
        if not self.is_numeric:
            if np.isnan(self.values).all():
                return Column("float", self.values)
            numbers = Column.of(name, list(self.series("exact")))
            if not numbers.is_numeric:
                raise ValueError(f"column {name!r} must be numeric, as it was in the fit")
            return numbers.like(name, known)
        if self.kind == "long" and known.kind != "float":
            return self
        values = self.floats()
        whole = (values == np.rint(values)) & (np.abs(values) < _LARGEST_EXACT)
        fits = {"bool": (values == 0) | (values == 1), "int": whole}.get(known.kind)
        return Column(known.kind if fits is not None and fits.all() else "float", values)

    def _codes(self) -> AnyArray:
        return np.nan_to_num(self.values, nan=-1).astype(np.int64)

    def _decoded(self, dtype: type) -> AnyArray:
        values: AnyArray = np.array([*self.levels, np.nan], dtype)[self._codes()]
        return values


def factorised(series: Any) -> tuple[AnyArray, list[Any]]:
    """Positions, with -1 for none, among the levels that occur: as declared, or else sorted."""
    pandas = libraries.pandas()
    coded = pandas.Categorical(series)
    codes = np.asarray(coded.codes, np.int64)
    occurs = np.bincount(codes + 1, minlength=len(coded.categories) + 1)[1:] > 0
    return np.append(occurs.cumsum() - 1, -1)[codes], list(coded.categories[occurs])


def positions(what: str, series: Any, levels: Sequence[Any]) -> AnyArray:
    """Where each value is among `levels`, or -1 if it is missing. True is 1, and so is 1.0."""
    codes, own = factorised(series)
    places = {level: place for place, level in enumerate(levels)}
    # A level of a kind that JSON lacks is known by the form in which it is saved.
    saved = labels.restored(labels.saved(own)) or ()
    found = [places.get(a, places.get(b)) for a, b in zip(own, saved, strict=True)]
    if None in found:
        raise ValueError(
            f"{what} must hold the levels of the fit, {reprlib.repr(tuple(levels))}, "
            f"got {saved[found.index(None)]!r}"
        )
    placed: AnyArray = np.array([*found, -1])[codes]
    return placed


def categorical(codes: AnyArray, levels: Sequence[Any], ordered: bool = False) -> Any:
    pandas = libraries.pandas()
    index = pandas.Index(list(levels), dtype=_OBJECT, tupleize_cols=False)
    return pandas.Series(pandas.Categorical.from_codes(codes, index, ordered))


def by_name(frame: Any) -> dict[str, Any]:
    """The native columns of a table or a dict."""
    if isinstance(frame, Mapping):
        names, natives = list(map(str, frame)), list(frame.values())
    elif (table := tables.table(frame)) is not None:
        names, natives = list(map(str, table.labels)), table.columns
    else:
        got = reprlib.repr(frame)
        raise TypeError(f"with a formula, x must be a dataframe or a dict of columns, got {got}")
    given = dict(zip(names, natives, strict=True))
    if len(given) < len(names):
        repeated = next(a for a, b in zip(names, [*given, None], strict=False) if a != b)
        raise ValueError(f"with a formula, the columns must have different names, got {repeated!r}")
    return given


def row_labels(natives: Iterable[Any]) -> labels.Labels | None:
    """Those of the first column that has any."""
    return next((rows for x in natives if (rows := tables.row_labels(x)) is not None), None)


def read(natives: dict[str, Any], rows: labels.Labels | None) -> dict[str, Column]:
    """The columns, each in the order of `rows` if it has labels."""
    columns = {name: Column.of(name, native) for name, native in natives.items()}
    length(columns)
    for name, native in natives.items():
        if (order := labels.order(f"column {name!r}", tables.row_labels(native), rows)) is not None:
            columns[name] = columns[name].at(order)
    return columns


def length(columns: dict[str, Column]) -> int:
    if len(lengths := {len(column.values) for column in columns.values()}) > 1:
        raise ValueError(f"the columns must have one length, got {sorted(lengths)}")
    return max(lengths, default=0)


def _series(where: str, native: Any) -> Any:
    """Any column as one of pandas, with every digit of its numbers and the order of its levels."""
    pandas = libraries.pandas()
    if hasattr(native, "to_native"):
        native = native.to_native()
    if isinstance(native, pandas.MultiIndex):
        native = native.to_flat_index()
    if isinstance(native, pandas.Index | pandas.api.extensions.ExtensionArray):
        native = pandas.Series(native)
    if tables.table(native) is not None or (not tables.is_foreign(native) and np.ndim(native) != 1):
        raise ValueError(f"{where} must be one-dimensional, got shape {np.shape(native)}")
    if tables.is_time(native):
        raise TypeError(f"{where} holds dates or times: count the days, or name the periods")
    if isinstance(native, pandas.Series):
        if not isinstance(native.dtype, pandas.ArrowDtype):
            return native
        native = native.array.__arrow_array__()
    if tables.is_foreign(native):
        return _from_foreign(where, native)
    if isinstance(native, np.ndarray) and not np.ma.is_masked(native):
        # pandas takes only the machine's own order of bytes.
        return pandas.Series(native if native.dtype.isnative else native.tolist())
    items = native.tolist() if isinstance(native, np.ndarray) else list(native)
    return pandas.Series(items, dtype=_OBJECT)


def _from_foreign(where: str, native: Any) -> Any:
    import narwhals as nw

    pandas = libraries.pandas()
    series = nw.from_native(_chunked(native), pass_through=True, allow_series=True)
    if not isinstance(series, nw.Series) or series.dtype.is_nested():
        raise TypeError(f"{where} must hold numbers or text, one to a row")
    dtype = series.dtype
    plain = dtype == nw.Boolean or (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128))
    if dtype.is_float() or (plain and not series.null_count()):
        return pandas.Series(series.to_numpy())
    items = pandas.Series(series.to_list(), dtype=_OBJECT)
    if isinstance(dtype, nw.Enum):
        levels = list(dtype.categories)
    elif getattr(getattr(native, "type", None), "ordered", False):
        chunks = series.to_native().chunks
        listed = (level for chunk in chunks for level in chunk.dictionary.drop_null().to_pylist())
        levels = list(dict.fromkeys(listed))
    else:
        return items
    return categorical(positions(where, items, levels), levels, ordered=True)


def _chunked(native: Any) -> Any:
    """narwhals knows Arrow's arrays only in chunks."""
    arrow = sys.modules.get("pyarrow")
    return arrow.chunked_array([native]) if arrow and isinstance(native, arrow.Array) else native
