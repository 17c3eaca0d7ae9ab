"""The elliptically contoured stable law."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random
from alphastable._base.arrays import read_only, unwrap
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Size, Values
from alphastable._laws import box, contributions
from alphastable._laws.conditional import Conditional
from alphastable._laws.maps import Mappable, require_independent
from alphastable._laws.multivariate import (
    characteristic_function,
    over_rows,
    projections,
)
from alphastable._laws.radial import Radius
from alphastable._laws.stable import Stable
from alphastable._laws.univariate import Scaling

# A computed matrix, such as an inverse, is symmetric only to its condition number times 1e-16.
_ASYMMETRY = 1e-8


class Elliptical(Mappable):
    """The stable law with characteristic function `exp(-(t' D t)**(alpha/2) + i t' loc)`.

    Args:
        alpha: The tail index, in (0, 2]. At 2 the law is normal, with covariance `2 * D`.
        dispersion: The matrix D, of shape (d, d), symmetric and positive definite.
        loc: The centre: d numbers, or one for every coordinate.
        names: Names for the coordinates; by default the labels of the other arguments.
            A Series or a table that carries them is matched by name, in any order.

    The last axis of every point is the dimension. `matrix @ law`, `law @ matrix`, `law * vector`
    and `law + vector` are the laws of those maps of X.

    Examples:
        >>> law = Elliptical(1.7, [[1, 0.5], [0.5, 1]])
        >>> law.rvs(1000, rng=0).shape
        (1000, 2)
        >>> law.project([0.5, 0.5]).ppf([0.01, 0.05]).round(3)
        array([-4.462, -2.284])
    """

    __slots__ = ("_alpha", "_cholesky", "_dispersion")

    def __init__(
        self,
        alpha: float,
        dispersion: ArrayLike,
        loc: ArrayLike = 0.0,
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        self._alpha = checks.parameter("alpha", alpha)
        self._dispersion, self._names = _labelled(dispersion, loc, names)
        try:
            self._cholesky = np.ascontiguousarray(np.linalg.cholesky(self._dispersion), float)
        except np.linalg.LinAlgError:
            smallest = np.linalg.eigvalsh(self._dispersion)[0]
            raise ValueError(
                f"dispersion is not positive definite: its smallest eigenvalue is {smallest:.3g}"
            ) from None
        self._loc = checks.vector("loc", loc, len(self._dispersion), names=self._names)

    @property
    def alpha(self) -> float:
        """The tail index."""
        return self._alpha

    @property
    def dispersion(self) -> Array:
        """The dispersion matrix."""
        return self._dispersion

    @property
    def loc(self) -> Array:
        """The centre."""
        return self._loc

    @property
    def radius(self) -> Radius:
        """The univariate law of `sqrt((X - loc)' inv(dispersion) (X - loc))`."""
        return Radius(self._alpha, self._loc.size)

    def pdf(self, x: ArrayLike) -> Values:
        """The density."""
        out = self._logpdf(x)
        with np.errstate(over="ignore", under="ignore"):
            return unwrap(np.exp(out, out=out))

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, accurate also where the density underflows."""
        return unwrap(self._logpdf(x))

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, E[exp(i t'X)]."""
        kernel = partial(_native.elliptical_cf, self._law)
        return characteristic_function(kernel, t, self._loc.size, self._names)

    def rvs(self, size: Size = None, *, rng: Seed = None, out: AnyArray | None = None) -> Array:
        """Random draws, of shape `(*size, d)`.

        `out`, a contiguous float64 or float32 array, is filled and returned, and sets the size.
        """

        def write(draws: Array) -> None:
            key = random.key(random.generator(rng))
            _native.elliptical_sample(self._law, key, draws.reshape(-1))

        return buffers.drawn(write, size, out, self._loc.shape)

    def project(self, w: ArrayLike) -> Stable:
        """The law of w'X, such as a portfolio's return. Rows of `w` give an array of laws."""
        kernel = partial(_native.elliptical_project, self._law)
        loc, scale = projections(kernel, w, self._loc.size, self._names, 2)
        return Stable(self._alpha, loc=loc, scale=scale)._labelled(labels.axes(w)[1:])

    def contributions(
        self, w: ArrayLike, q: ArrayLike, tail: Literal["lower", "upper"] = "lower"
    ) -> Any:
        """Each coordinate's part of `project(w).expected_shortfall(q, tail)`, which they sum to.

        A part is the mean of `w[i] * X[i]` given that w'X lies in its tail. It is also `w[i]` times
        the shortfall's derivative in `w[i]`. Alpha must be above 1.

        Args:
            w: The weights, or a row of them for each of many portfolios.
            q: The probability of the tail, in (0, 1]. An array broadcasts with the portfolios.
            tail: "lower" or "upper".

        Returns:
            The parts, along the last axis in the law's order. If the law or `w` has labels, and
            pandas is installed, they are a Series, or a DataFrame with a row for each portfolio.

        Examples:
            >>> Elliptical(1.7, [[1, 0.5], [0.5, 4]]).contributions([0.5, 0.5], 0.01).round(2)
            array([ -3.51, -10.54])
        """
        columns, rows = (*labels.axes(w), None, None)[:2]
        weights = checks.points("w", w, self._loc.size, self._names).astype(float)
        law, levels = (self._alpha, self._loc, self._cholesky), checks.matched("q", q, (rows,))
        parts = contributions.shortfall_parts(
            law, weights, self.project(weights).scale, levels, tail
        )
        has_columns = columns is not None and len(columns) == self._loc.size
        return contributions.labelled(
            parts, self._names or (columns if has_columns else None), rows
        )

    def conditional(self, given: Mapping[Any, float]) -> Conditional:
        """The law of the other coordinates, given the values of some by name or by position."""
        return Conditional(self, given)

    def marginal(self, indices: ArrayLike) -> "Elliptical":
        """The law of the coordinates `indices`, given by position or by name, in that order."""
        d = self._loc.size
        chosen = checks.coordinates("indices", indices, self._names)
        if chosen.dtype.kind == "b" and chosen.shape == (d,):
            chosen = np.flatnonzero(chosen)
        if chosen.ndim != 1 or not 1 <= chosen.size <= d or chosen.dtype.kind not in "iu":
            raise ValueError(f"indices must be a list of 1 to {d} integers, got {chosen}")
        positions = [checks.count("indices", i, least=-d, most=d - 1) % d for i in chosen]
        if len(set(positions)) < len(positions):
            raise ValueError(f"indices must be distinct, got {chosen}")
        dispersion = self._dispersion[np.ix_(positions, positions)]
        names = self._names and [self._names[i] for i in positions]
        return Elliptical(self._alpha, dispersion, self._loc[positions], names=names)

    def box_probability(
        self,
        lower: ArrayLike | Sequence[float | None] | None,
        upper: ArrayLike | Sequence[float | None] | None,
        tol: float = 1e-5,
        rtol: float = 1e-2,
        *,
        rng: Seed = 0,
    ) -> float:
        """P(lower <= X <= upper), by randomised quasi-Monte Carlo.

        At most 1,000 coordinates may be bounded.

        Args:
            lower: The lower corner. It or any entry may be None or -inf, for an open end.
            upper: The upper corner, likewise.
            tol: The absolute error allowed, at 99% confidence.
            rtol: The relative error allowed as well, however small the probability. If a few
                seconds of work do not reach both, the estimate comes with a `ConvergenceWarning`.
            rng: Whatever `numpy.random.default_rng` takes.
        """
        lower, upper = checks.end(lower, -np.inf), checks.end(upper, np.inf)
        names = self._names or labels.names_of(lower, d=self._loc.size)
        low = checks.vector("lower", lower, self._loc.size, checks.NOT_NAN, names)
        high = checks.vector("upper", upper, self._loc.size, checks.NOT_NAN, names)
        if np.any(low > high):
            raise ValueError(f"lower must not exceed upper, got {low} and {high}")
        tol = checks.number("tol", tol, checks.POSITIVE)
        rtol = checks.number("rtol", rtol, checks.POSITIVE)
        law = self._alpha, self._loc, self._dispersion.reshape(-1)
        return box.probability(law, (low, high), tol, rtol, random.generator(rng))

    def _state(self) -> dict[str, Any]:
        return {"alpha": self._alpha, "dispersion": self._dispersion, "loc": self._loc}

    def _stretched(self, apply: Scaling, by: Array) -> dict[str, Any]:
        return {"dispersion": apply(apply(self._dispersion, by[:, None]), by) + 0.0}

    def _multiplied(self, matrix: Array) -> dict[str, Any]:
        root = matrix @ self._cholesky
        require_independent(root)
        # From the factor, as rows that nearly cancel would take the product below zero.
        return {"dispersion": root @ root.T}

    def _ordered(self, names: labels.Names, role: str) -> "Elliptical":
        """The same law with its coordinates in the order of `names`, if it has those."""
        given = self._names
        # A table's default labels have become text.
        if given == tuple(map(str, range(self._loc.size))) and set(given) != set(names or ()):
            return self
        order = labels.order(role, given, names)
        return self if order is None else self.marginal(order)

    @property
    def _law(self) -> tuple[float, Array, Array]:
        return self._alpha, self._loc, self._cholesky.reshape(-1)

    def _logpdf(self, x: ArrayLike) -> Array:
        points = checks.points("x", x, self._loc.size, self._names)
        return over_rows(partial(_native.elliptical_logpdf, self._law), points)


def _labelled(dispersion: ArrayLike, loc: ArrayLike, names: Any) -> tuple[Array, labels.Names]:
    """The checked dispersion and names, with both of its axes in their order."""
    given = checks.real("dispersion", dispersion)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.size == 0:
        raise ValueError(f"dispersion must be a square matrix, got shape {given.shape}")
    d = len(given)
    names = checks.names("names", names, d) or labels.names_of(dispersion, loc, d=d)
    if axes := labels.axes(dispersion):
        # Its rows follow its own columns, which are all the labels that Polars has.
        given = labels.aligned("dispersion", given, (None, axes[1]), (None, axes[0]))
        if (order := labels.order("dispersion", axes[0], names)) is not None:
            given = given[np.ix_(order, order)]
    return _symmetric(given), names


def _symmetric(given: AnyArray) -> Array:
    matrix = checks.array("dispersion", given, checks.FINITE)
    root = np.sqrt(np.abs(matrix.diagonal()))
    with np.errstate(all="ignore"):
        differs = np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(root, root)
    if differs.any():
        i, j = np.argwhere(differs)[0]
        raise ValueError(
            f"dispersion is not symmetric: entry [{i}, {j}] is {matrix[i, j]}, "
            f"but [{j}, {i}] is {matrix[j, i]}"
        )
    return read_only(np.tril(matrix) + np.tril(matrix, -1).T)
