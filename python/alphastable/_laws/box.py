"""The probability of a box under an elliptical law.

Given its mixing variable P, X = sqrt(2 P) L N is normal, and Genz's separation of variables
turns the box into a smooth integral over the unit cube. P takes the cube's first coordinate.
"""

from __future__ import annotations

import math
import warnings

import numpy as np

from alphastable._base.arrays import BLOCK
from alphastable._base.types import Array
from alphastable._base.warnings import ConvergenceWarning
from alphastable._laws.stable import Stable

_REPLICATES = 10
# The 99.5% point of Student's t with _REPLICATES - 1 degrees of freedom.
_CONFIDENCE = 3.25
_FIRST_POINTS = 1 << 10
# Coordinates evaluated in each replicate before giving up: a few seconds in all.
_MAX_WORK = 1 << 23
# Keeps products with infinite bounds, and normal quantiles, clear of NaN.
_TINY = 1e-300
_BELOW_ONE = 1 - 2**-53


def probability(
    alpha: float,
    dispersion: Array,
    lower: Array,
    upper: Array,
    tol: float,
    rng: np.random.Generator,
) -> float:
    """P(lower <= X <= upper) for a law centred at zero."""
    if np.any(lower == upper):
        return 0.0
    scales = np.sqrt(dispersion.diagonal())
    lower, upper = lower / scales, upper / scales
    # Reflected into the lower half, a narrow interval in a tail keeps its digits.
    low, high = np.where(lower > 0, (-upper, -lower), (lower, upper))
    marginals = Stable(alpha).cdf(high) - Stable(alpha).cdf(low)
    # Taking the narrowest coordinates first lowers the variance. Free ones integrate to 1.
    order = [i for i in np.argsort(marginals, kind="stable") if marginals[i] < 1]
    if len(order) <= 1:
        return max(0.0, float(marginals.min()))
    correlation = (dispersion / scales / scales[:, None])[np.ix_(order, order)]
    cholesky = np.linalg.cholesky(correlation)
    estimate, error = _integrate(alpha, cholesky, lower[order], upper[order], tol, rng)
    if error > tol:
        message = f"box_probability reached an error of {error:.2g}, short of tol={tol:.2g}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return estimate


def _integrate(
    alpha: float, cholesky: Array, lower: Array, upper: Array, tol: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The estimate and its error, doubling the points until the replicates agree."""
    from scipy.stats import qmc

    d = len(lower)
    engines = [qmc.Sobol(d, seed=rng.integers(2**63)) for _ in range(_REPLICATES)]
    # Sobol points are balanced only in powers of two.
    largest_batch = 1 << (BLOCK // d).bit_length() - 1
    sums, weights = np.zeros((2, _REPLICATES))
    done, wanted = 0, _FIRST_POINTS
    while True:
        batch = min(wanted - done, largest_batch)
        for i, engine in enumerate(engines):
            cube = engine.random(batch).T
            radius, weight = _mixing(alpha, cube[0])
            sums[i] += np.sum(weight * _normal_box(cholesky, lower, upper, radius, cube[1:]))
            weights[i] += np.sum(weight)
        done += batch
        if done == wanted:
            estimates = sums / weights
            error = _CONFIDENCE * float(estimates.std(ddof=1)) / math.sqrt(_REPLICATES)
            if error <= tol or 2 * done * d > _MAX_WORK:
                return float(estimates.mean()), error
            wanted *= 2


def _mixing(alpha: float, u: Array) -> tuple[Array, Array]:
    """Values of sqrt(2 P) for uniform `u`, and their weights."""
    if alpha == 2:
        return np.full_like(u, math.sqrt(2)), np.ones_like(u)
    # E exp(-s P) = exp(-s^(alpha/2)); the sine is cos(pi alpha / 4), kept accurate near 2.
    scale = math.sin(math.pi * (2 - alpha) / 4) ** (2 / alpha)
    # This substitution crowds the points into both tails, which alone reach far or tiny boxes.
    p = Stable(alpha / 2, 1.0, scale=scale, param=1).ppf(np.minimum(u * u * (3 - 2 * u), 1))
    return np.sqrt(2 * np.clip(p, _TINY, 1 / _TINY)), u * (1 - u)


def _normal_box(cholesky: Array, lower: Array, upper: Array, radius: Array, cube: Array) -> Array:
    """Genz's integrand for the box [lower, upper] / radius, at each column of `cube`."""
    from scipy.special import ndtr, ndtri

    product = np.ones_like(radius)
    normals = np.empty(cube.shape)
    for i, row in enumerate(cholesky):
        mean = row[:i] @ normals[:i]
        below, above = (ndtr((end[i] / radius - mean) / row[i]) for end in (lower, upper))
        product *= above - below
        if i < len(cube):
            normals[i] = ndtri(np.clip(below + cube[i] * (above - below), _TINY, _BELOW_ONE))
    return product
