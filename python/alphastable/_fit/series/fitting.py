"""The functions that fit an ARMA or a GARCH model."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, samples, times
from alphastable._base.arrays import private_copy
from alphastable._base.types import ArrayLike
from alphastable._fit import core, families
from alphastable._fit.core import Data
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.series.result import NAMES, ORDERS, SeriesFit
from alphastable._laws.series import POWER, checked_backcast


class SeriesProblem(Problem[SeriesFit]):
    RESULT = SeriesFit
    KIND: ClassVar[str]

    @classmethod
    def reader(cls, given: Options) -> Reader:
        law, names, mu = families.chosen(given), NAMES[cls.KIND], given["mu"]
        law["pins"] += [None] * names.index("mu")
        law["pins"] += [None if mu is None else checks.number("mu", mu, checks.FINITE)]
        own: dict[str, Any] = {
            order: checks.count(order, given[order], least=0, most=_native.MOST_LAGS)
            for order in ORDERS.values()
            if order in given
        }
        if cls.KIND == "garch":
            if not own["p"] + own["o"]:
                raise ValueError(
                    "p and o are both 0, so the volatility would respond to nothing: use fit_arma"
                )
            own["power"] = checks.number("power", given["power"], POWER)
            own["backcast"] = checked_backcast(given["backcast"])
        model = core.model(cls.KIND, **law, **own, max_iter=given["max_iter"], tol=given["tol"])
        nan_policy = checks.choice("nan_policy", given["nan_policy"], samples.NAN_POLICIES)

        def read(series: Any, name: Any) -> Problem[Any]:
            y, rows, titles = times.labelled(series)
            data = Data(private_copy(samples.one_series(y)))
            times.in_order("y", rows)
            fields = {"name": samples.name_of(y, name), "_backcast": own.get("backcast")}
            fields["_rows"] = None if rows is None else (rows, titles)
            return cls(model, data, fields, nan_policy)

        return read

    def ready(self) -> Self:
        y = self.data.y
        if np.isfinite(y).all():
            return self
        samples.require_usable("y", y, "omit")
        present = np.flatnonzero(~np.isnan(y))
        if (gaps := np.diff(present) > 1).any():
            raise ValueError(
                f"y has a missing (NaN) value inside it, at index {present[gaps.argmax()] + 1}, "
                "and each value of a time series needs those before it: fill the gap, or drop it"
            )
        samples.require_usable("y", y, self.nan_policy)
        return self.window(slice(present[0], present[-1] + 1))

    def window(self, rows: slice) -> Self:
        labelled = self.fields.get("_rows")
        fields = self.fields | {"_rows": labelled and (labelled[0][rows], labelled[1])}
        return replace(self, data=self.data.rows(rows), fields=fields)

    def parameter_names(self) -> tuple[str, ...]:
        return (*families.FAMILIES[self.model["law"]].shape, *NAMES[self.KIND])


class ArmaProblem(SeriesProblem):
    KIND = "arma"


class GarchProblem(SeriesProblem):
    KIND = "garch"


@ArmaProblem.serves
def fit_arma(
    y: ArrayLike,
    ar: int = 1,
    ma: int = 0,
    law: str = "stable",
    *,
    alpha: float | None = None,
    beta: float | None = None,
    left: float | None = None,
    right: float | None = None,
    mu: float | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> SeriesFit:
    """Fit an `Arma` model that is causal and invertible, by maximum likelihood.

    The noise is in S0, with `loc = 0` and a fitted `scale`. Every value counts in the likelihood:
    before the first, `y - mu` and the errors are 0.

    Args:
        y: The series, oldest first, or a table of one column of times and one of values. Labels
            that are times and out of order are refused. It needs three values for each parameter.
        ar: The number of autoregressive terms, up to 30.
        ma: The number of moving-average terms, up to 30.
        law: The family of the noise: "stable" or "tempered".
        alpha: A value pins alpha.
        beta: A value pins beta.
        left: A value pins the lower tail's rate, in a tempered law.
        right: A value pins the upper tail's.
        mu: A value pins the centre.
        nan_policy: "raise", or "omit" to leave out missing values at either end. One inside the
            series is always refused.
        max_iter: The most iterations; by default 200.
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of the series.

    A doubtful result comes with a `ConvergenceWarning` or a `FitWarning`, as for a unit root.

    Examples:
        >>> y = Arma(Stable(1.2), ar=[0.7], ma=[0.4]).paths(5000, rng=0)
        >>> result = fit_arma(y, ar=1, ma=1)
        >>> print("{alpha:.1f} {ar[0]:.2f} {ma[0]:.2f}".format(**result.params))
        1.2 0.70 0.40
    """
    return ArmaProblem.fit(locals(), y)._warn()


@GarchProblem.serves
def fit_garch(
    y: ArrayLike,
    p: int = 1,
    o: int = 1,
    q: int = 1,
    power: float = 1,
    ar: int = 0,
    ma: int = 0,
    law: str = "stable",
    backcast: float | None = None,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    left: float | None = None,
    right: float | None = None,
    mu: float | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> SeriesFit:
    """Fit a `Garch` model by maximum likelihood. The data may be in any unit.

    The noise is in S0, with `loc = 0` and `scale = 1 / sqrt(2)`: so alpha = 2 gives the normal
    GARCH model, whose volatility is the standard deviation. Every value counts in the likelihood.

    Args:
        y: The series, such as returns, as for `fit_arma`.
        p: The number of `arch` terms, which weigh earlier errors. Each order is at most 30.
        o: The number of `leverage` terms, which weigh the negative ones.
        q: The number of `garch` terms, which weigh earlier volatilities.
        power: That of the errors and the volatility in the recursion, from 0.1 to 10.
        ar: The number of autoregressive terms.
        ma: The number of moving-average terms.
        law: The family of the noise: "stable" or "tempered".
        backcast: `|e|^power` and `s^power` before the first value. By default, the mean of the
            first 75 values of `|y - median(y)|^power`, with weights `0.94^t`.
        alpha: A value pins alpha.
        beta: A value pins beta.
        left: A value pins the lower tail's rate, in a tempered law.
        right: A value pins the upper tail's.
        mu: A value pins the centre.
        nan_policy: As for `fit_arma`.
        max_iter: The most iterations; by default 200.
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of the series.

    Examples:
        >>> noise = Stable(1.8, scale=0.5**0.5)
        >>> y = Garch(noise, omega=0.05, arch=0.03, garch=0.85, leverage=0.1).paths(20_000, rng=0)
        >>> result = fit_garch(y)
        >>> print("{alpha:.1f} {leverage[0]:.1f} {garch[0]:.1f}".format(**result.params))
        1.8 0.1 0.8
        >>> value_at_risk = -result.forecast().ppf(0.01)
    """
    return GarchProblem.fit(locals(), y)._warn()
