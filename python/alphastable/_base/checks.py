"""Checks of arguments. Each error names the argument, its value and what is allowed."""

import math
import operator
import reprlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from alphastable._base import labels, tables
from alphastable._base.arrays import allocate, private_copy
from alphastable._base.types import AnyArray, Array, Shape

_Choice = TypeVar("_Choice", bound=str)

# Counts must fit the core's integers on every platform.
_MAX_COUNT = 2**31 - 1
# NumPy's own limit.
_MAX_AXES = 64
# What `float` may accept, though it is no real number.
_NOT_REAL = (str, bytes, complex, np.complexfloating, np.ndarray, *tables.TIMES)


class Domain(NamedTuple):
    """An interval of valid values."""

    text: str
    contains: Callable[[Any], Any]


FINITE = Domain("finite", lambda x: abs(x) < math.inf)
POSITIVE = Domain("positive and finite", lambda x: (x > 0) & (x < math.inf))
NON_NEGATIVE = Domain("finite and not negative", lambda x: (x >= 0) & (x < math.inf))
NOT_NAN = Domain("a number or an infinity", lambda x: x == x)
UNIT = Domain("in [0, 1]", lambda x: (x >= 0) & (x <= 1))
OPEN_UNIT = Domain("in (0, 1)", lambda x: (x > 0) & (x < 1))
PARAMETERS = {
    "alpha": Domain("in (0, 2]", lambda x: (x > 0) & (x <= 2)),
    "beta": Domain("in [-1, 1]", lambda x: abs(x) <= 1),
    "loc": FINITE,
    "scale": POSITIVE,
}


def real(name: str, value: Any) -> AnyArray:
    """`value` as an array of some real dtype, with NaN where it is missing; a view if possible."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    if value is None:
        raise TypeError(f"{name} must be numeric, got None")
    if (table := tables.table(value)) is not None:
        return _from_table(name, table)
    if tables.is_foreign(value):
        value = tables.values(name, value)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "fiubO":
        kind = {"c": "complex numbers", "U": "text", "S": "text", "T": "text"}
        found = kind.get(array.dtype.kind, f"values of type {array.dtype}")
        raise TypeError(f"{name} must be real and numeric, got {found}")
    # Only a subclass can be masked, so plain input never imports numpy.ma.
    if array is not value and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        array = np.where(np.ma.getmaskarray(value), np.nan, array)
    if array.dtype.kind == "O":
        numbers = np.fromiter((_from_object(name, item) for item in array.flat), float, array.size)
        return numbers.reshape(array.shape)
    return array


def _from_table(name: str, table: tables.Table) -> AnyArray:
    if (plain := table.plain()) is not None:
        return plain
    columns = table.columns
    stacked = allocate((len(columns[0]) if columns else 0, len(columns)))
    for position, (label, column) in enumerate(zip(table.labels, columns, strict=True)):
        where = f"column {label!r} of {name}"
        numbers = real(where, column)
        if numbers.ndim != 1:
            raise TypeError(f"{where} must be real and numeric, got nested values")
        stacked[:, position] = numbers
    return stacked


def _from_object(name: str, item: Any) -> float:
    # pandas' missing value is known by name, so that pandas need not be imported.
    if item is None or type(item).__name__ in ("NAType", "MaskedConstant"):
        return math.nan
    if not isinstance(item, _NOT_REAL):
        try:
            return float(item)
        except OverflowError:
            raise ValueError(f"{name} holds a number too large for a float") from None
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name} must be real and numeric, got {reprlib.repr(item)}")


def array(name: str, value: Any, domain: Domain) -> Array:
    """A private, read-only copy of `value`, all of whose entries lie in `domain`."""
    copy = private_copy(real(name, value))
    valid = domain.contains(copy)
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), copy.shape)
        where = f" at index {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} must be {domain.text}, got {copy[index]}{where}")
    return copy


def number(name: str, value: Any, domain: Domain) -> float:
    """`value` as one float in `domain`."""
    if isinstance(value, float) and domain.contains(value):
        return float(value)
    given = real(name, value)
    if given.ndim:
        raise ValueError(f"{name} must be one number, got an array of shape {given.shape}")
    return float(array(name, given, domain))


def parameter(name: str, value: Any) -> float:
    return number(name, value, PARAMETERS[name])


def matched(name: str, value: Any, wanted: labels.Axes) -> AnyArray:
    """`real(name, value)`, in the order of the labels `wanted` if it carries the same."""
    return labels.aligned(name, real(name, value), labels.axes(value), wanted)


def vector(
    name: str, value: Any, length: int, domain: Domain = FINITE, names: labels.Names = None
) -> Array:
    """`length` numbers in `domain`, in the order of `names`; a scalar stands for all of them."""
    given = matched(name, value, (names,))
    if given.shape not in ((), (length,)):
        raise ValueError(f"{name} must be a number or {length} numbers, got shape {given.shape}")
    return array(name, np.broadcast_to(given, length), domain)


def points(name: str, value: Any, d: int, names: labels.Names = None) -> AnyArray:
    """Points in `d` dimensions, along the last axis and in the order of `names`."""
    # The table that a law was fitted to will do, dates and all.
    if (table := tables.table(value)) is not None:
        value = table.without_times()[0] if len(table.labels) > d else table
    given = matched(name, value, (names,))
    if given.shape[-1:] != (d,):
        raise ValueError(f"the last axis of {name} must have length {d}, got shape {given.shape}")
    return given


def names(name: str, value: Any, d: int) -> labels.Names:
    """Names for `d` coordinates, or None."""
    if value is None:
        return None
    is_sized = hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0
    if isinstance(value, str | bytes | set) or not is_sized or len(value) != d:
        raise ValueError(f"{name} must be a list of {d} names, got {reprlib.repr(value)}")
    return tuple(map(str, value))


def coordinates(name: str, value: Any, known: labels.Names) -> AnyArray:
    """`value` as an array, with positions for any names of coordinates, and a mask in order."""
    items = np.atleast_1d(np.asarray(value, dtype=object))
    if items.ndim != 1 or not items.size or not all(isinstance(item, str) for item in items):
        chosen = np.atleast_1d(real(name, value))
        return (
            matched(name, value, (known,)) if chosen.dtype == bool and chosen.size > 1 else chosen
        )
    if known is None:
        raise TypeError(f"{name} must be integers, as this law has no names, got {items[0]!r}")
    for item in items:
        if known.count(item) != 1:
            raise ValueError(f"{name} must each name one of {reprlib.repr(known)}, got {item!r}")
    return np.array([known.index(item) for item in items])


def probabilities(q: AnyArray) -> None:
    """Every entry must be NaN or in [0, 1]."""
    if q.size:
        for extreme in (np.fmin.reduce(q, axis=None), np.fmax.reduce(q, axis=None)):
            if extreme < 0 or extreme > 1:
                raise ValueError(f"q must be in [0, 1], got {extreme}")


def end(value: Any, open_end: float) -> Any:
    """A limit or a list of limits, with `open_end` for each None."""
    if isinstance(value, list | tuple):
        return [open_end if item is None else item for item in value]
    return open_end if value is None else value


def interval(a: Any, b: Any, names: tuple[str, str] = ("a", "b")) -> tuple[float, float]:
    """Two ends in order, of which None is an open one."""
    lower, upper = end(a, -math.inf), end(b, math.inf)
    lower, upper = number(names[0], lower, NOT_NAN), number(names[1], upper, NOT_NAN)
    if lower >= upper:
        raise ValueError(f"{names[0]} must be less than {names[1]}, got {lower} and {upper}")
    return lower, upper


def bounds(value: Any) -> tuple[float, float]:
    try:
        a, b = value
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be a pair (a, b), got {reprlib.repr(value)}") from None
    return interval(a, b, ("bounds[0]", "bounds[1]"))


def count(name: str, value: Any, *, least: int = 1, most: float = _MAX_COUNT) -> int:
    try:
        n = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}") from None
    if n < least:
        raise ValueError(f"{name} must be at least {least}, got {n}")
    if n > most:
        raise ValueError(f"{name} must be at most {most}, got {n}")
    return n


def size(value: Any) -> Shape:
    """The shape of a set of draws; None is a single draw."""
    if value is None:
        return ()
    lengths = value if isinstance(value, tuple | list) or np.ndim(value) else (value,)
    if len(lengths) > _MAX_AXES:
        raise ValueError(f"size must have at most {_MAX_AXES} entries, got {len(lengths)}")
    return tuple(count("size", n, least=0, most=math.inf) for n in lengths)


def common_shape(**shapes: Shape) -> Shape:
    """The shape to which the named shapes broadcast."""
    ndim = max(map(len, shapes.values()))
    padded = [(1,) * (ndim - len(shape)) + shape for shape in shapes.values()]
    # NumPy's own function reports a shape that is merely too large as a mismatch.
    lengths = [set(axis) - {1} or {1} for axis in zip(*padded, strict=True)]
    if any(len(axis) > 1 for axis in lengths):
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"these shapes do not broadcast together: {found}")
    return tuple(axis.pop() for axis in lengths)


def form(param: Any) -> int:
    if not isinstance(param, int | float | np.integer | np.floating) or param not in (0, 1):
        raise ValueError(f"param must be 0 (S0) or 1 (S1), got {reprlib.repr(param)}")
    return int(param)


def choice(name: str, value: Any, choices: Sequence[_Choice]) -> _Choice:
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {allowed}, got {reprlib.repr(value)}")
    return choices[choices.index(value)]


def instance(name: str, value: Any, kind: type[Any]) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be of type {kind.__name__}, got {reprlib.repr(value)}")


def agree(**agreements: Any) -> None:
    """Whether each of a saved object's fields, by name, suits the others."""
    for name, agrees in agreements.items():
        if not agrees:
            raise ValueError(f"the size of {name} does not agree with the other fields")
