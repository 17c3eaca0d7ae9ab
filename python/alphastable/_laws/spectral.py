"""The multivariate stable law with a discrete spectral measure."""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random
from alphastable._base.arrays import blocks, read_only, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Size, Values
from alphastable._base.warnings import ConvergenceWarning
from alphastable._laws.maps import Mappable, require_independent
from alphastable._laws.multivariate import (
    characteristic_function,
    over_rows,
    projections,
)
from alphastable._laws.stable import Stable
from alphastable._laws.univariate import Scaling

# A density whose relative error may be larger than this comes with a warning.
_STATED_ERROR = 1e-6


class Spectral(Mappable):
    """The law of `loc + sum(directions[j] * Y[j])`, for independent, totally skewed `Y[j]`.

    `Y[j]` is `Stable(alpha, 1, scale=masses[j] ** (1 / alpha), param=1)`.

    Args:
        alpha: The tail index, in (0, 2].
        masses: m numbers, none negative and not all zero.
        directions: An array of shape (m, d), usually of unit vectors, and used as given. By
            default, m evenly spaced angles in the plane, from (1, 0).
        loc: The shift, in S1: d numbers, or one for every coordinate.
        names: Names for the coordinates; by default the labels of the other arguments.
            A Series or a table that carries them is matched by name, in any order.

    It takes the same affine maps as `Elliptical`.

    Examples:
        >>> law = Spectral(1.5, [0.75, 0.5, 0.25, 0.5])
        >>> law.rvs(1000, rng=0).shape
        (1000, 2)
        >>> print(law.project([1, 0]).beta)
        0.5
        >>> law.logpdf([[0, 0], [5, 5]]).round(1)
        array([-2.6, -9.7])
    """

    __slots__ = ("_alpha", "_directions", "_masses")

    def __init__(
        self,
        alpha: float,
        masses: ArrayLike,
        directions: ArrayLike | None = None,
        loc: ArrayLike = 0.0,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        self._alpha = checks.parameter("alpha", alpha)
        self._masses = checks.array("masses", masses, checks.NON_NEGATIVE)
        if self._masses.ndim != 1 or not self._masses.any():
            raise ValueError(f"masses must be a list with a positive entry, got {self._masses}")
        atoms = checked_directions(directions, self._masses.size)
        d = atoms.shape[1]
        self._names = checks.names("names", names, d) or labels.names_of(directions, loc, d=d)
        wanted = (self._names, *labels.axes(masses))
        atoms = labels.aligned("directions", atoms, labels.axes(directions), wanted)
        self._directions = read_only(atoms)
        self._loc = checks.vector("loc", loc, d, names=self._names)

    @property
    def alpha(self) -> float:
        """The tail index."""
        return self._alpha

    @property
    def masses(self) -> Array:
        """The mass in each direction."""
        return self._masses

    @property
    def directions(self) -> Array:
        """The directions, one to a row."""
        return self._directions

    @property
    def loc(self) -> Array:
        """The shift, in S1."""
        return self._loc

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Array:
        """Random draws, of shape `(*size, d)`.

        `out`, a contiguous float64 or float32 array, is filled and returned, and sets the size.
        """
        return buffers.drawn(partial(self._draw, random.generator(rng)), size, out, self._loc.shape)

    def _draw(self, source: "np.random.Generator", out: Array) -> None:
        d = self._loc.size
        rows = out.reshape(-1, d)
        masses, directions = self._masses[self._masses > 0], self._directions[self._masses > 0]
        with np.errstate(all="ignore"):
            scales = np.clip(masses ** (1 / self._alpha), sys.float_info.min, sys.float_info.max)
            # One law for all terms takes the vectorised sampler, which an array of laws does not.
            unit = Stable(self._alpha, 1.0, param=1)
            # S1 is not a scale family at alpha = 1.
            shifts = 2 / np.pi * np.log(scales) if self._alpha == 1 else 0.0
            for index in blocks(rows.shape[:1], max(d, masses.size)):
                block = rows[index]
                draws = scales * (unit.rvs((masses.size, len(block)), rng=source).T + shifts)
                block[...] = _combine(draws, directions) + self._loc

    def pdf(self, x: ArrayLike) -> Values:
        """The density, for a law in the plane with alpha from 0.5 to 2.

        Wherever it is above 1e-6 of its peak, its relative error is below 1e-8. Further out that is
        below 1e-6, or else a `ConvergenceWarning` says so, mostly in a light tail. The value is
        then still within 1e-13 of the peak's height from the truth, and never negative. With alpha
        = 2, or with all the mass on two lines, the density is a product of univariate ones, and as
        exact as they.
        """
        out = self._logpdf(x)
        with np.errstate(over="ignore", under="ignore"):
            return unwrap(np.exp(out, out=out))

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, with the limits and the warning of `pdf`."""
        return unwrap(self._logpdf(x))

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, E[exp(i t'X)]."""
        kernel = partial(_native.spectral_cf, self._law)
        return characteristic_function(kernel, t, self._loc.size, self._names)

    def project(self, w: ArrayLike) -> Stable:
        """The law of w'X, in S1. Rows of `w` give an array of laws."""
        kernel = partial(_native.spectral_project, self._law)
        beta, loc, scale = projections(kernel, w, self._loc.size, self._names, 3)
        if np.isnan(beta).any() and not np.all(scale):
            raise ValueError("w is orthogonal to every mass: the projection is a constant")
        law = Stable(self._alpha, beta, loc=loc, scale=scale, param=1)
        return law._labelled(labels.axes(w)[1:])

    def _stretched(self, apply: Scaling, by: Array) -> dict[str, Any]:
        return {"directions": apply(self._directions, by) + 0.0}

    def _multiplied(self, matrix: Array) -> dict[str, Any]:
        spreads = np.abs(self._directions).max(axis=0)
        require_independent(matrix * np.where(spreads > 0, spreads, 1))
        directions = self._directions @ matrix.T
        seen = directions.any(axis=1)
        if not self._masses[seen].any():
            raise ValueError("the matrix would make the law singular: it takes every mass to zero")
        return {"masses": self._masses[seen], "directions": directions[seen]}

    def _logpdf(self, x: ArrayLike) -> Array:
        if lack := self._lack_of_density():
            raise ValueError(lack)
        points = checks.points("x", x, 2, self._names)
        logs, errors = self._logpdf_and_errors(points)
        if count := np.count_nonzero(errors > _STATED_ERROR):
            worst = points[np.unravel_index(errors.argmax(), errors.shape)].tolist()
            size = (
                "no sure digit"
                if errors.max() > 0.1
                else f"a relative error of up to {errors.max():.1g}"
            )
            message = (
                f"at {count} of {errors.size} points the density is too far below its peak to be "
                f"known to {_STATED_ERROR:g} of itself: at {worst} it has {size}"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return logs

    def _logpdf_and_errors(self, points: AnyArray) -> tuple[Array, Array]:
        both = over_rows(partial(_native.spectral_logpdf, self._law), points, (2,))
        return both[..., 0].copy(), both[..., 1]

    def _lack_of_density(self) -> str | None:
        """Why this law has no `pdf`, if it has none."""
        return _native.spectral_lack(self._law)

    def _plane(self, columns: Sequence[int]) -> "Spectral | None":
        """The law of two coordinates, if it has a density."""
        directions = self._directions[:, columns]
        seen = (self._masses > 0) & directions.any(axis=1)
        if not seen.any():
            return None
        law = Spectral(self._alpha, self._masses[seen], directions[seen], self._loc[list(columns)])
        return None if law._lack_of_density() else law

    def _state(self) -> dict[str, Any]:
        return {
            "alpha": self._alpha,
            "masses": self._masses,
            "directions": self._directions,
            "loc": self._loc,
        }

    @property
    def _law(self) -> tuple[float, Array, Array, Array]:
        return self._alpha, self._masses, self._directions.reshape(-1), self._loc


def checked_directions(directions: ArrayLike | None, m: int) -> Array:
    """`m` directions: those given, or else even angles in the plane."""
    if directions is None:
        turns = np.arange(m) / m
        plane = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
        # With a small alpha, even the 6e-17 of cos(pi / 2) carries outliers to the wrong axis.
        on_axis = 4 * np.arange(m) % m == 0
        plane[on_axis] = np.rint(plane[on_axis]) + 0.0
        return read_only(plane)
    given = checks.array("directions", directions, checks.FINITE)
    if given.ndim != 2 or len(given) != m:
        raise ValueError(f"directions must have shape ({m}, d), got {given.shape}")
    if not given.any(axis=1).all():
        raise ValueError(f"directions must not be zero, but row {given.any(axis=1).argmin()} is")
    return given


def _combine(draws: Array, directions: Array) -> Array:
    """`draws @ directions`, where a draw that overflowed must not turn zeros into NaN."""
    overflowed = np.isinf(draws)
    if not overflowed.any():
        return draws @ directions
    pull = np.where(overflowed, np.sign(draws), 0.0) @ directions
    finite = np.where(overflowed, 0.0, draws) @ directions
    return np.where(pull == 0, finite, np.copysign(np.inf, pull))
