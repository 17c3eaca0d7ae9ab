"""The labels of rows and columns: how two sides are matched, and how labels are saved.

Where both sides carry the same labels, they are matched by label. Other labels are taken by
position, with a warning unless they are a default index.
"""

import datetime
import math
import re
import reprlib
import sys
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from alphastable._base import tables
from alphastable._base.turns import in_turn
from alphastable._base.types import AnyArray
from alphastable._base.warnings import warn_caller

# A pandas index, or a sequence of anything that one may hold.
Labels = Any
# The labels of an array's axes, from the last backwards as in broadcasting; None for an axis
# that has none.
Axes = tuple[Labels | None, ...]
Names = tuple[str, ...] | None

# What a terminal obeys instead of showing: controls, line ends, and changes of direction.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """`text`, which may hold a name from anywhere, with its control characters escaped."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def axes(value: Any) -> Axes:
    """The labels that a series or a table carries; nothing for any other value."""
    if not tables.is_foreign(value) and not isinstance(value, tables.Table):
        return ()
    rows = tables.row_labels(value)
    if (table := tables.table(value)) is not None:
        return table.labels, rows
    return () if rows is None else (rows,)


def merged(first: Axes, second: Axes) -> Axes:
    """The labels of two arrays that are broadcast together, in the order of the first."""
    return tuple(
        b if a is None or (b is not None and len(a) == 1 < len(b)) else a
        for a, b in zip_longest(first, second)
    )


def is_default(labels: Labels) -> bool:
    """Whether the labels only count from 0."""
    return all(
        isinstance(label, int | np.integer) and label == position
        for position, label in enumerate(labels)
    )


def order(name: str, given: Labels | None, wanted: Labels | None) -> AnyArray | None:
    """Where in `given`, the labels of the argument `name`, each of `wanted` is.

    None means that the argument is taken as it stands.
    """
    if given is None or wanted is None or given is wanted or len(given) != len(wanted):
        return None
    same, positions = _compare(given, wanted)
    if not same and positions is None and not is_default(given):
        warn_caller(
            f"{name} is taken by position, since its labels {_some(given)} "
            f"do not pair off with {_some(wanted)}"
        )
    return positions


@in_turn
def _compare(given: Labels, wanted: Labels) -> tuple[bool, AnyArray | None]:
    """Whether the labels agree as they stand, or else the one order in which they do."""
    # The names of a law are text, whatever the table that they came from had.
    if all(isinstance(x, str) for x in wanted) != all(isinstance(x, str) for x in given):
        given, wanted = list(map(str, given)), list(map(str, wanted))
    if (pandas := sys.modules.get("pandas")) is not None:
        given, wanted = (
            x if isinstance(x, pandas.Index) else pandas.Index(list(x)) for x in (given, wanted)
        )
        if given.equals(wanted):
            return True, None
        if not (given.is_unique and given.nlevels == wanted.nlevels):
            return False, None
        positions = given.get_indexer_for(wanted)
    elif list(given) == list(wanted):
        return True, None
    else:
        places = {label: position for position, label in enumerate(given)}
        positions = np.array([places.get(label, -1) for label in wanted])
    return False, positions if np.array_equal(np.sort(positions), np.arange(len(given))) else None


def _some(labels: Labels) -> str:
    return f"[{', '.join(repr(str(x)) for x in labels[:3])}{', ...' * (len(labels) > 3)}]"


def aligned(name: str, array: AnyArray, given: Axes, wanted: Axes) -> AnyArray:
    """`array`, whose labels are `given`, in the order `wanted`."""
    for back, pair in enumerate(zip(given, wanted, strict=False), 1):
        if (positions := order(name, *pair)) is not None:
            array = array.take(positions, axis=-back)
    return array


def names_of(*values: Any, d: int) -> Names:
    """As text, the first `d` labels that one of these has on its last axis, if not the default."""
    for value in values:
        last = next(iter(axes(value)), None)
        if last is not None and len(last) == d and not is_default(last):
            return tuple(map(str, last))
    return None


def saved(labels: Labels | None) -> list[Any] | None:
    """Labels as strict JSON. What JSON lacks is a list that begins with its kind."""
    return None if labels is None else [_saved(label) for label in labels]


def _saved(label: Any) -> Any:
    kind = type(label).__name__
    if isinstance(label, np.datetime64 | np.timedelta64):
        return ["numpy", int(label.astype(np.int64)), label.dtype.name]
    if isinstance(label, np.generic):
        label = label.item()
    if label is None or kind in ("NaTType", "NAType"):
        return None
    if isinstance(label, float) and not math.isfinite(label):
        return ["float", str(label)]
    if type(label) in (str, int, float, bool):
        return label
    if isinstance(label, tuple):
        return ["tuple", *map(_saved, label)]
    if isinstance(label, datetime.datetime):
        zone = getattr(label.tzinfo, "key", None) or getattr(label.tzinfo, "zone", None)
        return ["datetime", label.isoformat(), zone, getattr(label, "nanosecond", 0)]
    if isinstance(label, datetime.date | datetime.time):
        return ["date" if isinstance(label, datetime.date) else "time", label.isoformat()]
    if isinstance(label, datetime.timedelta):
        return ["timedelta", label // datetime.timedelta(microseconds=1)]
    if kind == "Period":
        return ["period", label.ordinal, label.freqstr]
    if kind == "Interval":
        return ["interval", _saved(label.left), _saved(label.right), label.closed]
    return str(label)


def restored(items: Any) -> tuple[Any, ...] | None:
    """The inverse of `saved`, for text that may be damaged."""
    if items is None:
        return None
    if not isinstance(items, list):
        raise TypeError(f"labels must be a list, got {reprlib.repr(items)}")
    return tuple(map(_restored, items))


def _restored(item: Any) -> Any:
    if item is None or isinstance(item, str | int | float):
        return item
    if not (isinstance(item, list) and item and item[0] in _RESTORERS):
        raise ValueError(f"{reprlib.repr(item)} is not a label")
    return _RESTORERS[item[0]](*item[1:])


def _pandas() -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("these labels need pandas: pip install pandas") from error
    return pandas


def _instant(text: str, zone: str | None, nanosecond: int) -> Any:
    from zoneinfo import ZoneInfo

    instant = _pandas().Timestamp(text) if nanosecond else datetime.datetime.fromisoformat(text)
    return instant if zone is None else instant.astimezone(ZoneInfo(zone))


_RESTORERS: dict[str, Callable[..., Any]] = {
    "float": float,
    "tuple": lambda *items: tuple(map(_restored, items)),
    "numpy": lambda count, dtype: np.int64(count).astype(dtype),
    "datetime": _instant,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": lambda count: datetime.timedelta(microseconds=count),
    "period": lambda ordinal, freq: _pandas().Period(ordinal=ordinal, freq=freq),
    "interval": lambda a, b, closed: _pandas().Interval(_restored(a), _restored(b), closed),
}


def index(labels: Labels, titles: Sequence[Any]) -> Any:
    """The labels as a pandas index, with `titles` for its levels if there is one for each."""
    pandas = _pandas()
    if not isinstance(labels, pandas.Index):
        labels = list(labels)
        # pandas would pad tuples of different lengths.
        even = len({len(x) if isinstance(x, tuple) else 0 for x in labels}) == 1
        labels = pandas.Index(labels, tupleize_cols=even)
    return labels.set_names(list(titles)) if len(titles) == labels.nlevels else labels
