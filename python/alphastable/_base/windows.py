"""The rows of each rolling window, whose length is a count of rows or a span of time."""

import datetime
import math
import re
import reprlib
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import read_only
from alphastable._base.types import AnyArray

_SECOND = 10**9
# Nanoseconds in each unit, by the names of NumPy, pandas and Polars. "m" is left out: it is a
# minute to some and a month to others.
_UNITS = {
    name: size
    for names, size in {
        "w week weeks": 604_800 * _SECOND,
        "d day days": 86_400 * _SECOND,
        "h hour hours": 3600 * _SECOND,
        "min minute minutes": 60 * _SECOND,
        "s second seconds": _SECOND,
        "ms": 10**6,
        "us": 10**3,
        "ns": 1,
    }.items()
    for name in names.split()
}
_TERM = r"(\d{1,30}(?:\.\d{1,30})?) ?([A-Za-z]+) ?"


class Duration(NamedTuple):
    """A positive span of time, and how it was written."""

    nanoseconds: int
    text: str

    def __str__(self) -> str:
        return self.text


def length(name: str, value: Any, least: int = 1) -> int | Duration:
    """A count of rows, or a span of time: text such as "365D", a timedelta or a pandas offset."""
    if isinstance(value, Duration):
        return value
    text = getattr(value, "freqstr", value)
    if isinstance(value, datetime.timedelta):
        nanoseconds = value // datetime.timedelta(microseconds=1) * 1000
        nanoseconds += getattr(value, "nanoseconds", 0)
    elif isinstance(value, np.timedelta64):
        nanoseconds = int(value.astype(np.int64)) * _tick(name, value.dtype)
    elif isinstance(text, str):
        # An offset of one unit is written without its number.
        nanoseconds = _parsed(name, text if text is value or not text.isalpha() else f"1{text}")
    else:
        return checks.count(name, value, least=least, most=math.inf)
    if nanoseconds <= 0:
        raise ValueError(f"{name} must be a positive span of time, got {text}")
    return Duration(nanoseconds, str(text))


def _parsed(name: str, text: str) -> int:
    terms = re.findall(_TERM, text) if re.fullmatch(f"(?:{_TERM})+", text) else []
    # To pandas, "MS" is the start of a month.
    if not terms or any(unit.lower() not in _UNITS or unit == "MS" for _, unit in terms):
        raise ValueError(
            f'{name} must be an integer, or a fixed span of time such as "365D" '
            f"(in W, D, h, min, s, ms, us or ns), got {reprlib.repr(text)}"
        )
    return math.ceil(sum(Fraction(count) * _UNITS[unit.lower()] for count, unit in terms))


def _tick(name: str, dtype: np.dtype[Any]) -> int:
    """The nanoseconds in one unit of NumPy's dates or durations."""
    unit, count = np.datetime_data(dtype)
    size = _UNITS.get("min" if unit == "m" else unit.lower())
    if size is None:
        raise ValueError(f"{name} must be in a fixed unit, from weeks to nanoseconds, got {dtype}")
    return count * size


def spans(size: int, window: Any, step: Any, stamps: AnyArray | None, name: str = "y") -> AnyArray:
    """The start and the end of each window over `size` rows, whose times in order are `stamps`.

    A window of time that ends at t has the rows in (t - window, t], up to its own last row.
    """
    window, step = length("window", window, least=2), length("step", step)
    if isinstance(window, Duration):
        ticks, width = _in_ticks("window", window, stamps, name)
        # A window is whole if a row before the first could not have been in it.
        gaps = np.diff(ticks)
        lead = int(gaps[gaps > 0].min()) if gaps.any() else 0
        if width > int(ticks[-1]) + lead:
            assert stamps is not None
            raise ValueError(
                f"window must be at most the time that {name} covers, "
                f"from {stamps[0]} to {stamps[-1]}, got {window}"
            )
        last = np.arange(ticks.searchsorted(width - lead), size)
        first = ticks.searchsorted(ticks[last] - width, side="right")
    elif window > size:
        raise ValueError(f"window must be at most the length of {name}, {size}, got {window}")
    else:
        last = np.arange(window - 1, size)
        first = last - (window - 1)
    rows = np.column_stack([first, last + 1]).astype(np.int64, copy=False)
    if not isinstance(step, Duration):
        return read_only(rows[::step].copy())
    ticks, stride = _in_ticks("step", step, stamps, name)
    laps = (ticks[last] - ticks[last[0]]) // min(stride, int(ticks[-1]) + 1)
    return read_only(rows[np.unique(laps, return_index=True)[1]])


def _in_ticks(
    option: str, duration: Duration, stamps: AnyArray | None, name: str
) -> tuple[AnyArray, int]:
    """The times since the first, and `duration` rounded up, as whole numbers of one unit."""
    if stamps is None:
        raise ValueError(
            f"a {option} of time, {duration}, needs the times of {name}: "
            "give a series indexed by dates, or a table of dates and values"
        )
    if (absent := np.isnat(stamps)).any():
        raise ValueError(
            f"a {option} of time needs a time for each value of {name}, "
            f"but that at index {absent.argmax()} is missing"
        )
    ticks = (stamps - stamps[0]).astype(np.int64)
    if ticks[-1] < 0:
        raise ValueError(
            f"the times of {name} span too long for {stamps.dtype}: use a coarser unit"
        )
    return ticks, -(-duration.nanoseconds // _tick(f"the times of {name}", stamps.dtype))
