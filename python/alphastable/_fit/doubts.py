"""The words for what the core reports as data: doubts, missing errors and faulty columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from alphastable_rs import _native

if TYPE_CHECKING:
    from alphastable_rs._native import _Doubt

_IDLE_RATE = "not identified at alpha = 2, nor is the rate of a tail that beta removes"
_REASONS = {
    "": "",
    "pinned": "pinned",
    "on_bound": "on a bound",
    "idle": "not identified at alpha = 2",
    "singular": "not identified: the information matrix is singular",
    "too_many": "not computed for more than 500 parameters",
}
# Where these are the reasons, the other errors hold with that parameter taken as known.
HARMLESS = {_REASONS[kind] for kind in ("", "pinned", "on_bound", "idle")} | {_IDLE_RATE}
_UNBOUNDED = "where the likelihood is unbounded"


def _tie(value: float, weight: float, total: float, subject: str = "data") -> str:
    if math.isclose(weight, 1):
        return f"the single observation {value!r}, of {total:.12g}"
    return f"the {weight:.12g} ties at {value!r} ({weight / total:.1%} of the {subject})"


def _flattened(ties: float, rows: float) -> str:
    tied = f"{ties:.0f} tied rows, of {rows:.0f}"
    place = tied if ties > 1 else "a point or a hyperplane of the data"
    return f"the dispersion collapsed onto {place}, {_UNBOUNDED}"


def _in_subspace(names: tuple[str, ...] | None, count: float, rows: float, *columns: float) -> str:
    listed = ", ".join(f"{j:.0f}" if names is None else repr(names[int(j)]) for j in columns)
    listed += " (counting from 0)" if names is None else ""
    share = f"{count:.0f} of {rows:.0f}"
    subject = f"most rows ({share})" if 2 * count > rows else f"{share} rows"
    relation, remedy = (
        (f"columns {listed} are linearly related", "one of those columns")
        if len(columns) > 1
        else (f"column {listed} is constant", "that column")
    )
    return (
        f"{subject} lie in a subspace, in which {relation}, and they draw the dispersion onto it: "
        f"leave out {remedy}, or those rows"
    )


_DOUBTS: dict[str, Callable[..., str]] = {
    "no_reversion": lambda: (
        'the path shows no reversion: the likelihood rises as the rate goes to 0; try "levy"'
    ),
    "unit_root": lambda: (
        "the series does not look stationary: the likelihood rises all the way to a unit root of "
        "ar, where mu has no meaning; fit its differences, such as returns in place of prices"
    ),
    "no_memory": lambda: (
        "the path forgets each value before the next, so any higher rate fits as well, with its "
        "own loc and scale: only dist.stationary is determined, and fit() estimates that"
    ),
    "alpha_on_floor": "alpha ended on {}, the lowest value that is searched".format,
    "spiky": lambda: (
        "this is a local maximum: laws with a smaller alpha are more likely, all the way to a "
        "spike on one value; pin alpha, or use more data"
    ),
    "adrift": lambda: (
        "the likelihood keeps rising towards ever wider laws: "
        "the interval shows too little of the law"
    ),
    "flat": lambda: "the likelihood is flat: these data do not identify every parameter",
    "outside_support": lambda: (
        'the estimate leaves some observations outside its support; try method "ml"'
    ),
    "rate_on_ceiling": lambda: (
        "a rate ended on the highest value that is searched: that tail is as light as a normal "
        "law's, and any higher rate fits as well"
    ),
    "component_collapsed": lambda *tie: f"a component collapsed onto {_tie(*tie)}, {_UNBOUNDED}",
    "dispersion_collapsed": _flattened,
    "few_values": "the component at {:.6e} is nearly empty: it has {:.1f} observations".format,
    "few_rows": "a component is nearly empty: it has {:.1f} rows".format,
    "emptied": "{:.0f} of the {:.0f} components became empty, and the fit went on without".format,
}


@lru_cache
def _of_recording(kind: str) -> dict[str, Callable[..., str]]:
    """The doubts about how values were recorded, with the remedies that this kind of model has."""
    has_options, subject = kind in ("independent", "regression"), _SUBJECTS.get(kind, "data")
    by_ml = ', with method "ml"' if kind == "independent" else ""
    # A path's changes over longer times are larger than the step.
    instead = "fit the path at longer intervals" if kind in _PATHS else "fit() can allow for that"
    options = "pass their step as resolution=, or a cap as censored="
    if_rounded = f"if the values were rounded, {options if has_options else instead}"
    tie = partial(_tie, subject=subject)
    shrinks = "the likelihood has no interior maximum: it is unbounded as the scale shrinks onto"

    def cap(value: float, weight: float, total: float, side: float) -> str:
        limit, end = ("cap", "largest") if side > 0 else ("floor", "least")
        pair = f"(None, {value!r})" if side > 0 else f"({value!r}, None)"
        remedy = (
            f"if values past it were recorded as it, pass censored={pair}{by_ml}"
            if has_options
            else "this model cannot allow for that, but fit() can, with censored="
        )
        return (
            f"{tie(value, weight, total)} are the {end} of them, as under a {limit}, "
            f"and they distort the estimate: {remedy}"
        )

    return {
        "no_interior_maximum": lambda *figures: (
            f"{shrinks} {tie(*figures)}"
            + ("" if math.isclose(figures[1], 1) else f"; {if_rounded}")
        ),
        "exact_fit": lambda: f"{shrinks} values that the model fits exactly; {if_rounded}",
        "dominant_tie": lambda *figures: (
            f"no stable law has {tie(*figures)}, and they distort the estimate; {if_rounded}{by_ml}"
        ),
        "excess_tie": lambda value, weight, total, alpha: (
            f"{tie(value, weight, total)} are more than any stable law has, and without their "
            f"excess alpha is {alpha:.3f}: leave them out if they stand for days without trading "
            f"or missing values; {if_rounded}"
        ),
        "rounded": lambda step, scale: (
            f"the {subject} are rounded to steps of {step:.6g}, which biases the scale: without "
            f"that it would be about {scale:.4g}; "
            + (f"pass resolution={step:.6g}{by_ml}" if has_options else instead)
        ),
        "cap": cap,
    }


_PATHS = ("levy", "ou")
_SUBJECTS = dict.fromkeys(_PATHS, "path's changes") | {"regression": "responses"}
_COLUMN_FAULTS = {
    "constant": "column {column} is constant: every value is {value!r}",
    "spread": (
        "column {column} has a spread of {value:g}, whose square is beyond the range of doubles: "
        "rescale it"
    ),
    "collinear": (
        "the columns are collinear: column {column} is a linear function of those before it"
    ),
}


@lru_cache
def reasons(codes: bytes, law: str) -> tuple[str, ...]:
    """Why each standard error is missing, if it is."""
    words = _REASONS if law == "stable" else _REASONS | {"idle": _IDLE_RATE}
    return tuple(words[_native.REASONS[code]] for code in codes)


def worded(
    doubts: Iterable[_Doubt], model: str, names: tuple[str, ...] | None = None
) -> tuple[str, ...]:
    """For a kind of model, whose columns may have names."""
    words = _DOUBTS | _of_recording(model) | {"in_subspace": partial(_in_subspace, names)}
    return tuple(words[kind](*figures) for kind, figures in doubts)


def any_collapse(doubts: Iterable[_Doubt]) -> bool:
    collapses = (
        "no_interior_maximum",
        "component_collapsed",
        "dispersion_collapsed",
        "in_subspace",
    )
    return any(kind in collapses for kind, _ in doubts)


def column_error(names: tuple[str, ...] | None, kind: str, position: int, value: Any) -> ValueError:
    column = f"{position} (counting from 0)" if names is None else repr(names[position])
    return ValueError(_COLUMN_FAULTS[kind].format(column=column, value=value))
