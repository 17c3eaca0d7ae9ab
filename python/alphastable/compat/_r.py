"""The functions of the R package alphastable, with its argument names and order.

R's `sigma` is `scale`, `mu` is `loc`, and `Sigma` is twice `Elliptical.dispersion`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from alphastable import (
    Elliptical,
    Mixture,
    Spectral,
    Stable,
    fit,
    fit_elliptical,
    fit_mixture,
    fit_spectral,
)
from alphastable._base import checks, samples
from alphastable._base.types import Array, ArrayLike, Seed, Values

_ATTRIBUTES = {"alpha": "alpha", "beta": "beta", "sigma": "scale", "mu": "loc"}

_Result = TypeVar("_Result")


def _data_also(keyword: str) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Accept the first argument by the keyword of R's code, beside that of the paper."""

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        name = function.__code__.co_varnames[0]

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> _Result:
            if keyword in kwargs:
                if args or name in kwargs:
                    raise TypeError(f"the data are given twice: {keyword} is R's name for {name}")
                kwargs[name] = kwargs.pop(keyword)
            return function(*args, **kwargs)

        return call

    return decorate


def urstab(
    n: int, alpha: float, beta: float, sigma: float, mu: float, param: int, *, rng: Seed = None
) -> Values:
    """`n` draws from a stable law in the form S0 (`param=0`) or S1 (`param=1`).

    Examples:
        >>> urstab(3, 1.5, 0.5, 1, 0, 0, rng=0).round(3)
        array([-0.572,  6.837, -1.156])
    """
    return _law(alpha, beta, sigma, mu, param).rvs(_draws(n), rng=rng)


def urstab_trunc(
    n: int,
    alpha: float,
    beta: float,
    sigma: float,
    mu: float,
    a: float,
    b: float,
    param: int,
    *,
    rng: Seed = None,
) -> Values:
    """`n` draws from a stable law truncated to the interval from `a` to `b`.

    Examples:
        >>> urstab_trunc(3, 1.5, 0.5, 1, 0, 2, 5, 0, rng=0).round(3)
        array([2.216, 3.809, 4.755])
    """
    return _law(alpha, beta, sigma, mu, param).truncate(a, b).rvs(_draws(n), rng=rng)


def mrstab_elliptical(
    n: int, alpha: float, Sigma: ArrayLike, Mu: ArrayLike, *, rng: Seed = None
) -> Array:
    """`n` draws, a row each, from an elliptical law. At alpha = 2, `Sigma` is the covariance.

    Examples:
        >>> mrstab_elliptical(100, 1.5, [[1, 0.5], [0.5, 1]], [0, 0]).shape
        (100, 2)
    """
    return _elliptical(alpha, Sigma, Mu).rvs(_draws(n), rng=rng)


def mrstab(
    n: int, m: int, alpha: float, Gamma: ArrayLike, Mu: ArrayLike, *, rng: Seed = None
) -> Array:
    """`n` draws, a row each, from the law with masses `Gamma` at `m` even angles from (1, 0).

    Examples:
        >>> mrstab(100, 4, 1.5, [0.1, 0.5, 0.5, 0.1], [0, 0]).shape
        (100, 2)
    """
    masses = _entries("Gamma", Gamma, "m", _whole(m), checks.NON_NEGATIVE)
    return Spectral(alpha, masses, loc=checks.vector("Mu", Mu, 2)).rvs(_draws(n), rng=rng)


@_data_also("x")
def udstab(y: ArrayLike, alpha: float, beta: float, sigma: float, mu: float, param: int) -> Values:
    """The density of a stable law at `y`.

    Examples:
        >>> udstab([0, 1], 1.5, 0.5, 1, 0, 0).round(4)
        array([0.2843, 0.1986])
    """
    return _law(alpha, beta, sigma, mu, param).pdf(y)


@_data_also("x")
def upstab(y: ArrayLike, alpha: float, beta: float, sigma: float, mu: float, param: int) -> Values:
    """The distribution function of a stable law at `y`.

    Examples:
        >>> upstab([0, 1], 1.5, 0.5, 1, 0, 0).round(4)
        array([0.4622, 0.7121])
    """
    return _law(alpha, beta, sigma, mu, param).cdf(y)


@_data_also("x")
def mdstab_elliptical(z: ArrayLike, alpha: float, Sigma: ArrayLike, Mu: ArrayLike) -> Values:
    """The density of an elliptical law at the point `z`, or at each of its rows.

    Examples:
        >>> mdstab_elliptical([[0, 0], [1, 1]], 1.5, [[1, 0.5], [0.5, 1]], [0, 0]).round(4)
        array([0.2188, 0.0795])
    """
    return _elliptical(alpha, Sigma, Mu).pdf(z)


@_data_also("yy")
def ufitstab_sym(y: ArrayLike, alpha0: float, sigma0: float, mu0: float) -> dict[str, float]:
    """Fit a symmetric law by EM from the given start. The keys are alpha, sigma and mu.

    Examples:
        >>> print(f"{ufitstab_sym(datasets.guinea_pigs(), 1.2, 50, 150)['alpha']:.2f}")
        1.60
    """
    result = fit(_sample(y), method="em", beta=0, start=_start(alpha0, 0, sigma0, mu0))
    return _estimates(result.dist, "alpha", "sigma", "mu")


def ufitstab_cauchy(
    y: ArrayLike, beta0: float, sigma0: float, mu0: float, param: int
) -> dict[str, float]:
    """Fit a law with alpha = 1 by EM from the given start. The keys are beta, sigma and mu.

    Examples:
        >>> y = urstab(5000, 1, 0.5, 2, 0, 0, rng=0)
        >>> print("{beta:.1f} {sigma:.1f}".format(**ufitstab_cauchy(y, 0, 1, 0, 0)))
        0.5 2.0
    """
    result = fit(
        _sample(y), method="em", alpha=1, param=param, start=_start(1, beta0, sigma0, mu0, param)
    )
    return _estimates(result.dist, "beta", "sigma", "mu")


def ufitstab_skew(
    y: ArrayLike, alpha0: float, beta0: float, sigma0: float, mu0: float, param: int
) -> dict[str, float]:
    """Fit a stable law by EM from the given start. The keys are alpha, beta, sigma and mu.

    Examples:
        >>> y = urstab(2000, 1.5, 0.5, 2, 0, 0, rng=0)
        >>> print("{alpha:.1f} {beta:.1f}".format(**ufitstab_skew(y, 1.2, 0, 1, 0, 0)))
        1.5 0.5
    """
    result = fit(
        _sample(y), method="em", param=param, start=_start(alpha0, beta0, sigma0, mu0, param)
    )
    return _estimates(result.dist, "alpha", "beta", "sigma", "mu")


@_data_also("x")
def ufitstab_ustat(y: ArrayLike) -> dict[str, float]:
    """Fit a symmetric law centred on 0 by U-statistics. The keys are alpha and sigma.

    Examples:
        >>> y = urstab(2000, 1.5, 0, 2, 0, 0, rng=0)
        >>> print("{alpha:.1f} {sigma:.1f}".format(**ufitstab_ustat(y)))
        1.5 2.0
    """
    return _estimates(fit(_sample(y), method="ustat").dist, "alpha", "sigma")


@_data_also("yy")
def ufitstab_sym_mix(
    y: ArrayLike, k: int, omega0: ArrayLike, alpha0: ArrayLike, sigma0: ArrayLike, mu0: ArrayLike
) -> dict[str, Any]:
    """Fit a mixture of `k` symmetric laws by EM from the given start.

    The keys are omega, alpha, sigma and mu, with an entry for each component, and cluster, the
    likeliest component of each observation, counted from 1.

    Examples:
        >>> start = [0.1, 0.9], [1.5, 1.5], [1, 1], [10, 21]
        >>> ufitstab_sym_mix(datasets.galaxy(), 2, *start)["mu"].round().tolist()
        [10.0, 21.0]
    """
    k = _whole(k)
    alphas = _entries("alpha0", alpha0, "k", k)
    start = _mixture_start(k, omega0, alphas, np.zeros(k), sigma0, mu0)
    return _mixture_estimates(fit_mixture(y, k, family="symmetric", start=start), "alpha")


def ufitstab_cauchy_mix(
    y: ArrayLike, k: int, omega0: ArrayLike, beta0: ArrayLike, sigma0: ArrayLike, mu0: ArrayLike
) -> dict[str, Any]:
    """Fit a mixture of `k` laws with alpha = 1, in S0, by EM from the given start.

    The keys are omega, beta, sigma and mu, with an entry for each component, and cluster, the
    likeliest component of each observation, counted from 1.

    Examples:
        >>> start = [0.1, 0.9], [0, 0], [1, 1], [10, 21]
        >>> ufitstab_cauchy_mix(datasets.galaxy(), 2, *start)["cluster"][:9].tolist()
        [1, 1, 1, 1, 1, 1, 1, 2, 2]
    """
    k = _whole(k)
    betas = _entries("beta0", beta0, "k", k)
    start = _mixture_start(k, omega0, np.ones(k), betas, sigma0, mu0)
    return _mixture_estimates(fit_mixture(y, k, family="cauchy", start=start), "beta")


@_data_also("yy")
def mfitstab_elliptical(
    z: ArrayLike, alpha0: float, Sigma0: ArrayLike, Mu0: ArrayLike
) -> dict[str, Any]:
    """Fit an elliptical law to the rows of `z` by EM. The keys are alpha, Sigma and Mu.

    Examples:
        >>> z = mrstab_elliptical(10_000, 1.5, [[1, 0.5], [0.5, 1]], [0, 0], rng=0)
        >>> mfitstab_elliptical(z, 1.2, [[1, 0], [0, 1]], [0, 0])["Sigma"].round(1).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
    """
    law = fit_elliptical(z, start=_elliptical(alpha0, Sigma0, Mu0)).dist
    return {"alpha": law.alpha, "Sigma": 2 * law.dispersion, "Mu": law.loc.copy()}


@_data_also("u")
def mfitstab_ustat(x: ArrayLike, m: int, method: int) -> dict[str, Any]:
    """Fit `m` masses at even angles to the rows of `x`. The keys are alpha and mass.

    Alpha comes from all pairs of rows (`method=1`) or from disjoint pairs (`method=2`).

    Examples:
        >>> x = mrstab(5000, 4, 1.3, [0.1, 0.5, 0.3, 0.1], [0, 0], rng=0)
        >>> mfitstab_ustat(x, 4, 1)["mass"].round(1).tolist()
        [0.1, 0.5, 0.3, 0.1]
    """
    all_pairs = checks.count("method", _whole(method), most=2) == 1
    law = fit_spectral(x, _whole(m), method="ustat" if all_pairs else "pairs").dist
    return {"alpha": law.alpha, "mass": law.masses.copy()}


def _whole(count: Any) -> Any:
    """R's counts are floats, as in `n=1e3`."""
    is_whole = isinstance(count, float | np.floating) and float(count).is_integer()
    return int(count) if is_whole else count


def _sample(y: ArrayLike) -> Array:
    """The data, refused here if some are missing: `fit` would advise an option that R lacks."""
    values = samples.one_series(y)
    samples.require_usable("y", values, None)
    return values


def _draws(n: int) -> int:
    return checks.count("n", _whole(n), least=0, most=math.inf)


def _law(
    alpha: float, beta: float, sigma: float, mu: float, param: int, suffix: str = ""
) -> Stable:
    """The law, with any error naming R's argument: a parameter's name followed by `suffix`."""
    for (name, attribute), value in zip(_ATTRIBUTES.items(), (alpha, beta, sigma, mu), strict=True):
        checks.array(name + suffix, value, checks.PARAMETERS[attribute])
    return Stable(alpha, beta, loc=mu, scale=sigma, param=param)


def _start(alpha0: float, beta0: float, sigma0: float, mu0: float, param: int = 0) -> Stable:
    return _law(alpha0, beta0, sigma0, mu0, param, suffix="0")


def _elliptical(alpha: float, Sigma: ArrayLike, Mu: ArrayLike) -> Elliptical:
    return Elliptical(alpha, checks.real("Sigma", Sigma) / 2, Mu)


def _entries(
    name: str,
    value: ArrayLike,
    count_name: str,
    count: int,
    domain: checks.Domain = checks.FINITE,
) -> Array:
    """`value` as exactly `count` numbers: unlike R, this recycles no short vector."""
    entries = np.atleast_1d(checks.real(name, value))
    if entries.shape != (checks.count(count_name, count),):
        raise ValueError(f"{name} must have {count_name} = {count} entries, got {entries.size}")
    return checks.array(name, entries, domain)


def _mixture_start(
    k: int, omega0: ArrayLike, alphas: Array, betas: Array, sigma0: ArrayLike, mu0: ArrayLike
) -> Mixture:
    scales, locs = _entries("sigma0", sigma0, "k", k), _entries("mu0", mu0, "k", k)
    weights = _entries("omega0", omega0, "k", k, checks.UNIT)
    # A start such as (0.33, 0.33, 0.33) is only a guess, and need not sum to 1.
    total = checks.number("the sum of omega0", weights.sum(), checks.POSITIVE)
    return Mixture(map(_start, alphas, betas, scales, locs), weights / total)


def _estimates(law: Any, *keys: str) -> dict[str, float]:
    return {key: getattr(law, _ATTRIBUTES[key]) for key in keys}


def _mixture_estimates(result: Any, shape: str) -> dict[str, Any]:
    laws = result.dist.components
    by_component = {
        key: np.array([getattr(law, _ATTRIBUTES[key]) for law in laws])
        for key in (shape, "sigma", "mu")
    }
    return {"omega": result.dist.weights.copy(), **by_component, "cluster": result.labels + 1}
