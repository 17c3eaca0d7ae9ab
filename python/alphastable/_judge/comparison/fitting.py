"""Fitting several laws to one sample."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from alphastable._base.types import Array, ArrayLike
from alphastable._fit import families, recording
from alphastable._fit.many import models
from alphastable._fit.many.fits import FailedFit
from alphastable._fit.problem import Problem
from alphastable._fit.result.base import FitResult
from alphastable._fit.stable import fit
from alphastable._judge.comparison.evidence import Evidence
from alphastable._judge.comparison.result import Comparison
from alphastable._judge.comparison.rival import RivalFit
from alphastable._judge.comparison.scipy_laws import family_of

_RIVALS = ("norm", "t", "norminvgauss")
_OF_POSITIVE_DATA = ("lognorm", "genpareto")


def compare(
    y: ArrayLike,
    laws: Any = None,
    *,
    bounds: tuple[Any, Any] | None = None,
    censored: tuple[Any, Any] | None = None,
    weights: ArrayLike | None = None,
    nan_policy: str = "raise",
    name: str | None = None,
) -> Comparison:
    """Fit several laws to one sample by maximum likelihood, and rank them by BIC.

    Args:
        y: The sample.
        laws: A list of "stable", "tempered", the names of SciPy's continuous distributions, or
            those themselves. By default "stable", "tempered", "norm", "t" and "norminvgauss",
            and for positive data also "lognorm" and "genpareto".
        bounds: Limits (a, b) outside which a value would not have been seen, as in `fit`.
        censored: Limits (low, high) at or past which a value is known only to lie there.
        weights: Frequency weights: how many times each value was seen.
        nan_policy: "raise", or "omit" to leave out missing values.
        name: A name for the result; by default that of a pandas Series.

    Every parameter of SciPy's laws is free, loc included. Where that leaves a law of positive
    values with no maximum, its loc is held at 0. A law that cannot be fitted comes last, and the
    summary says why. If none can, that is a ValueError.

    Examples:
        >>> import numpy as np
        >>> table = compare(np.random.default_rng(0).standard_t(4, 3000))
        >>> table.best, round(table.fits["t"].params["df"])
        ('t', 4)
        >>> figure = table.plot()
    """
    chosen = None if laws is None else _chosen(laws)
    options = {"bounds": bounds, "censored": censored, "weights": weights, "nan_policy": nan_policy}
    kind, given = models.checked(fit, options)
    problem = kind.reader(given)(y, name).ready()
    evidence = Evidence(problem.data)
    if evidence.values.min() == evidence.values.max():
        raise ValueError(f"y is constant: every value is {evidence.values[0]}")
    total = float(evidence.weights.sum())
    nobs = int(total) if total.is_integer() else total
    fits: dict[str, FitResult | RivalFit] = {
        own: _ours(own, problem) if family is None else RivalFit._of(family, evidence, nobs)
        for own, family in (chosen or _chosen(_defaults(evidence.values))).items()
    }
    names = sorted(fits, key=lambda own: math.inf if fits[own].error else fits[own].bic)
    if (error := fits[names[0]].error) is not None:
        raise ValueError(f"no law could be fitted; of {names[0]}: {error}")
    recorded = recording.fields(problem.data)
    return Comparison(
        name=problem.fields["name"],
        _names=tuple(names),
        _fits=tuple(fits[own] for own in names),
        data=problem.data.y,
        **{own: recorded[own] for own in ("weights", "bounds", "censored")},
    )


def _defaults(values: Array) -> list[str]:
    return [*families.FAMILIES, *_RIVALS, *(_OF_POSITIVE_DATA if np.all(values > 0) else ())]


def _chosen(laws: Any) -> dict[str, Any]:
    """SciPy's distribution for each name, or None for a law of ours."""
    found: dict[str, Any] = {}
    for law in laws if isinstance(laws, Iterable) and not isinstance(laws, str) else [laws]:
        if isinstance(law, str) and law in families.FAMILIES:
            name, family = law, None
        elif (family := family_of(law)) is not None:
            name = family.name
        else:
            ours = ", ".join(map(repr, families.FAMILIES))
            raise (ValueError if isinstance(law, str) else TypeError)(
                f"laws must be {ours}, or SciPy's continuous distributions without parameters "
                f"or their names, got {reprlib.repr(law)}"
            )
        if found.setdefault(name, family) is not family:
            raise ValueError(f"laws has two different laws with the name {name!r}")
    if not found:
        raise ValueError("laws is empty")
    return found


def _ours(law: str, problem: Problem[Any]) -> FitResult:
    """The fit, without its warnings: the summary has them."""
    pins = [None] * len(families.FAMILIES[law].names)
    problem = replace(problem, model=problem.model | {"law": law, "pins": pins})
    try:
        result: FitResult = problem.solve()
    except ValueError as error:
        return FailedFit._of(problem, str(error))
    return result
