"""The outcomes of tests on a fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from alphastable_rs import _native

from alphastable._base import checks
from alphastable._base.types import Array
from alphastable._base.value import Value
from alphastable._fit.result import simulation

# Two fits of one law agree to this in their log-likelihoods.
_ROUNDING = 1e-6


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

    @classmethod
    def _of(
        cls,
        cost: float,
        df: int,
        pins: dict[str, Any],
        estimates: dict[str, Any],
        simulate: Callable[[], Array],
    ) -> Self:
        """The test of pins that cost this much log-likelihood. `simulate` gives the statistics of
        samples for which the pins are true."""
        if df < 1:
            raise ValueError(
                "lr_test needs a pin on a parameter that was estimated, such as beta=0"
            )
        statistic = max(0.0, 2 * cost)
        if pins.get("alpha") != 2 and abs(pins.get("beta", 0)) != 1:
            shape = (estimates["alpha"], estimates["beta"]) if pins.get("beta") else None
            pvalue = _native.chi_square_tail(statistic, df, shape)
            return cls(statistic=statistic, pvalue=pvalue, df=df, n_boot=0)
        simulated = simulate()
        (pvalue,) = simulation.pvalues(simulated, statistic - _ROUNDING)
        return cls(statistic=statistic, pvalue=pvalue, df=df, n_boot=len(simulated))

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
