"""The outcomes of tests on a fit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from alphastable._base import checks
from alphastable._base.value import Value


class Distances(NamedTuple):
    """The statistics of Kolmogorov-Smirnov and of Anderson-Darling."""

    ks: float = math.nan
    ad: float = math.nan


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodRatio(Value):
    """The outcome of `FitResult.lr_test`. A small p-value speaks against the pins.

    Attributes:
        statistic: Twice the log-likelihood that the pins cost.
        pvalue: The chance of a statistic as large, were the pins true.
        df: The number of parameters that the pins fix.
        n_boot: The number of simulated samples behind the p-value; 0 if it is from the
            chi-square law.

    Examples:
        >>> test = fit(Stable(1.5, 0.8).rvs(1000, rng=0)).lr_test(beta=0)
        >>> test.pvalue < 0.001, test.df
        (True, 1)
    """

    statistic: float
    pvalue: float
    df: int
    n_boot: int

    def _state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        return cls(
            statistic=checks.number("statistic", document["statistic"], checks.NOT_NAN),
            pvalue=checks.number("pvalue", document["pvalue"], checks.UNIT),
            df=checks.count("df", document["df"]),
            n_boot=checks.count("n_boot", document["n_boot"], least=0),
        )
