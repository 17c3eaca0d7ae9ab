"""What a plot is handed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from alphastable._base.types import AnyArray, Array


class Picture(NamedTuple):
    """A sample, and the law that it is taken to follow.

    `params` and `stderr` are for the caption. So are `bounds`, which like the limits of `censored`
    and the step `resolution` are numbers, or have one for each value. `shown` has the positions of
    the columns in view. `quantity` is what the axes call the values, if not by their name. `notes`
    stand below the panels. `rivals` are further laws by name, and `label` then names `law`.
    `is_free` says that likelihood fitted all of `law` to these very values.
    """

    title: str
    name: str | None
    columns: tuple[str, ...] | None
    law: Any
    data: Array
    weights: Array | None = None
    params: Mapping[str, Any] = {}
    stderr: Mapping[str, Any] = {}
    censored: tuple[Any, Any] | None = None
    resolution: Any = None
    bounds: tuple[Any, Any] | None = None
    shown: tuple[int, ...] = (0, 1)
    quantity: str | None = None
    notes: tuple[str, ...] = ()
    label: str = "fitted law"
    rivals: Mapping[str, Any] = {}
    is_free: bool = False
    residuals: Residuals | None = None
    history: History | None = None


class History(NamedTuple):
    """Where each value's law follows from those before: the values standardised, and any labels."""

    standardised: Picture
    times: Any


class Residuals(NamedTuple):
    """Where each value has a law of its own: the values standardised, and their locs and scales."""

    standardised: Picture
    locs: Array
    scales: Array


class Course(NamedTuple):
    """Estimates over time. `ends` has the lower and upper ends of their intervals at `chosen`.

    `first` is one of the fits, and tells how the values were observed.
    """

    title: str
    name: str | None
    times: Any
    estimates: dict[str, Array]
    chosen: AnyArray
    ends: Array
    first: Picture


class HillCurve(NamedTuple):
    """Estimates of a tail index from `counts` values, of which `k` is one, with their intervals."""

    title: str
    name: str | None
    nobs: int
    k: int
    counts: AnyArray
    estimates: Array
    ends: Array


class Track(NamedTuple):
    """One model's forecast quantile, hit and log density at each value, and its verdict."""

    model: str | None
    verdict: str
    quantiles: Array
    hits: AnyArray
    scores: Array


class Tracks(NamedTuple):
    """Values, at `times` if they have labels, and how each model forecast them, the best first."""

    title: str
    name: str | None
    extent: str
    times: Any
    y: Array
    q: float
    models: tuple[Track, ...]
    # What the values are, if their name does not say.
    quantity: str | None = None
