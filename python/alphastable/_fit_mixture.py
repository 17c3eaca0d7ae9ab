"""Fitting mixtures of stable laws."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable import _checks, _conversions, _layout, _random, _samples
from alphastable._conversions import UNIVARIATE_FAMILIES
from alphastable._mixture import Mixture
from alphastable._results import MixtureFit
from alphastable._types import Array, ArrayLike, Seed

_Plain = TypeVar("_Plain")

_N_INIT = 10


def fit_mixture(
    y: ArrayLike,
    k: int | Iterable[int],
    family: str = "symmetric",
    start: Mixture | None = None,
    n_init: int | None = None,
    *,
    rng: Seed = 0,
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
    columns: Sequence[str] | None = None,
) -> MixtureFit:
    """Fit a mixture of stable laws by EM.

    Args:
        y: The sample: one series, or shape (n, d) for the elliptical family.
        k: The number of components, or several numbers, of which the best BIC wins.
        family: "symmetric" (beta = 0), "cauchy" (alpha = 1), "skewed" or "elliptical".
        start: A mixture of `k` components from which EM starts, and whose order it keeps.
        n_init: Without `start`, how many random starts to try; by default 10.
        rng: Seeds those starts. It is whatever `numpy.random.default_rng` takes.
        max_iter: The most iterations from each start; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result; by default that of a pandas Series.
        columns: Names for the columns of elliptical data; by default those of a DataFrame.

    A component that empties is dropped, and one that collapses is held at a floor on its scale.
    Both come with a `FitWarning`. A collapsed fit owes its likelihood to that floor, so it takes
    no part in the choice of `k`, unless every fit collapsed.
    """
    family = _checks.choice("family", family, (*UNIVARIATE_FAMILIES, "elliptical"))
    limits = _conversions.iteration_limits("em", start, max_iter, tol)
    if family == "elliptical":
        data = _samples.multivariate(y)
        names = _samples.columns_of(y, columns, data.shape[1])
    elif columns is None:
        data, names = _samples.univariate(y).data, None
    else:
        raise ValueError(f"columns needs family='elliptical', got family={family!r}")
    counts = _component_counts(k, len(data))
    starts = _N_INIT if n_init is None else _checks.count("n_init", n_init)
    if start is not None:
        _check_start(start, counts, n_init)
        starts = 1
    # One key serves every k, so that each fit is the one that k alone would give.
    key = _random.key(_random.generator(rng))

    fits: dict[int, MixtureFit] = {}
    failures: list[ValueError] = []
    for count in counts:
        try:
            with _samples.naming_columns(names):
                fits[count] = _fit_one(data, count, family, start, starts, key, limits)
        except ValueError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    fits = {count: result for count, result in fits.items() if not _collapsed(result)} or fits
    return replace(
        min(fits.values(), key=lambda result: result.bic),
        name=_samples.name_of(y, name),
        columns=names,
        _bic_by_k=tuple(
            (count, fits[count].bic if count in fits else math.nan) for count in counts
        ),
    )._warn()


def _collapsed(result: MixtureFit) -> bool:
    return any("collapsed" in doubt for doubt in result.doubts)


def _component_counts(k: Any, nobs: int) -> list[int]:
    counts = set()
    for value in k if np.iterable(k) else (k,):
        count = _checks.count("k", value)
        if count in counts:
            raise ValueError(f"k must hold distinct numbers, but {count} is repeated")
        if count > nobs:
            raise ValueError(f"k must be at most {nobs}, got {count}: there are too few data")
        counts.add(count)
    if not counts:
        raise ValueError(f"k must hold at least one number, got {reprlib.repr(k)}")
    return sorted(counts)


def _check_start(start: Mixture, counts: list[int], n_init: int | None) -> None:
    _checks.instance("start", start, Mixture)
    if counts != [len(start.components)]:
        asked = ", ".join(map(str, counts))
        raise ValueError(f"start has {len(start.components)} components, but k is {asked}")
    if n_init not in (None, 1):
        raise ValueError(f"n_init must be 1 when start is given, got {n_init}")


def _fit_one(
    data: Array,
    k: int,
    family: str,
    start: Mixture | None,
    n_init: int,
    key: list[int],
    limits: tuple[int, float],
) -> MixtureFit:
    def origin(convert: Callable[[Any], _Plain]) -> tuple[list[float], list[_Plain]] | None:
        return (
            None if start is None else (start.weights.tolist(), [*map(convert, start.components)])
        )

    raw: _native._MixtureFit | _native._EllipticalMixtureFit
    if family == "elliptical":
        d = data.shape[1]
        ellipticals = origin(lambda law: _conversions.elliptical_start(law, d))
        raw = _native.fit_elliptical_mixture(data.ravel(), d, k, ellipticals, n_init, key, *limits)
        dist = Mixture(map(_conversions.elliptical_from, raw["laws"]), raw["weights"])
        widths = [1, d, d * (d + 1) // 2, 1]
    else:
        chosen = _checks.choice("family", family, UNIVARIATE_FAMILIES)
        stables = origin(_conversions.stable_start)
        raw = _native.fit_mixture(data, k, chosen, stables, n_init, key, *limits)
        dist = Mixture(map(_conversions.stable_from, raw["laws"]), raw["weights"])
        widths = [1] * 5
    return MixtureFit(
        method="em",
        family=family,
        dist=dist,
        n_free=raw["n_free"],
        data=data,
        _max_iter=limits[0],
        _tol=limits[1],
        **_conversions.run_fields(raw),
        **_conversions.error_fields(raw, _layout.by_parameter(len(dist.components), widths)),
    )
