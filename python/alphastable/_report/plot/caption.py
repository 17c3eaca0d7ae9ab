"""The words above a figure: the estimates, the size of the sample, and how it was observed."""

import math
from typing import Any

import numpy as np

from alphastable._base.types import Array
from alphastable._report.picture import Course, Picture
from alphastable._report.plot import style

# An estimate with more entries than this is left to the summary.
_MAX_ENTRIES = 8

# Each inner list begins a line, and none of its phrases is broken across lines.
Caption = list[list[str]]


def heading(name: str | None, title: str) -> str:
    return f"{style.shortened(name)}: {title}" if name else title


def of_fit(picture: Picture) -> Caption:
    weights = np.ones(len(picture.data)) if picture.weights is None else picture.weights
    estimates = [
        _estimate(name, value, picture.stderr.get(name, math.nan))
        for name, value in _in_view(picture).items()
        if 0 < np.size(value) <= _MAX_ENTRIES
    ]
    return [estimates, [f"n = {weights.sum():.12g}", *_observation(picture, weights)]]


def of_course(course: Course) -> Caption:
    failed = np.count_nonzero(np.isnan(next(iter(course.estimates.values()))))
    count = f"{len(course.times)} windows" + (f", of which {failed} failed" if failed else "")
    return [[count, *_observation(course.first, None)]]


def wrapped(caption: Caption, width: int) -> str:
    """Return the text, in lines of about `width` characters."""
    lines: list[str] = []
    for phrases in caption:
        for place, phrase in enumerate(phrases):
            if place == 0 or len(lines[-1]) + len(phrase) > width:
                lines.append(phrase)
            else:
                lines[-1] += f",  {phrase}"
    return "\n".join(lines)


def _observation(picture: Picture, weights: Array | None) -> list[str]:
    """Say how the values were observed; given their weights, also how many were censored."""
    found = []
    if (bounds := picture.bounds) is not None:
        by_row = any(map(np.ndim, bounds))
        limits = "their own bounds" if by_row else "[{:.6g}, {:.6g}]".format(*bounds)
        found.append(f"truncated to {limits}")
    if picture.censored is not None:
        low, high = picture.censored
        sides = ("below", low, picture.data <= low), ("above", high, picture.data >= high)
        for where, limit, past in sides:
            if np.isfinite(limit).any():
                count = "" if weights is None else f"{weights[past].sum():.12g} "
                found.append(f"{count}censored at or {where} {_common(limit, 'limits')}")
    if picture.resolution is not None:
        found.append(f"rounded to {_common(picture.resolution, 'steps')}")
    return found


def _in_view(picture: Picture) -> dict[str, Any]:
    """Return the estimates, of a joint law only for the columns that are shown."""
    params = dict(picture.params)
    if picture.data.size > len(picture.data):
        for name, axes in (("loc", (-1,)), ("dispersion", (-1, -2))):
            for axis in axes if name in params else ():
                params[name] = np.take(params[name], picture.shown, axis)
    return params


def _estimate(name: str, value: Any, error: Any) -> str:
    if np.ndim(value) or not 0 < error < math.inf:
        return f"{name} = {_nested(value)}"
    # As many digits as reach the error's second.
    digits = 2 + math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error))
    return f"{name} = {_figures(value, min(digits, 15))} \N{PLUS-MINUS SIGN} {_figures(error, 2)}"


def _figures(value: float, digits: int) -> str:
    """Return so many significant digits, with no exponent in a whole number of moderate size."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e15 else f"{value:#.{digits}g}"


def _nested(value: Any) -> str:
    return f"[{', '.join(map(_nested, value))}]" if np.ndim(value) else f"{value:.4g}"


def _common(values: Any, plural: str) -> str:
    return f"{np.min(values):.6g}" if np.min(values) == np.max(values) else f"their own {plural}"
