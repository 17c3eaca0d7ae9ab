"""Holding some of a result's parameters, and the likelihood-ratio test of that."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, layout
from alphastable._base.types import Array, Seed
from alphastable._base.warnings import warn_caller
from alphastable._fit import core, doubts
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.result import intervals, simulation
from alphastable._fit.result.fitted import Fitted
from alphastable._fit.result.tests import LikelihoodRatio

# Two fits of one law agree to this in their log-likelihoods.
_ROUNDING = 1e-6


class Pin(NamedTuple):
    """An entry of the parameter `name`, which is at `position` in the flat layout."""

    name: str
    label: str
    position: int
    value: float


def entries(
    name: str, value: Any, size: int, domain: checks.Domain, names: Sequence[str] = ()
) -> Iterator[tuple[int, str, float]]:
    """The index, the label and the value of each entry of a vector that an argument pins.

    That is a dict by name or by position; a list, with None for what stays free; or, unless the
    entries have names that are more than numbers, one number for all.
    """
    if hasattr(value, "items"):
        pairs = list(value.items())
    elif np.ndim(value) == 1 and len(value) == size:
        pairs = [(j, x) for j, x in enumerate(value) if x is not None and x == x]
    elif np.ndim(value) == 0 and all(map(str.isdigit, names)):
        pairs = [(j, checks.number(name, value, domain)) for j in range(size)]
    else:
        first = "a dict by name" if names else "a number, a dict by position"
        raise ValueError(f"{name} must be {first} or {size} values, got {reprlib.repr(value)}")
    for key, pin in pairs:
        if key not in (names if isinstance(key, str) else range(size)):
            known = reprlib.repr(names or tuple(range(size)))
            raise ValueError(f"{name} must name some of {known}, got {key!r}")
        j = names.index(key) if isinstance(key, str) else int(key)
        label = f"{name}[{names[j] if names else j}]"
        yield j, label, checks.number(label, pin, domain)


def parsed(fit: Fitted, arguments: dict[str, Any]) -> Iterator[Pin]:
    """A named entry of a vector may be an argument of its own."""
    params, named, allowed = fit.params, fit._entry_names(), fit._pinnable()
    owners = [name for name, _ in layout.positions(params)]
    for name, value in arguments.items():
        if name not in params and (own := [key for key in named if name in named[key]]):
            name, value = own[0], {name: value}
        if name not in allowed:
            fault = "cannot be pinned in this model" if name in params else "is not a parameter"
            raise TypeError(f"{name!r} {fault}: pin one of {', '.join(allowed)}")
        if name not in owners:
            raise ValueError(f"{name} has no entries in this fit")
        first, domain = owners.index(name), fit._range(name).domain
        if not np.ndim(params[name]):
            yield Pin(name, name, first, checks.number(name, value, domain))
            continue
        for j, label, pin in entries(name, value, len(params[name]), domain, named.get(name, ())):
            yield Pin(name, label, first + j, pin)


def holding(fit: Fitted, model: Model, pins: Sequence[Pin]) -> Model:
    """The model with these pins too."""
    held, given = dict(enumerate(model["pins"])), set()
    for pin in pins:
        place = int(fit._places[pin.position])
        if held.get(place) is not None:
            fault = "is given twice" if place in given else "was pinned in the fit"
            raise ValueError(f"{pin.label} {fault}, so it cannot be tested")
        held[place] = pin.value
        given.add(place)
    return model | {"pins": [held.get(place) for place in range(1 + max(held, default=-1))]}


def _maximum(fit: Fitted, held: Model) -> Record:
    """A limit that cut the fit short must not cut this short too, or it would hide that."""
    limit = {"max_iter": max(held["max_iter"], core.MAX_ITER[held["method"]])}
    first, *others = (search | limit for search in fit._searches(held))
    best = core.fit(first, fit._data)
    for search in others:
        with suppress(ValueError):
            found = core.fit(search, fit._data)
            is_sound = found.n_free == best.n_free and not doubts.any_collapse(
                found.doubts.get(0, ())
            )
            best = found if is_sound and found.loglik > best.loglik else best
    return best


def likelihood_ratio(fit: Fitted, pins: Sequence[Pin], n_boot: int, rng: Seed) -> LikelihoodRatio:
    free = fit._model
    # Newton's method reaches the same maximum sooner.
    free = free | {"method": "ml"} if free["kind"] == "independent" else free
    held = holding(fit, free, pins)
    null = _maximum(fit, held)
    statistic, df = max(0.0, 2 * (fit.loglik - null.loglik.item())), fit.n_free - null.n_free.item()
    if df < 1 or not pins:
        raise ValueError("lr_test needs a pin on a parameter that was estimated, such as beta=0")
    point = null.loglik.item(), null.parameters[0].tolist()
    caveats = [fit._caveats().get(pin.position) for pin in pins]
    for doubt in filter(None, [intervals.contradiction(fit, "the pinned fit", point), *caveats]):
        warn_caller(doubt)
    if not any(pin.value in fit._range(pin.name)[1:] for pin in pins):
        is_skewed = free["law"] == "stable" and any(
            pin.label == "beta" and pin.value for pin in pins
        )
        shape = (fit.params["alpha"], fit.params["beta"]) if is_skewed else None
        pvalue = _native.chi_square_tail(statistic, df, shape)
        return LikelihoodRatio(statistic=statistic, pvalue=pvalue, df=df, n_boot=0)

    def statistics(samples: Data, count: int) -> Array:
        wide, narrow = (fit._refit(model, samples, count).loglik for model in (free, held))
        return 2 * (wide - narrow)[:, None]

    simulated = simulation.simulate(fit, null.parameters[0], statistics, n_boot, rng)
    (pvalue,) = simulation.pvalues(simulated, statistic - _ROUNDING)
    return LikelihoodRatio(statistic=statistic, pvalue=pvalue, df=df, n_boot=len(simulated))
