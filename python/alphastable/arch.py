"""Stable noise for the volatility models of the `arch` package."""

import functools
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate

from alphastable import Stable, fit
from alphastable._base import checks
from alphastable._base.types import Array, Size, Values
from alphastable._base.warnings import warn_caller

try:
    from arch.univariate.base import ARCHModel
    from arch.univariate.distribution import Distribution, Normal
except ImportError as error:
    raise ImportError(
        'alphastable.arch needs arch: pip install arch, or pip install ".[arch]" in a clone'
    ) from error

__all__ = ["StableNoise"]

# Towards 1 the mean absolute value diverges, so that the standardised noise shrinks to a point.
_LEAST_TAIL = 1.05
_TAIL = checks.Domain("in (1, 2]", lambda x: (x > 1) & (x <= 2))
# One outlier in a light tail would cost the optimiser more than it can recover from.
_GREATEST_SKEW = 1 - 1e-6
_GREATEST_TAIL = 2 - 1e-6
# In simulations at tails of 1.15 to 1.95, fits stopped short only where the starting volatility was
# too large by both factors: the first, and the second times the median absolute deviation.
_SAFE_EXCESS, _SAFE_EXCESS_PER_UNIT = 4, 80


class StableNoise(Distribution):
    """Stable noise of mean 0 and mean absolute value 1, as a distribution of `arch`.

    Its parameters are `tail`, which is alpha, in (1, 2], and `skew`, which is beta.

    `arch` takes its noise to have variance 1, and a stable law has none. So use a volatility
    process of power 1, such as `GARCH(power=1)`. The conditional volatility is then the mean
    absolute residual, and what `arch` calls a variance is the square of that. Beyond one step,
    the forecast `variance` estimates an infinite mean: take quantiles of the `simulations`.

    `arch` takes its unit and its starting values from the sample's mean and variance. Where a few
    outliers dominate those, its optimiser can stop far below the maximum and report success. The
    noise gives a `FitWarning` for most such starts, but cannot change them. The cure is to divide
    the data by their median absolute deviation, set `rescale=False`, and take `starting_values`
    from a fit with the outliers clipped.

    Args:
        seed: An integer, a `Generator` or a `RandomState`, for simulations.

    Examples:
        >>> from arch.univariate import GARCH, ConstantMean
        >>> model = ConstantMean(None, volatility=GARCH(power=1), distribution=StableNoise(seed=0))
        >>> y = model.simulate([0, 0.05, 0.1, 0.85, 1.7, 0], 3000)["data"]
        >>> model = ConstantMean(y, None, GARCH(power=1), StableNoise(), rescale=False)
        >>> print(f"{model.fit(disp='off').params['tail']:.1f}")
        1.7
    """

    def __init__(self, *, seed: Any = None) -> None:
        super().__init__(seed=seed)
        self._name = "Stable"
        self.num_params = 2

    def law(self, parameters: Any) -> Stable:
        """The law of the noise, for `parameters` (tail, skew).

        A day's return has the law `mean + volatility * law`, with any quantile or shortfall.
        """
        pair = checks.real("parameters", parameters)
        if pair.shape != (2,):
            raise ValueError(f"parameters must be 2 numbers, tail and skew, got shape {pair.shape}")
        tail = checks.number("tail", pair[0], _TAIL)
        return _noise(tail, checks.number("skew", pair[1], checks.PARAMETERS["beta"]))

    def parameter_names(self) -> list[str]:
        """The names "tail" and "skew", since `arch` has its own alpha and beta."""
        return ["tail", "skew"]

    def bounds(self, resids: Any) -> list[tuple[float, float]]:
        """The ranges that a fit searches."""
        return [(_LEAST_TAIL, _GREATEST_TAIL), (-_GREATEST_SKEW, _GREATEST_SKEW)]

    def constraints(self) -> tuple[Array, Array]:
        """None beyond the bounds. Repeating those here would slow each step of a fit."""
        return np.empty((0, 2)), np.empty(0)

    def starting_values(self, std_resid: Any) -> Array:
        """The tail of a plain fit of the residuals, kept off the bounds, and no skew."""
        try:
            # A start need not be a good fit, and the caller could not follow a warning's advice.
            with warnings.catch_warnings(action="ignore"):
                plain = fit(np.asarray(std_resid), nan_policy="omit").dist
        except ValueError:
            return np.array([1.8, 0.0])
        tail = min(max(plain.alpha, 1.2), 1.95)
        # How many times too large the volatility is. It is left for the next `loglikelihood` to
        # judge, which sees the unit of the data.
        self._excess = _noise(tail, 0.0).scale / plain.scale
        return np.array([tail, 0.0])

    def loglikelihood(
        self, parameters: Any, resids: Any, sigma2: Any, individual: bool = False
    ) -> Values:
        """The log-likelihood of residuals whose mean absolute value is the root of `sigma2`."""
        if excess := vars(self).pop("_excess", 0.0):
            _doubt_the_start(excess, np.asarray(resids, float))
        tail, skew = map(float, parameters)
        # Numerical derivatives step past the bounds, and a failed search may propose NaN.
        tail, skew = min(max(tail, 1 + 1e-6), 2.0), min(max(skew, -1.0), 1.0)
        volatility = np.sqrt(np.asarray(sigma2, float))
        if math.isnan(tail + skew):
            terms = volatility * np.nan
        else:
            terms = _noise(tail, skew).logpdf(np.asarray(resids, float) / volatility)
            terms -= np.log(volatility)
        return terms if individual else float(np.sum(terms))

    def simulate(self, parameters: Any) -> Callable[[Any], Array]:
        """A function that draws noise of a given size."""
        self.law(parameters)
        self._parameters = np.array(parameters, float)
        return self._simulator

    def cdf(self, resids: Any, parameters: Any = None) -> Values:
        """The distribution function of the noise."""
        return self.law(parameters).cdf(resids)

    def ppf(self, pits: Any, parameters: Any = None) -> Values:
        """The quantiles of the noise."""
        return self.law(parameters).ppf(pits)

    def moment(self, n: int, parameters: Any = None) -> float:
        """The moment of order n. From the second on it is infinite or NaN, unless tail is 2."""
        return self.partial_moment(n, math.inf, parameters)

    def partial_moment(self, n: int, z: float = 0.0, parameters: Any = None) -> float:
        """The integral of x**n times the density, up to z; infinite or NaN where it diverges."""
        law, n = self.law(parameters), operator.index(n)
        z = checks.number("z", z, checks.NOT_NAN)
        if n < 0:
            return math.nan
        if (mass := law.cdf(z)) == 0 or n == 0:
            return float(mass)
        if n == 1:
            return 0.0 if z == math.inf else float(mass * law.truncate(b=z).mean())
        if law.alpha == 2:
            deviation = math.sqrt(law.var())
            # Some releases of arch take no infinity, and this is as good.
            return deviation**n * float(Normal().partial_moment(n, min(z / deviation, 40.0)))
        below = (-1.0) ** n * math.inf if law.beta < 1 else 0.0
        above = math.inf if law.beta > -1 and z == math.inf else 0.0
        if below or above:
            return below + above
        # Only a light tail is left.
        pieces = (-math.inf, min(z, 0.0)), (0.0, max(z, 0.0))
        return float(sum(integrate.quad(lambda x: x**n * law.pdf(x), *ends)[0] for ends in pieces))

    def _simulator(self, size: Size) -> Array:
        draws: Array = self.law(self._parameters).rvs(size, rng=self._generator)
        return draws


def _noise(tail: float, skew: float) -> Stable:
    return Stable(tail, skew, scale=1 / Stable(tail, skew)._property("deviation"), param=1)


def _doubt_the_start(excess: float, resids: Array) -> None:
    deviation = np.median(np.abs(resids - np.median(resids)))
    if excess > max(_SAFE_EXCESS, _SAFE_EXCESS_PER_UNIT * deviation):
        warn_caller(
            f"arch starts from a volatility {excess:.0f} times that of most of the data, as "
            "outliers dominate their variance, and may stop far below the maximum while it reports "
            "success. Divide the data by their median absolute deviation, set rescale=False, and "
            "take starting_values from a fit with the outliers clipped."
        )


def _weigh_leverage_by_half(models: Any) -> None:
    """From release 9, an asymmetric model's forecast takes the share of a shock that is negative
    to be E[z^2; z < 0], and fails if that is infinite. Of the absolute value, which is what this
    noise standardises, the share is a half. A distribution has no way to say so but by a false
    `partial_moment`, so the model's method is wrapped. Other distributions get what they did."""
    theirs = models._analytic_asym_weight

    @functools.wraps(theirs)
    def weight(model: Any, *args: Any, **kwargs: Any) -> Any:
        stable = isinstance(model.distribution, StableNoise)
        return 0.5 if stable else theirs(model, *args, **kwargs)

    models._analytic_asym_weight = weight


if hasattr(ARCHModel, "_analytic_asym_weight"):
    _weigh_leverage_by_half(ARCHModel)
