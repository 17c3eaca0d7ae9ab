"""Fitting a discrete spectral measure, by least squares on the equations that the core forms."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels, layout, samples
from alphastable._base.arrays import allocate, ensure_room, flat
from alphastable._base.types import Array, ArrayLike
from alphastable._base.warnings import ConvergenceWarning
from alphastable._fit import core, doubts
from alphastable._fit.core import Data, Model
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.result.base import FitResult, left_out_notes
from alphastable._laws.spectral import Spectral, checked_directions
from alphastable._laws.stable import Stable

_U_STATISTICS: tuple[Literal["ustat", "pairs"], ...] = ("ustat", "pairs")
_METHODS = (*_U_STATISTICS, "ml", "quantile", "cf")
# Fewer rows than this leave nothing to estimate.
_MIN_ROWS = 10
# The least squares are cubic in m and in d.
_MAX_MASSES = 1000
_MAX_COLUMNS = 1000
# Megabytes that loading SciPy and the buffers of BLAS may take. Neither survives a refusal.
_LIBRARY_ROOM = 320
# What the core forms for each ray.
_EQUATIONS = 10
# A batch has as many rows as the largest triangle.
_RAYS_AT_ONCE = _MAX_MASSES // _EQUATIONS
_TOO_WIDE = "x and directions span too many orders of magnitude to be fitted"
# A gap between two estimates of alpha that sampling error does not usually explain.
_ALPHA_GAP = 0.2
# Above this alpha, skewness leaves too faint a trace in a sample of ordinary size.
_NEARLY_NORMAL = 1.9
# Rows times masses whose likelihood takes about a second, which a summary may spend unasked.
_QUICK_WORK = 100_000
# An error in a log-likelihood that no comparison would notice.
_LOGLIK_ERROR = 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpectralFit(FitResult):
    """The result of `fit_spectral`, with `params` alpha, masses and loc.

    In the plane, `loglik`, `aic` and `bic` are computed when first asked for, and are not saved.
    They are those of the fitted law, which does not maximise the likelihood. They are NaN where
    that law has no `pdf`, and `summary()` says why. The standard errors are always NaN.

    Attributes:
        left_out: The number of terms of a U-statistic that were left out for being zero.

    Examples:
        >>> result = fit_spectral(Spectral(1.3, [0.1, 0.5, 0.3, 0.1]).rvs(5000, rng=0), 4, "cf")
        >>> print(f"{result.params['alpha']:.1f}", result.params["masses"].argmax())
        1.3 1
        >>> result.aic < fit_elliptical(result.data).aic
        True
    """

    dist: Spectral
    left_out: int

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, in S1."""
        return {"alpha": self.dist.alpha, "masses": self.dist.masses, "loc": self.dist.loc}

    @property  # type: ignore[misc]
    def loglik(self) -> float:
        """The log-likelihood of `dist`, with a `ConvergenceWarning` if it may be off by 0.01."""
        loglik, error = self._likelihood
        if error > _LOGLIK_ERROR:
            warnings.warn(_uncertain(error), ConvergenceWarning, stacklevel=2)
        return loglik

    @loglik.setter
    def loglik(self, _: float) -> None:
        """The constructor sets this field of all results, but here it follows from the others."""

    @cached_property
    def _likelihood(self) -> tuple[float, float]:
        """The log-likelihood, and an estimate of its error."""
        if self.dist._lack_of_density():
            return math.nan, 0.0
        logs, errors = self.dist._logpdf_and_errors(self.data)
        loglik = float(logs.sum())
        return loglik, float(errors.sum()) if math.isfinite(loglik) else 0.0

    def _is_quick(self) -> bool:
        return len(self.data) * int(np.count_nonzero(self.dist.masses)) <= _QUICK_WORK

    def _shown_loglik(self) -> float:
        sure = self._is_quick() and self._likelihood[1] <= _LOGLIK_ERROR
        return self.loglik if sure else math.nan

    def _likelihood_notes(self) -> list[str]:
        if lack := self.dist._lack_of_density():
            return [f"There is no log-likelihood: {lack}."]
        if not self._is_quick():
            return ["loglik, aic and bic take a while, and are computed when you ask for them."]
        loglik, error = self._likelihood
        if loglik == -math.inf:
            return ["Some rows lie outside the support of the fitted law."]
        return [f"Not shown, since {_uncertain(error)}."] if error > _LOGLIK_ERROR else []

    def _state(self) -> dict[str, Any]:
        names = (item.name for item in dataclasses.fields(self))
        return {name: math.nan if name == "loglik" else getattr(self, name) for name in names}

    def _model_of(self) -> Model:
        return {"directions": self.dist.directions}

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        alpha, masses, loc = np.split(parameters, [1, 1 + len(model["directions"])])
        return Spectral(alpha.item(), masses, model["directions"], loc)

    def _pinnable(self) -> Sequence[str]:
        return []

    def _estimates(self, data: Data, count: int) -> Array:
        rows = np.full((count, self._standard_errors.size), np.nan)
        for row, sample in zip(rows, np.split(data.y, count), strict=True):
            with suppress(ValueError):
                problem = SpectralProblem(self._model, Data(sample), {"columns": None})
                row[:] = layout.flatten(problem.ready().solve().params)
        return rows

    def _point_shape(self) -> tuple[int, ...]:
        return (self.dist.loc.size,)

    def _check(self) -> None:
        checks.instance("dist", self.dist, Spectral)
        super()._check()

    def _title(self) -> str:
        return f"Spectral stable law in S1 (param=1), with alpha {self._by_method()}"

    def _notes(self) -> list[str]:
        notes = left_out_notes(self.left_out) + self._likelihood_notes()
        if self.dist.alpha > _NEARLY_NORMAL:
            notes.append("Near alpha = 2 the data hardly tell a direction from its opposite.")
        return notes

    def _form(self) -> int | None:
        return 1


def _uncertain(error: float) -> str:
    size = f"by {error:.1g}" if error < 1 else "by 1 or more"
    return (
        f"the log-likelihood may be off {size}: some rows lie where the fitted density is too "
        "small to be computed in full"
    )


class SpectralProblem(Problem[SpectralFit]):
    """Its model is not one of the core's, and has only the method and the directions."""

    RESULT = SpectralFit
    SAMPLE = "x"

    @classmethod
    def reader(cls, given: Options) -> Reader:
        method, directions = checks.choice("method", given["method"], _METHODS), given["directions"]
        m = checks.count("m", given["m"], most=_MAX_MASSES)

        def read(x: Any, name: Any) -> Problem[Any]:
            data, names = samples.multivariate(x, given["columns"])
            d = checks.count("the number of columns", data.shape[1], most=_MAX_COLUMNS)
            if directions is None and d != 2:
                raise ValueError(f"directions must be given unless x has 2 columns, but it has {d}")
            atoms = checked_directions(directions, m)
            if (width := atoms.shape[1]) != d:
                raise ValueError(f"directions must have {d} columns, as x does, got {width}")
            atoms = labels.aligned("directions", atoms, labels.axes(directions), (names,))
            fields = {"name": samples.name_of(x, name), "columns": names}
            return cls({"method": method, "directions": atoms}, Data(data), fields)

        return read

    @classmethod
    def takes_tables(cls, given: Options) -> bool:
        return True

    def is_one_call(self) -> bool:
        return False

    def parameter_names(self) -> tuple[str, ...]:
        return "alpha", "masses", "loc"

    def solve(self) -> SpectralFit:
        return _fitted(self.data.y, self.model["method"], self.model["directions"], self.fields)


@SpectralProblem.serves
def fit_spectral(
    x: ArrayLike,
    m: int,
    method: str = "ustat",
    directions: ArrayLike | None = None,
    *,
    name: str | None = None,
    columns: Sequence[str] | None = None,
) -> SpectralFit:
    """Fit a stable law with `m` masses in known directions to the rows of `x`.

    Args:
        x: The sample, of shape (n, d), with d at most 1,000.
        m: The number of masses, at most 1,000.
        method: How alpha is found. "ustat" (all pairs of rows) and "pairs" (disjoint pairs)
            assume a strictly stable law, that is, one with no shift. "ml", "quantile" and "cf"
            average the fits of the columns, and assume nothing.
        directions: An array of shape (m, d). By default, m even angles in the plane, from (1, 0).
        name: A name for the result.
        columns: Names for the columns; by default those of a DataFrame.

    The masses and the shift then come from non-negative least squares on the log of the
    empirical characteristic function. Multiplying `x` by c multiplies the masses by c**alpha.
    At alpha = 2, opposite directions cannot be told apart, and share their mass equally.

    Examples:
        >>> x = Spectral(1.3, [0.1, 0.5, 0.3, 0.1]).rvs(5000, rng=0)
        >>> fit_spectral(x, 4).dist.masses.round(1).tolist()
        [0.1, 0.5, 0.3, 0.1]
    """
    return SpectralProblem.fit(locals(), x)._warn()


def _fitted(data: Array, method: str, atoms: Array, fields: dict[str, Any]) -> SpectralFit:
    (n, d), m, names = data.shape, len(atoms), fields["columns"]
    if n < _MIN_ROWS:
        raise ValueError(f"x has too few rows: it needs at least {_MIN_ROWS}, got {n}")

    with np.errstate(all="ignore"):
        centre, spreads = _centre_and_spread(data)
        if not spreads.all():
            column = labels.printable(names[spreads.argmin()]) if names else spreads.argmin()
            raise ValueError(f"column {column} of x is constant in half of its rows or more")
        alpha, left_out, doubted = _tail_index(data, method, shifted=any(abs(centre) > spreads))
        # In units of the data, the equations and so the masses do not depend on that unit.
        unit = spreads.max()
        masses, shift = _solve(alpha, (data - centre) / unit, spreads / unit, atoms)
        # The centre is that of terms in S0, at the unit's scale.
        to_s1 = Stable(alpha, 1.0, scale=unit).to_param(1).loc
        loc = centre + unit * shift + to_s1 * masses @ atoms
        masses = masses * unit**alpha
    if not (np.isfinite(masses).all() and masses.any()):
        raise ValueError(f"the masses, of order {unit:.3g}**{alpha:.3g}, do not fit in a float")
    size = 1 + m + d
    return SpectralFit(
        **fields,
        method=method,
        dist=Spectral(alpha, masses, atoms, loc, names=names),
        n_free=size,
        doubts=doubted,
        left_out=left_out,
        data=data,
        _standard_errors=np.full(size, np.nan),
        _reasons=("the spectral fit gives none",) * size,
    )


def _centre_and_spread(data: Array) -> tuple[Array, Array]:
    """The median, and the median distance from it."""
    centre = np.median(data, axis=0)
    return centre, np.median(np.abs(data - centre), axis=0)


def _tail_index(data: Array, method: str, shifted: bool) -> tuple[float, int, tuple[str, ...]]:
    """Alpha, the count of terms left out, and any doubts."""
    if method not in _U_STATISTICS:
        alpha, doubted = _mean_alpha(data, method)
        return alpha, 0, doubted
    statistic = checks.choice("method", method, _U_STATISTICS)
    alpha, left_out = _native.tail_index(data.reshape(-1), data.shape[1], statistic)
    if shifted:
        # A strictly stable law can lie far from the origin too, but then both estimates agree.
        check, _ = _mean_alpha(data, "quantile")
        if abs(alpha - check) > _ALPHA_GAP:
            doubt = (
                f"method={method!r} assumes data with no shift, and gives alpha {alpha:.2f} where "
                f"quantiles give {check:.2f}: centre the data, or use method='ml'"
            )
            return alpha, left_out, (doubt,)
    return alpha, left_out, ()


def _mean_alpha(data: Array, method: str) -> tuple[float, tuple[str, ...]]:
    n, d = data.shape
    fits = core.fit(core.model("independent", method), Data(flat(data.T)), core.spans_of([n] * d))
    for column, error in sorted(fits.errors.items()):
        raise ValueError(f"column {column} of x cannot be fitted: {error}")
    doubted = []
    for column in range(d):
        stopped = () if fits.converged[column] else ("its fit did not converge",)
        found = doubts.worded(fits.doubts.get(column, ()), "independent") + stopped
        doubted += [f"column {column}: {own}" for own in found]
    return math.fsum(fits.parameters[:, 0]) / d, tuple(doubted)


def _solve(alpha: float, data: Array, spreads: Array, atoms: Array) -> tuple[Array, Array]:
    """The masses and the centre c, by generalised least squares."""
    ensure_room(_LIBRARY_ROOM)
    from scipy.optimize import nnls

    (n, d), m = data.shape, len(atoms)
    # Twice as many rays as masses, in general position; the fixed seed makes them constants.
    rays = (
        np.vstack([np.eye(d), np.random.default_rng(0).standard_normal((2 * m + 4, d))]) / spreads
    )
    # Least squares needs only the triangle of a QR factorisation. Built a few rays at a time, it
    # keeps memory small, and every call short enough for Ctrl-C.
    triangle = np.empty((0, d + m + 1))
    for first in range(0, len(rays), _RAYS_AT_ONCE):
        batch = rays[first : first + _RAYS_AT_ONCE]
        rows = allocate((_EQUATIONS * len(batch), d + m + 1))
        _native.spectral_equations(alpha, flat(data), flat(atoms), flat(batch), d, rows.reshape(-1))
        system = np.vstack([triangle, rows])
        if not np.isfinite(system).all():
            raise ValueError(_TOO_WIDE)
        triangle = np.asarray(np.linalg.qr(system, mode="r"))
    lengths = np.linalg.norm(triangle[:, :-1], axis=0)
    design, observed = triangle[:, :-1] / lengths, triangle[:, -1]
    if not np.all(abs(design.diagonal()[:d]) > 0):
        raise ValueError(_TOO_WIDE)
    # The centre may have any sign, so it meets the first d rows exactly, and the masses the rest.
    # A ridge worth one observation shares mass evenly among directions that look alike.
    ridge = np.eye(m) / math.sqrt(n)
    masses, _ = nnls(
        np.vstack([design[d:, d:], ridge]), np.append(observed[d:], np.zeros(m)), maxiter=100 * m
    )
    centre = np.linalg.solve(design[:d, :d], observed[:d] - design[:d, d:] @ masses)
    return masses / lengths[d:], centre / lengths[:d]
