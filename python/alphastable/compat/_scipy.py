"""`levy_stable` as a `scipy.stats.rv_continuous`.

`rv_continuous` takes every law for a location-scale family, which S1 is not at alpha = 1. So the
public methods hand `loc` and `scale` to `Stable`, and what must pass through SciPy's own
standardising gets a `loc` that is moved to suit it.

`scipy.stats.make_distribution` calls the private hooks directly, with NaN for an invalid shape.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats._distn_infrastructure import _ShapeInfo, rv_continuous_frozen

from alphastable import FitWarning, Stable, fit
from alphastable._base import checks
from alphastable._base.types import Values

_FORMS = {"S0": 0, "S1": 1}
_PINNING_KEYWORDS = {
    "alpha": ("f0", "falpha", "fix_alpha"),
    "beta": ("f1", "fbeta", "fix_beta"),
    "loc": ("floc",),
    "scale": ("fscale",),
}


def _public(name: str) -> Callable[..., Values]:
    """The method `name` of `Stable`, with SciPy's arguments and its NaN for invalid ones."""

    def evaluate(self: "_LevyStable", x: Any, args: Any, kwds: Any) -> Values:
        (alpha, beta), loc, scale = self._parse_args(*args, **kwds)
        law, valid = self._law(alpha, beta, loc, scale)
        return np.where(valid, getattr(law, name)(x), self.badvalue)[()]

    def at_points(self: "_LevyStable", x: Any, *args: Any, **kwds: Any) -> Values:
        return evaluate(self, x, args, kwds)

    def at_levels(self: "_LevyStable", q: Any, *args: Any, **kwds: Any) -> Values:
        q = np.asarray(q)
        return evaluate(self, np.where((q < 0) | (q > 1), np.nan, q), args, kwds)

    method = at_levels if name in ("ppf", "isf") else at_points
    method.__name__ = method.__qualname__ = name
    method.__doc__ = getattr(stats.rv_continuous, name).__doc__
    return method


def _standard(name: str) -> Callable[..., Values]:
    """The hook through which SciPy's generic methods evaluate the law of unit scale."""

    def hook(self: "_LevyStable", x: Any, alpha: Any, beta: Any) -> Values:
        law, valid = self._law(_collapsed(alpha), _collapsed(beta))
        values = getattr(law, name)(np.broadcast_arrays(x, alpha, beta)[0])
        return np.where(valid, values, np.nan)

    return hook


def _collapsed(values: Any) -> Values:
    """Undo SciPy's spreading of one parameter over every point, which would cost a law a point."""
    array = np.asarray(values)
    return array.flat[0] if array.size and np.all(array == array.flat[0]) else array


class _Frozen(rv_continuous_frozen):  # type: ignore[misc]
    """A `levy_stable` with fixed parameters and its own `parameterization`."""

    @property
    def parameterization(self) -> Any:
        """'S0' or 'S1'."""
        return self.dist.parameterization

    @parameterization.setter
    def parameterization(self, form: str) -> None:
        self.dist.parameterization = form


class _LevyStable(stats.rv_continuous):  # type: ignore[misc]
    """The stable law with the interface of `scipy.stats.levy_stable`.

    The shape parameters are `alpha` in (0, 2] and `beta` in [-1, 1]. The attribute
    `parameterization` is 'S1' unless set to 'S0'; a frozen law keeps the value that it was made
    with.

    Examples:
        >>> levy_stable.cdf([0, 1], 1.5, 0.5).round(4)
        array([0.5984, 0.7968])
        >>> y = levy_stable(1.5, 0.5).rvs(10_000, random_state=0)
        >>> alpha, beta, loc, scale = levy_stable.fit(y)
        >>> print(f"{alpha:.1f} {beta:.1f}")
        1.5 0.5
    """

    parameterization = "S1"

    # SciPy's numerical settings, which a program may read and set. They have no effect here.
    pdf_default_method = cdf_default_method = "piecewise"
    quad_eps = 1.2e-14
    piecewise_x_tol_near_zeta = piecewise_alpha_tol_near_one = 0.005
    pdf_fft_min_points_threshold = pdf_fft_n_points_two_power = None
    pdf_fft_grid_spacing = 0.001
    pdf_fft_interpolation_level = pdf_fft_interpolation_degree = 3

    pdf, _pdf = _public("pdf"), _standard("pdf")
    logpdf, _logpdf = _public("logpdf"), _standard("logpdf")
    cdf, _cdf = _public("cdf"), _standard("cdf")
    logcdf, _logcdf = _public("logcdf"), _standard("logcdf")
    sf, _sf = _public("sf"), _standard("sf")
    logsf, _logsf = _public("logsf"), _standard("logsf")
    ppf, _ppf = _public("ppf"), _standard("ppf")
    isf, _isf = _public("isf"), _standard("isf")

    def __init__(self, *args: Any, parameterization: str | None = None, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        if parameterization is not None:
            self.parameterization = parameterization

    def freeze(self, *args: Any, **kwds: Any) -> _Frozen:
        """Fix the parameters, and the current `parameterization`."""
        return _Frozen(self, *args, **kwds)

    def rvs(self, *args: Any, **kwds: Any) -> Values:
        """Random draws: `rvs(alpha, beta, loc=0, scale=1, size=None, random_state=None)`."""
        random_state = kwds.pop("random_state", None)
        (alpha, beta), loc, scale, size = self._parse_args_rvs(*args, **kwds)
        loc = self._affine_loc(alpha, beta, loc, scale)
        return super().rvs(alpha, beta, loc, scale, size=size, random_state=random_state)

    def fit(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """Return the maximum-likelihood `(alpha, beta, loc, scale)`.

        `f0`, `falpha` or `fix_alpha` pins alpha; `f1`, `fbeta` or `fix_beta` pins beta; `floc` and
        `fscale` pin the others. Starting values are accepted, but not needed or used. Censored
        data, an `optimizer` and `method="MM"` go to SciPy's generic fit.
        """
        method = kwds.get("method", "mle").lower()
        if isinstance(data, stats.CensoredData) or "optimizer" in kwds or method != "mle":
            return super().fit(data, *args, **kwds)
        if len(args) > self.numargs:
            raise TypeError(f"fit takes at most 2 starting shapes, got {len(args)}")
        pinned = {}
        for name, keywords in _PINNING_KEYWORDS.items():
            given = {key: value for key in keywords if (value := kwds.pop(key, None)) is not None}
            if len(given) > 1:
                raise ValueError(f"{name} is pinned more than once, by {' and '.join(given)}")
            pinned[name] = next(iter(given.values()), None)
        if unknown := kwds.keys() - {"loc", "scale", "method"}:
            raise TypeError(f"fit got unknown arguments: {', '.join(sorted(unknown))}")
        if all(value is not None for value in pinned.values()):
            raise ValueError("all four parameters are pinned, so there is nothing to fit")
        sample = checks.real("data", data).ravel()
        if not np.isfinite(sample).all():
            raise ValueError("The data contains non-finite values.")
        return self._estimates(sample, **pinned)

    def entropy(self, *args: Any, **kwds: Any) -> Values:
        """The differential entropy: `entropy(alpha, beta, loc=0, scale=1)`."""
        (alpha, beta), loc, scale = self._parse_args(*args, **kwds)
        law, valid = self._law(alpha, beta, loc, scale)
        entropy = np.asarray(law.entropy())
        return np.where(valid, entropy, self.badvalue)[()]

    def moment(self, order: int, *args: Any, **kwds: Any) -> Values:
        """The moment about 0. From the third on it is NaN, unless alpha is 2."""
        # SciPy gets there by multiplying an infinite variance by a mean that may be 0.
        with np.errstate(invalid="ignore"):
            return super().moment(order, *args, **kwds)

    def expect(
        self,
        func: Any = None,
        args: Any = (),
        loc: Any = 0,
        scale: Any = 1,
        lb: Any = None,
        ub: Any = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Values:
        """The expectation of `func`, by SciPy's quadrature; without `func`, that of X, exactly.

        The quadrature cannot tell that an integral diverges, as those of heavy tails often do.
        """
        alpha, beta = args
        law, valid = self._law(alpha, beta, loc, scale)
        lower, upper = -np.inf if lb is None else lb, np.inf if ub is None else ub
        # The difference in the smaller tail keeps its digits.
        ends = -law.sf([lower, upper]) if law.cdf(lower) > 0.5 else law.cdf([lower, upper])
        if func is None and valid and (mass := ends[1] - ends[0]) > 0:
            return np.float64(law.truncate(lower, upper).mean() * (1 if conditional else mass))
        return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)

    def _estimates(self, sample: Any, **options: Any) -> tuple[float, float, float, float]:
        law = fit(sample, param=self._param(), **options).dist
        return law.alpha, law.beta, law.loc, law.scale

    def _fitstart(self, data: Any) -> tuple[float, float, float, float]:
        sample = data._uncensor() if isinstance(data, stats.CensoredData) else data
        # A start need not be a good fit, and the caller could not follow the warning's advice.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            return self._estimates(sample, method="quantile")

    def _param(self) -> int:
        if self.parameterization not in _FORMS:
            raise RuntimeError(
                f"parameterization must be 'S0' or 'S1', got {self.parameterization!r}"
            )
        return _FORMS[self.parameterization]

    def _law(self, alpha: Any, beta: Any, loc: Any = 0.0, scale: Any = 1.0) -> tuple[Stable, Any]:
        """The laws, with a normal one in place of any that is invalid, and which are valid."""
        alpha, beta, loc, scale = map(np.asarray, (alpha, beta, loc, scale))
        valid = self._argcheck(alpha, beta) & np.isfinite(loc) & np.isfinite(scale) & (scale > 0)
        if not valid.all():
            alpha, beta = np.where(valid, alpha, 2), np.where(valid, beta, 0)
            loc, scale = np.where(valid, loc, 0), np.where(valid, scale, 1)
        return Stable(alpha, beta, loc=loc, scale=scale, param=self._param()), valid

    def _affine_loc(self, alpha: Any, beta: Any, loc: Any, scale: Any) -> Values:
        """The shift with which the law is `shift + scale * X`, for X of unit scale."""
        at_one = np.asarray(alpha) == 1
        if not at_one.any():
            return loc
        # At alpha = 1 and unit scale the two forms coincide, and S0 is a location-scale family.
        law, valid = self._law(1.0, beta, loc, scale)
        return np.where(at_one & valid, law.to_param(0).loc, loc)[()]

    def _unpack_loc_scale(self, theta: Any) -> tuple[Any, Any, Any]:
        loc, scale, (alpha, beta) = super()._unpack_loc_scale(theta)
        return self._affine_loc(alpha, beta, loc, scale), scale, (alpha, beta)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "parameterization": self.parameterization}

    def _argcheck(self, alpha: Any, beta: Any) -> Any:
        return (alpha > 0) & (alpha <= 2) & (np.abs(beta) <= 1)

    def _shape_info(self) -> list[Any]:
        return [
            _ShapeInfo("alpha", integrality=False, domain=(0, 2), inclusive=(False, True)),
            _ShapeInfo("beta", integrality=False, domain=(-1, 1), inclusive=(True, True)),
        ]

    def _get_support(self, alpha: Any, beta: Any) -> tuple[Values, Values]:
        return self._law(_collapsed(alpha), _collapsed(beta))[0].support()

    def _rvs(self, alpha: Any, beta: Any, size: Any = None, random_state: Any = None) -> Values:
        # Both a RandomState and a Generator have `bytes`, and are advanced by it.
        seed = int.from_bytes(random_state.bytes(32), "little")
        law, valid = self._law(alpha, beta)
        return np.where(valid, law.rvs(size, rng=seed), np.nan)

    def _entropy(self, alpha: Any, beta: Any) -> Values:
        return self.entropy(alpha, beta)

    def _stats(self, alpha: Any, beta: Any) -> tuple[Values, Values, Values, Values]:
        law, valid = self._law(alpha, beta)
        mean, variance = (np.where(valid, moment, np.nan) for moment in (law.mean(), law.var()))
        shape_moment = np.where(valid & (np.asarray(alpha) == 2), 0.0, np.nan)
        return mean, variance, shape_moment, shape_moment

    def _munp(self, n: int, alpha: Any, beta: Any) -> Values:
        """The moments about 0. Past the second, only the normal law has any."""
        if n in (1, 2):
            # Where the variance is finite, the mean is 0.
            return self._stats(alpha, beta)[int(n) - 1]
        known = self._argcheck(alpha, beta) & ((np.asarray(alpha) == 2) | (n == 0))
        return np.where(known, stats.norm.moment(n, scale=math.sqrt(2)), np.nan)


levy_stable = _LevyStable(name="levy_stable", shapes="alpha, beta")
