"""Time series in discrete steps: ARMA and GARCH models, with noise of any family."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random, samples, times
from alphastable._base.arrays import BLOCK, allocate, flat
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Size
from alphastable._base.value import Value
from alphastable._laws.parameters import Parameters
from alphastable._laws.stable import Stable

POWER = checks.Domain("in [0.1, 10]", lambda x: (x >= 0.1) & (x <= 10))

# A path is stationary once its start has shrunk by this factor: in the mean, and in the volatility.
_FORGOTTEN = 1e-6, 1e-3
_LONGEST_BURN_IN = 10**6
# So many quantiles of the noise give the growth of a GARCH(1, 1) to better than `_NO_GROWTH`.
_QUANTILES = 1 << 15
_NO_GROWTH = 1e-4
# The core advances so many paths together.
_LANES = 8
_NO_PAST = np.empty(0)


class TimeSeries(Value, saved=False):
    """What ARMA and GARCH models share: a noise, and the recursion of the centres."""

    __slots__ = ("_ar", "_ma", "_mu", "_noise")

    def __init__(self, noise: Any, ar: ArrayLike, ma: ArrayLike, mu: float) -> None:
        if not isinstance(noise, Parameters):
            raise TypeError(f"noise must be a Stable or a Tempered, got {reprlib.repr(noise)}")
        noise._single("noise")
        self._noise, self._mu = noise, checks.number("mu", mu, checks.FINITE)
        self._ar, self._ma = _terms("ar", ar), _terms("ma", ma)
        if not _native.series_is_causal(self._ar.tolist()):
            raise ValueError(
                f"ar={self._ar.tolist()} is explosive or has a unit root, so the series is not "
                "stationary: every root of 1 - sum(ar[i] x^i) must lie outside the unit circle"
            )

    @property
    def noise(self) -> Any:
        """The law of each error, in a GARCH model over its volatility."""
        return self._noise

    @property
    def mu(self) -> float:
        """The centre of the series. It is the mean only if the noise has a mean of 0."""
        return self._mu

    @property
    def ar(self) -> Array:
        """The coefficients of earlier values less `mu`, from the latest back."""
        return self._ar

    @property
    def ma(self) -> Array:
        """The coefficients of earlier errors, likewise."""
        return self._ma

    def predict(self, y: ArrayLike) -> Any:
        """The law of each `y[t]` given `y[:t]`, as one law with array parameters.

        `y` is any series, oldest first: the one that was fitted, that and later values, or
        another. Before its first value, `y - mu` and the errors are 0.
        """
        given, rows, _ = times.labelled(y)
        values = flat(samples.one_series(given))
        samples.require_usable("y", values, None)
        times.in_order("y", rows)
        return self._laws(values)._labelled(labels.axes(given)[-1:])

    def paths(
        self, steps: int, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None
    ) -> Array:
        """Independent paths from the stationary state, which a burn-in reaches.

        Args:
            steps: The number of values in a path.
            size: The number of paths, or their shape. None gives one path.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
            out: A contiguous float64 or float32 array to fill and return. It sets the size.

        Returns:
            An array of shape `(size, steps)`.
        """

        def write(draws: Array) -> None:
            self._finite(self._stationary_paths(rng, draws))

        return buffers.drawn(write, size, out, (checks.count("steps", steps),))

    def _stationary_paths(self, rng: Seed, out: Array) -> Array:
        return self._write(_NO_PAST, rng, self._burn_in(), out)

    def _burn_in(self) -> int:
        """The steps in which the centres forget their start."""
        root = np.abs(np.roots([1, *-self._ar])).max(initial=0)
        # A stable sum's scale to the power alpha is the sum of those of its terms.
        decay = -math.log(max(root, 1e-300)) * min(1.0, self.noise.alpha)
        if decay * _LONGEST_BURN_IN < (needed := -math.log(_FORGOTTEN[0])):
            raise ValueError(
                f"ar={self._ar.tolist()} is too near a unit root for a path to reach the "
                "stationary state; the simulate method of a fit continues its series"
            )
        return self._ma.size + self._ar.size * (
            1 + math.ceil(needed / decay / (self._ar.size or 1))
        )

    def _mean(self) -> tuple[float, list[float], list[float]]:
        return self._mu, self._ar.tolist(), self._ma.tolist()

    def _volatility(self, y: Array) -> Any:
        """As the core takes it, for this series."""
        return None

    def _filtered(self, y: Array) -> Array:
        """The centres of the values, and the factors of their noise."""
        if not _native.series_is_causal((-self._ma).tolist()):
            raise ValueError(
                f"ma={self._ma.tolist()} is not invertible, so the values do not tell the errors: "
                "every root of 1 + sum(ma[j] x^j) must lie outside the unit circle"
            )
        out = allocate((2, y.size))
        _native.series_filter(self._mean(), self._volatility(y), flat(y), out.reshape(-1))
        return self._finite(out)

    def _laws(self, y: Array, first: int = 0) -> Any:
        """Those of the values from `first` on."""
        centres, factors = self._filtered(y)[:, first:]
        return self._noise * factors + centres

    def _next(self, y: Array) -> Any:
        centre, factor = self._filtered(np.append(y, self._mu))[:, -1].tolist()
        return self._noise * factor + centre

    def _continued(self, past: Array, steps: int, size: Size, rng: Seed) -> Array:
        steps, shape = checks.count("steps", steps), checks.size(size)
        return self._write(past, rng, 0, allocate((*shape, steps)))

    def _write(self, past: Array, rng: Seed, skip: int, out: Array) -> Array:
        """Paths that follow `past` and `skip` further values. They may have overflowed."""
        source, steps = random.generator(rng), out.shape[-1]
        rows, model = out.reshape(-1, steps), (self._mean(), self._volatility(past), flat(past))
        count = _LANES * max(1, BLOCK // (_LANES * (skip + steps)))
        for first in range(0, len(rows), count):
            part = rows[first : first + count]
            noise = self._noise.rvs(len(part) * (skip + steps), rng=source)
            _native.series_paths(*model, noise, skip, steps, part.reshape(-1))
        return out

    def _finite(self, values: Array) -> Array:
        if not np.isfinite(values).all():
            raise ValueError("the series has grown beyond the largest float")
        return values


class Arma(TimeSeries):
    """The series `y[t] = mu + sum(ar[i] (y[t-i] - mu)) + e[t] + sum(ma[j] e[t-j])`.

    Args:
        noise: The law of each `e[t]`: a `Stable` or a `Tempered`, with scalar parameters.
        ar: Up to 30 coefficients, from lag 1 on. They must make the series stationary.
        ma: Likewise. `predict` needs them to be invertible.
        mu: The centre.

    Examples:
        >>> model = Arma(Stable(1.5), ar=[0.5], mu=10)
        >>> model.paths(250, 100, rng=0).shape
        (100, 250)
        >>> model.predict([14, 8, 10]).median()
        array([10., 12.,  9.])
    """

    __slots__ = ()

    def __init__(self, noise: Any, ar: ArrayLike = (), ma: ArrayLike = (), mu: float = 0) -> None:
        super().__init__(noise, ar, ma, mu)

    def _ahead(self, y: Array, horizon: int, total: bool) -> Stable:
        """With stable noise, the law of the value so many steps after `y`, or of the sum to it."""
        (mu, ar, ma), impulse, (centres, weights) = (
            self._mean(),
            allocate((horizon,)),
            allocate((2, horizon)),
        )
        impulse[:] = 0
        _native.series_paths((mu, ar, ma), None, flat(y), impulse, 0, horizon, centres)
        impulse[0] = 1
        _native.series_paths((0.0, ar, ma), None, _NO_PAST, impulse, 0, horizon, weights)
        sum_ = _native.stable_combination(self._noise._law, weights.cumsum() if total else weights)
        if sum_ is None:
            raise ValueError("the scale of the forecast does not fit in a float")
        alpha, beta, loc, scale = sum_
        return Stable(alpha, beta, loc=loc + (centres.sum() if total else centres[-1]), scale=scale)

    def _state(self) -> dict[str, Any]:
        return {"noise": self._noise, "ar": self._ar, "ma": self._ma, "mu": self._mu}


class Garch(TimeSeries):
    """An ARMA series whose errors are `e[t] = s[t] z[t]`, for independent `z[t]` and

    `s[t]^power = omega + sum((arch[i] + leverage[i] (e[t-i] < 0)) |e[t-i]|^power)
    + sum(garch[j] s[t-j]^power)`.

    Args:
        noise: The law of each `z[t]`: a `Stable` or a `Tempered`, with scalar parameters. That of
            `fit_garch` has the scale `1 / sqrt(2)`, which at alpha = 2 is the standard normal law.
        omega: A positive number.
        arch: Up to 30 coefficients, from lag 1 on. None is negative.
        garch: Likewise, and their sum is below 1.
        leverage: What a negative error adds to each of `arch`. No such sum is negative.
        power: From 0.1 to 10. 2 gives the classical GARCH model, and 1 the threshold one.
        mu: The centre.
        ar: As in `Arma`.
        ma: As in `Arma`.
        backcast: `|e|^power` and `s^power` before the first value. A fitted model has that of its
            fit. By default, `predict` takes a weighted mean of the first 75 values of
            `|y - median(y)|^power`, so that its earliest laws know a little of later values.

    Examples:
        >>> model = Garch(Stable(1.9, scale=0.5**0.5), omega=0.1, arch=0.1, garch=0.8, backcast=1)
        >>> model.is_stationary, model.paths(250, 100, rng=0).shape
        (True, (100, 250))
        >>> model.predict([1, -11, 0]).ppf(0.01).round(2)
        array([-2.59, -2.59, -5.19])
    """

    __slots__ = ("_arch", "_backcast", "_garch", "_leverage", "_omega", "_power")

    def __init__(
        self,
        noise: Any,
        omega: float,
        arch: ArrayLike,
        garch: ArrayLike,
        leverage: ArrayLike = (),
        power: float = 1,
        mu: float = 0,
        ar: ArrayLike = (),
        ma: ArrayLike = (),
        backcast: float | None = None,
    ) -> None:
        super().__init__(noise, ar, ma, mu)
        self._omega = checks.number("omega", omega, checks.POSITIVE)
        self._arch = _terms("arch", arch, checks.NON_NEGATIVE)
        self._garch = _terms("garch", garch, checks.NON_NEGATIVE)
        self._leverage = _terms("leverage", leverage)
        self._power = checks.number("power", power, POWER)
        self._backcast = checked_backcast(backcast)
        rises = [*self._arch.tolist(), *[0.0] * self._leverage.size]
        if (
            least := min(map(sum, zip(rises, self._leverage.tolist(), strict=False)), default=0)
        ) < 0:
            raise ValueError(f"arch + leverage must not be negative at any lag, got {least}")
        if (memory := sum(self._garch.tolist())) >= 1:
            raise ValueError(
                f"the sum of garch must be below 1, got {memory}: the volatility would be explosive"
            )

    @property
    def omega(self) -> float:
        """The constant in `s^power`."""
        return self._omega

    @property
    def arch(self) -> Array:
        """The coefficients of earlier values of `|e|^power`, from the latest back."""
        return self._arch

    @property
    def leverage(self) -> Array:
        """What a negative error adds to each of those."""
        return self._leverage

    @property
    def garch(self) -> Array:
        """The coefficients of earlier values of `s^power`."""
        return self._garch

    @property
    def power(self) -> float:
        """The power of the errors and the volatility in which the recursion is linear."""
        return self._power

    @property
    def backcast(self) -> float | None:
        """`|e|^power` and `s^power` before the first value; None if each series sets it."""
        return self._backcast

    @property
    def growth(self) -> float:
        """The mean change in a step of the log of a large `s^power`: the top Lyapunov exponent.

        With one lag it is `E log(garch + (arch + leverage (z < 0)) |z|^power)`, to about 1e-4.
        With more it is simulated, from a fixed seed, to about 1e-3.
        """
        return _native.series_growth(self._recursion(1.0), _spread_draws(self._noise))

    @property
    def is_stationary(self) -> bool:
        """Whether the series is strictly stationary, which it is if `growth` is negative."""
        return self.growth < 0

    def _stationary_paths(self, rng: Seed, out: Array) -> Array:
        if (growth := self.growth) > -_NO_GROWTH:
            verdict = "is explosive" if growth > _NO_GROWTH else "is too nearly explosive"
            raise ValueError(
                f"the volatility {verdict}, so paths have no stationary state to start from: its "
                f"growth is {growth:.3g}, and must be below {-_NO_GROWTH}; the simulate method of "
                "a fit continues its series"
            )
        lags = max(self._arch.size, self._leverage.size, self._garch.size)
        skip = self._burn_in() + lags + math.ceil(math.log(_FORGOTTEN[1]) / growth)
        # Where the recursion would rest, were its factor always the typical one.
        typical = Garch(**self._state() | {"backcast": self._omega / -math.expm1(growth)})
        return typical._write(_NO_PAST, rng, skip, out)

    def _volatility(self, y: Array) -> Any:
        given = self._backcast
        return self._recursion(_native.series_backcast(y, self._power) if given is None else given)

    def _recursion(self, backcast: float) -> Any:
        terms = (own.tolist() for own in (self._arch, self._leverage, self._garch))
        return self._omega, *terms, self._power, backcast

    def _state(self) -> dict[str, Any]:
        names = "noise", "omega", "arch", "garch", "leverage", "power", "mu", "ar", "ma", "backcast"
        return {name: getattr(self, name) for name in names}


def checked_backcast(value: Any) -> float | None:
    return None if value is None else checks.number("backcast", value, checks.NON_NEGATIVE)


def _terms(
    name: str, given: ArrayLike | Sequence[float], domain: checks.Domain = checks.FINITE
) -> Array:
    terms = checks.array(name, given, domain)
    if terms.ndim > 1 or terms.size > _native.MOST_LAGS:
        raise ValueError(
            f"{name} must be a list of at most {_native.MOST_LAGS} numbers, got shape {terms.shape}"
        )
    return terms.reshape(-1)


@lru_cache(maxsize=4)
def _spread_draws(noise: Any) -> Array:
    """Evenly spaced quantiles, in an order that is as good as random."""
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    draws: Array = np.random.default_rng(0).permutation(noise.ppf(levels))
    return draws
