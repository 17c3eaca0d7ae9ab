"""Codes that stand for a missing value, such as -99.99."""

from collections.abc import Sequence

import numpy as np

from . import numbers
from .model import FileError, Floats, Indices, Mask, quoted, rows_named, spread

KEEP = "none"

_NINES = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999)
_WELL_KNOWN = np.array(
    [
        *(sign * code for code in (*_NINES, 99999.9, 999999, 9999999) for sign in (1, -1)),
        *(-66, -77, -88, -888, -8888),  # CRSP's and surveys' reasons for a gap
        *(-32767, -32768, -2147483648),  # the least integers
        *(1e20, 1e30, -1e30, 9.96921e36, -3.4028235e38),  # the fill values of gridded data
    ]
)
# A code may have been through single precision.
_TOLERANCE = 2e-7
# The quantiles between which the bulk of the other values lies.
_BULK = (0.05, 0.95)
_SAMPLE_SIZE = 2000


def words(codes: Sequence[str]) -> frozenset[str]:
    """Return those of the user's codes that are no numbers."""
    return frozenset(code.strip() for code in codes if not numbers.is_number(code)) - {KEEP}


def clear(values: Floats, name: str, rows: Indices, codes: Sequence[str], notes: list[str]) -> None:
    """Turn the user's codes into NaN, and refuse a well-known one that the user has not judged."""
    for code in filter(numbers.is_number, codes):
        value = numbers.parse(code, "point") or numbers.parse(code, "comma") or 0.0
        values[_equal(values, value)] = np.nan
    if KEEP in codes:
        return
    for suspect, places in _suspects(values):
        cause = f"{suspect:.8g} in column {quoted(name)} looks like a code for a missing value"
        fix = f"give --missing {suspect:.8g} to leave it out, or --missing {KEEP} to keep it"
        if len(places) > 1:
            raise FileError(f"{cause}, and comes {len(places)} times; {fix}", rows[places[0]])
        notes.append(f"{cause} ({rows_named(rows[places])}), but is fitted; {fix}")


def _equal(values: Floats, code: float) -> Mask:
    # Whole numbers survive single precision up to here, so their neighbours are no codes.
    exact = code.is_integer() and abs(code) <= 2**31
    equal: Mask = values == code if exact else np.isclose(values, code, _TOLERANCE, 0)
    return equal


def _is_known(values: Floats) -> Mask:
    known: Mask = np.isclose(values[:, None], _WELL_KNOWN, _TOLERANCE, 0).any(axis=1)
    return known


def _suspects(values: Floats) -> list[tuple[float, Indices]]:
    """Return each well-known code that lies far outside the other values, and where it stands."""
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    slack = _TOLERANCE * np.abs(_WELL_KNOWN)
    possible = _WELL_KNOWN[(least - slack <= _WELL_KNOWN) & (most + slack >= _WELL_KNOWN)]
    if not possible.size:
        return []
    sample = spread(values[np.isfinite(values)], _SAMPLE_SIZE)
    sample = sample[~_is_known(sample)]
    if not sample.size:
        return []
    low, high = np.sort(sample)[[round(share * (sample.size - 1)) for share in _BULK]]
    # Among prices or sizes, a negative code is out of place however widely they range.
    floor = 0 if sample.min() >= 0 else low - (high - low)
    ceiling = high + (high - low)
    outside = np.flatnonzero((values < floor) | (values > ceiling))
    far = values[outside]
    found: list[tuple[float, Indices]] = []
    for code in possible[(possible < floor) | (possible > ceiling)]:
        if (equal := _equal(far, code)).any():
            # In a heavy tail, a value has neighbours.
            reach = max(low - code, code - high) / 2
            if (~_is_known(far[np.abs(far - code) < reach][:_SAMPLE_SIZE])).sum() < equal.sum():
                found.append((float(code), outside[equal]))
    return found
