"""Goodness of fit by the parametric bootstrap."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from alphastable._base import checks, random
from alphastable._base.arrays import BLOCK
from alphastable._base.types import Array, Seed
from alphastable._base.value import Value
from alphastable._base.warnings import FitWarning
from alphastable._fit.result.distances import Distances, Univariate, distances


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GoodnessOfFit(Value):
    """The outcome of `FitResult.gof`. A small p-value speaks against the model.

    Attributes:
        ks: The Kolmogorov-Smirnov statistic of the data.
        ks_pvalue: The share of samples from the fitted law, the data included, that lie as far
            from their own fit.
        ad: The Anderson-Darling statistic, which weighs the tails more.
        ad_pvalue: Its p-value.
        n_boot: The number of simulated samples behind the p-values.

    Examples:
        >>> test = fit(datasets.galaxy()).gof(99)
        >>> test.ad_pvalue < 0.05  # the galaxies come in clusters
        True
    """

    ks: float
    ks_pvalue: float
    ad: float
    ad_pvalue: float
    n_boot: int

    def _state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        return cls(
            ks=checks.number("ks", document["ks"], checks.UNIT),
            ks_pvalue=checks.number("ks_pvalue", document["ks_pvalue"], checks.UNIT),
            ad=checks.number("ad", document["ad"], checks.NOT_NAN),
            ad_pvalue=checks.number("ad_pvalue", document["ad_pvalue"], checks.UNIT),
            n_boot=checks.count("n_boot", document["n_boot"]),
        )


def bootstrap(
    law: Univariate,
    refit: Callable[[Array], Iterable[Univariate | None]],
    observed: Distances,
    nobs: float,
    n_boot: int,
    rng: Seed,
) -> GoodnessOfFit:
    """`refit` gives the fitted law of each row of an array, or None where the fit fails."""
    n_boot = checks.count("n_boot", n_boot)
    source = random.generator(rng)
    n = round(nobs)
    as_far, fitted = np.zeros(2, dtype=int), 0
    batch = max(1, BLOCK // n)
    for done in range(0, n_boot, batch):
        samples = law.rvs((min(batch, n_boot - done), n), rng=source)
        samples = samples[np.isfinite(samples).all(axis=1)]
        for sample, fit in zip(samples, refit(samples), strict=True):
            if fit is not None:
                as_far += np.greater_equal(distances(fit, sample), observed)
                fitted += 1
    if fitted == 0:
        raise ValueError(f"none of the {n_boot} samples from the fitted law could be fitted")
    if fitted < n_boot:
        message = f"{n_boot - fitted} of {n_boot} simulated samples could not be fitted"
        warnings.warn(f"{message}, and were left out", FitWarning, stacklevel=3)
    ks_pvalue, ad_pvalue = ((as_far + 1) / (fitted + 1)).tolist()
    return GoodnessOfFit(
        ks=observed.ks, ks_pvalue=ks_pvalue, ad=observed.ad, ad_pvalue=ad_pvalue, n_boot=fitted
    )
