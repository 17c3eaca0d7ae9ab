"""Fitting mixtures of stable laws."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, layout, random, samples
from alphastable._base.arrays import read_only
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed
from alphastable._fit import conversions, doubts
from alphastable._fit.conversions import UNIVARIATE_FAMILIES
from alphastable._fit.result.shape import FitResult
from alphastable._fit.result.tests import Distances
from alphastable._laws.mixture import Mixture

_Plain = TypeVar("_Plain")

_N_INIT = 10
# Newton's step and the standard errors are cubic in k, and every start is held at once.
_MAX_COMPONENTS = 100
_MAX_STARTS = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(FitResult):
    """The result of `fit_mixture`.

    Each of `params` has a first axis that runs over the components: alpha, beta, loc and scale
    in S0, or alpha, loc and dispersion; then weights.

    Attributes:
        family: The family of the components.

    Examples:
        >>> result = fit_mixture(datasets.galaxy(), 2)
        >>> result.params["loc"].round().tolist()
        [10.0, 21.0]
        >>> result.labels[:9].tolist()
        [0, 0, 0, 0, 0, 0, 0, 1, 1]
    """

    dist: Mixture
    family: str
    _bic_by_k: tuple[tuple[int, float], ...] = ()
    _max_iter: int
    _tol: float

    _LAW = Mixture

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, with an entry for each component."""
        names = ("alpha", "loc", "dispersion") if self.dist._point else checks.PARAMETERS
        laws = self.dist.components
        params = {name: np.array([getattr(law, name) for law in laws]) for name in names}
        return {**params, "weights": self.dist.weights}

    @property
    def k(self) -> int:
        """The number of components, not counting any that emptied and were dropped."""
        return len(self.dist.components)

    @property
    def bic_by_k(self) -> dict[int, float]:
        """The BIC of each `k` tried; NaN where the fit failed, or was passed over as collapsed."""
        return dict(self._bic_by_k)

    @cached_property
    def responsibilities(self) -> Array:
        """The probability that each observation came from each component, shape (n, k)."""
        return read_only(self.dist.predict_proba(self.data))

    @cached_property
    def labels(self) -> AnyArray:
        """The likeliest component of each observation, from 0."""
        labels: AnyArray = self.dist.predict(self.data)
        return read_only(labels)

    def _title(self) -> str:
        form = "" if self.dist._point else " in S0 (param=0)"
        laws = "stable law" if self.k == 1 else "stable laws"
        return f"Mixture of {self.k} {self.family} {laws}{form}, {self._by_method()}"

    def _notes(self) -> list[str]:
        if len(self._bic_by_k) < 2:
            return []
        tried = ", ".join(
            f"{bic:.2f} for k={k}" for k, bic in self._bic_by_k if not math.isnan(bic)
        )
        notes = [f"Chosen by BIC: {tried}."]
        if lost := ", ".join(f"k={k}" for k, bic in self._bic_by_k if math.isnan(bic)):
            notes.append(f"No BIC for {lost}: the fit failed, or a component collapsed.")
        return notes

    def _headline(self) -> dict[str, Any]:
        return {"param": 0, **super()._headline()}

    def _point_shape(self) -> tuple[int, ...]:
        return self.dist._point

    @cached_property
    def _distances(self) -> Distances:
        if self.dist._point:
            return Distances()
        x = np.sort(self.data)
        odds = self.dist.logcdf(x)
        odds -= self.dist.logsf(x)
        return Distances(*_native.odds_distances(odds))

    def _again(self, sample: Array) -> FitResult:
        limits: dict[str, Any] = {"max_iter": self._max_iter, "tol": self._tol}
        return fit_mixture(sample, self.k, self.family, self.dist, **limits)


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
        k: The number of components, up to 100, or several numbers, of which the best BIC wins.
        family: "symmetric" (beta = 0), "cauchy" (alpha = 1), "skewed" or "elliptical".
        start: A mixture of `k` components from which EM starts, and whose order it keeps.
        n_init: Without `start`, how many random starts to try; by default 10, at most 100,000.
        rng: Seeds those starts. It is whatever `numpy.random.default_rng` takes.
        max_iter: The most iterations from each start; by default 1000.
        tol: The gain in log-likelihood that may be left when EM stops; by default 1e-8.
        name: A name for the result; by default that of a pandas Series.
        columns: Names for the columns of elliptical data; by default those of a DataFrame.

    A component that empties is dropped, and one that collapses is held at a floor on its scale.
    Both come with a `FitWarning`. A collapsed fit owes its likelihood to that floor, so it takes
    no part in the choice of `k`, unless every fit collapsed.

    Examples:
        >>> law = Mixture([Stable(1.8, loc=-5), Stable(1.4, loc=5)], [0.7, 0.3])
        >>> result = fit_mixture(law.rvs(500, rng=0), k=[1, 2])
        >>> result.k, result.params["weights"].round(1).tolist()
        (2, [0.7, 0.3])
    """
    family = checks.choice("family", family, (*UNIVARIATE_FAMILIES, "elliptical"))
    limits = conversions.iteration_limits("em", start, max_iter, tol)
    if family == "elliptical":
        data, names = samples.multivariate(y, columns)
    elif columns is None:
        data, names = samples.univariate(y).data, None
    else:
        raise ValueError(f"columns needs family='elliptical', got family={family!r}")
    counts = _component_counts(k, len(data))
    starts = _N_INIT if n_init is None else checks.count("n_init", n_init, most=_MAX_STARTS)
    if start is not None:
        _check_start(start, counts, n_init)
        starts = 1
    # One key serves every k, so that each fit is the one that k alone would give.
    key = random.key(random.generator(rng))

    sound: dict[int, MixtureFit] = {}
    collapsed: dict[int, MixtureFit] = {}
    failures: list[ValueError] = []
    for count in counts:
        try:
            with doubts.naming_columns(names):
                result, fell = _fit_one(data, names, count, family, start, starts, key, limits)
            (collapsed if fell else sound)[count] = result
        except ValueError as error:
            failures.append(error)
    fits = sound or collapsed
    if not fits:
        raise failures[0]
    return replace(
        min(fits.values(), key=lambda result: result.bic),
        name=samples.name_of(y, name),
        columns=names,
        _bic_by_k=tuple(
            (count, fits[count].bic if count in fits else math.nan) for count in counts
        ),
    )._warn()


def _component_counts(k: Any, nobs: int) -> list[int]:
    counts = set()
    for value in k if np.iterable(k) else (k,):
        count = checks.count("k", value)
        if count in counts:
            raise ValueError(f"k must hold distinct numbers, but {count} is repeated")
        if count > nobs:
            raise ValueError(f"k must be at most {nobs}, got {count}: there are too few data")
        counts.add(checks.count("k", count, most=_MAX_COMPONENTS))
    if not counts:
        raise ValueError(f"k must hold at least one number, got {reprlib.repr(k)}")
    return sorted(counts)


def _check_start(start: Mixture, counts: list[int], n_init: int | None) -> None:
    checks.instance("start", start, Mixture)
    if counts != [len(start.components)]:
        asked = ", ".join(map(str, counts))
        raise ValueError(f"start has {len(start.components)} components, but k is {asked}")
    if n_init not in (None, 1):
        raise ValueError(f"n_init must be 1 when start is given, got {n_init}")


def _fit_one(
    data: Array,
    names: tuple[str, ...] | None,
    k: int,
    family: str,
    start: Mixture | None,
    n_init: int,
    key: list[int],
    limits: tuple[int, float],
) -> tuple[MixtureFit, bool]:
    """The fit, and whether a component collapsed."""

    def origin(convert: Callable[[Any], _Plain]) -> tuple[list[float], list[_Plain]] | None:
        return (
            None if start is None else (start.weights.tolist(), [*map(convert, start.components)])
        )

    raw: _native._MixtureFit | _native._EllipticalMixtureFit
    if family == "elliptical":
        d = data.shape[1]
        ellipticals = origin(lambda law: conversions.elliptical_start(law, d, names))
        raw = _native.fit_elliptical_mixture(data.ravel(), d, k, ellipticals, n_init, key, *limits)
        dist = Mixture(map(conversions.elliptical_from, raw["laws"]), raw["weights"])._named(names)
        widths = [1, d, d * (d + 1) // 2, 1]
    else:
        chosen = checks.choice("family", family, UNIVARIATE_FAMILIES)
        stables = origin(conversions.stable_start)
        raw = _native.fit_mixture(data, k, chosen, stables, n_init, key, *limits)
        dist = Mixture(map(conversions.stable_from, raw["laws"]), raw["weights"])
        widths = [1] * 5
    result = MixtureFit(
        method="em",
        family=family,
        dist=dist,
        n_free=raw["n_free"],
        data=data,
        _max_iter=limits[0],
        _tol=limits[1],
        **conversions.run_fields(raw, names),
        **conversions.error_fields(raw, layout.by_parameter(len(dist.components), widths)),
    )
    return result, doubts.any_collapse(raw["doubts"])
