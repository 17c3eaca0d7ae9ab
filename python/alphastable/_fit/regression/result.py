"""The result of a regression."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import flat, read_only
from alphastable._base.types import Array, ArrayLike, Seed
from alphastable._fit import recording
from alphastable._fit.recording import Observed, Recording
from alphastable._fit.regression.formulas import Formulas
from alphastable._fit.regression.model import Confined, Model
from alphastable._fit.result import intervals
from alphastable._fit.result.model import ModelFit, Pins
from alphastable._fit.result.tests import Distances, LikelihoodRatio
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture, Residuals

# Past this many rows times coefficients, the profile intervals of coefficients take seconds. With
# so many rows they are Wald's to two digits.
_MAX_PROFILED = 100_000
_ROWS_PER_COEFFICIENT = 500
_TABLES = ("coef", "scale_coef")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(ModelFit):
    """The result of `fit_regression`, with `params` alpha, beta, coef and scale_coef.

    Attributes:
        dist: The fitted law of each row, as one `Stable` with array parameters.
        data: The response.
        x: The covariates of the loc, without the intercept's column.
        scale_x: Those of the log of the scale, likewise.
        intercept: Whether `coef` begins with an intercept. `scale_coef` always does.
        weights: The frequency weights of `data`, or None.
        bounds: The interval to which the response was truncated, or None.
        censored: The limits (low, high) at which it was censored, or None.
        resolution: The step to which it was rounded, or None.

    Examples:
        >>> import numpy as np
        >>> x = np.linspace(0, 10, 2000)
        >>> result = fit_regression(Stable(1.5, loc=1 + 2 * x).rvs(rng=0), x)
        >>> result.coef_names, result.params["coef"].round(0).tolist()
        (('Intercept', 'x0'), [1.0, 2.0])
        >>> result.lr_test(coef={"x0": 0}).pvalue < 1e-9
        True
    """

    dist: Stable
    x: Array
    scale_x: Array
    intercept: bool
    weights: Array | None
    bounds: tuple[float, float] | None
    censored: tuple[Any, Any] | None
    resolution: Any
    _coefficients: Array
    _names: tuple[tuple[str, ...], tuple[str, ...]]
    # Whether the names of each table were its own, so that a new one is matched by them.
    _named: tuple[bool, bool]
    _formulas: Formulas | None
    _max_iter: int
    _tol: float

    def __post_init__(self) -> None:
        super().__post_init__()
        limits = (*(self.censored or ()), self.resolution)
        for array in (self.x, self.scale_x, self._coefficients, *limits):
            if isinstance(array, np.ndarray):
                read_only(array)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates. `coef` gives the loc in the form `dist.param`."""
        coef, scale_coef = np.split(self._coefficients, [len(self.coef_names)])
        law = self.dist
        return {"alpha": law.alpha, "beta": law.beta, "coef": coef, "scale_coef": scale_coef}

    @property
    def coef_names(self) -> tuple[str, ...]:
        """The name of each entry of `coef`."""
        return self._names[0]

    @property
    def scale_coef_names(self) -> tuple[str, ...]:
        """The name of each entry of `scale_coef`."""
        return self._names[1]

    @property
    def formula(self) -> str | None:
        """The formula of the loc, if there was one."""
        return None if self._formulas is None else self._formulas.texts[0]

    @property
    def fittedvalues(self) -> Array:
        """The loc of each row. In S1 with alpha > 1 that is its mean."""
        locs: Array = self.dist.loc
        return locs

    @property
    def resid(self) -> Array:
        """The response less `fittedvalues`. Divide by `dist.scale` to standardise."""
        return self.data - self.fittedvalues

    def predict(self, x: Any = None, scale_x: Any = None) -> Stable:
        """The law of the response at new covariates, as one `Stable` with array parameters.

        Args:
            x: A table like that of the fit, or one row of it; after a formula, a dataframe or a
                dict of columns. With neither argument, the result is `dist`.
            scale_x: The covariates of the scale, if it has any. A formula takes them from `x`.

        The laws are those before any truncation, censoring or rounding, and they take the
        estimates as exact.

        Examples:
            >>> import numpy as np
            >>> x = np.linspace(0, 10, 2000)
            >>> result = fit_regression(Stable(1.5, loc=1 + 2 * x).rvs(rng=0), x)
            >>> result.predict([20.0]).ppf([0.25, 0.75]).round(0)  # half of the values lie between
            array([40., 42.])
        """
        if x is None and scale_x is None:
            return self.dist
        if scale_x is not None and not self.scale_x.shape[1]:
            raise ValueError("scale_x must be None, as the scale of this fit has no covariates")
        labelled = tables if self._formulas is None else self._formulas
        rows = labelled.row_labels(scale_x if x is None else x)
        by_formula = self._formulas is not None and self._formulas.texts[1] is not None
        of_loc = self._table(0, x, rows)
        of_scale = self._table(1, x if by_formula and scale_x is None else scale_x, rows)
        checks.common_shape(x=of_loc.shape[:-1], scale_x=of_scale.shape[:-1])
        laws = self._model._replace(x=of_loc, scale_x=of_scale).laws(self._flat())
        return laws._labelled((rows,))

    def lr_test(self, *, n_boot: int = 999, rng: Seed = 0, **pins: Any) -> LikelihoodRatio:
        """The likelihood-ratio test of some pins.

        `alpha` and `beta` take a value. `coef` and `scale_coef` take a dict of values by name or
        by position, or a list with None for each entry that stays free. A coefficient of the loc
        may also be an argument of its own, as in `lr_test(day=0)`.

        The statistic follows the chi-square law, unless a pin is on a bound (alpha = 2 or beta = 1
        or -1). Then it is simulated, on `n_boot` samples that `rng` seeds.
        """
        return super().lr_test(n_boot=n_boot, rng=rng, **pins)

    def __repr__(self) -> str:
        name = "" if self.name is None else f"name={self.name!r}, "
        params = ", ".join(
            f"{key}={np.round(value, 6).tolist()}" for key, value in self.params.items()
        )
        return (
            f"<RegressionFit {name}{params}, param={self.dist.param}, loglik={self.loglik:.10g}, "
            f"nobs={self.nobs}, converged={self.converged}>"
        )

    def _renamed(self, columns: list[str]) -> Self:
        """The same fit, with these names for the columns of `x`."""
        names = (*self.coef_names[: self.intercept], *columns), self.scale_coef_names
        return replace(self, _names=names)

    def _table(self, which: int, given: Any, rows: Any) -> Array:
        """New covariates of the loc (0) or of the log scale (1), along the last axis."""
        name, width = ("x", "scale_x")[which], (self.x, self.scale_x)[which].shape[1]
        if given is None:
            if width:
                raise ValueError(f"{name} is needed, as the fit had covariates there")
            return np.empty(0)
        if self._formulas is not None and self._formulas.texts[which] is not None:
            return self._formulas.encoded(which, given, rows, (self.x, self.scale_x)[which])
        names = self._names[which][-width:] if self._named[which] and width else None
        table = tables.table(given)
        if names and table is not None and set(names) < set(map(str, table.labels)):
            by_name = dict(zip(map(str, table.labels), table.columns, strict=True))
            values = np.column_stack([checks.real(name, by_name[column]) for column in names])
        elif table is None and width == 1 and checks.real(name, given).ndim < 2:
            values = checks.real(name, given)[..., None]
        else:
            values = checks.points(name, given, width, names)
        if (order := labels.order(name, tables.row_labels(given), rows)) is not None:
            values = values[order]
        if values.ndim == 2 and (gaps := np.argwhere(~np.isfinite(values))).size:
            row, j = gaps[0]
            where = f"row {row} of column {self._names[which][j - width]!r}"
            raise ValueError(f"{name} must be finite, got {values[row, j]} in {where}")
        return checks.array(name, values, checks.FINITE)

    @cached_property
    def _model(self) -> Model:
        rules = Recording(self.censored, self.resolution).rules(self.data)
        sample, param = Observed(self.data, self.weights, rules), self.dist.param
        return Model(sample, self.x, self.scale_x, self.intercept, self._names, self.bounds, param)

    @cached_property
    def _repeated(self) -> Model:
        return self._model.repeated()

    def _model_of(self, sample: Array | None) -> Model:
        if sample is None:
            return self._model
        return self._repeated._replace(sample=self._repeated.sample.alike(sample))

    def _refit(self, sample: Array | None, pins: Pins) -> Any:
        return self._model_of(sample).fit(pins, self._max_iter, self._tol)

    def _sampler(self, estimates: Array) -> tuple[Any, tuple[int, ...]]:
        laws = self._repeated.laws(estimates)
        return laws if self.bounds is None else Confined(laws, self.bounds), laws._shape

    def _measured(self, sample: Array | None, estimates: Array) -> Distances:
        model = self._model_of(sample)
        alpha, beta, loc, scale = (flat(np.asarray(p)) for p in model.laws(estimates)._law[:4])
        laws = alpha, beta, loc, scale, model.param
        return Distances(*_native.observed_distances(model.sample.native(), self.bounds, laws))

    @cached_property
    def _distances(self) -> Distances:
        return self._measured(None, self._flat())

    def _profile_ends(self, count: int, critical: float) -> Any:
        estimates = self._flat().tolist(), self._standard_errors.tolist()
        model = self._model.native(list(self._pins))
        return _native.regression_intervals(model, *estimates, count, critical)

    def _is_large(self) -> bool:
        rows, size = len(self.data), self._coefficients.size
        return rows * size > _MAX_PROFILED and (rows > _ROWS_PER_COEFFICIENT * size or size > 30)

    def _intervals(self, level: float) -> tuple[Array, Array]:
        if not self._is_large():
            return self._profile(level)
        lower, upper = intervals.wald(self.params, self._standard_errors, level)
        lower[:2], upper[:2] = self._profile(level, 2)
        return lower, upper

    def _positions(self, name: str, value: Any) -> dict[int, tuple[str, float]]:
        if name in ("alpha", "beta"):
            return super()._positions(name, value)
        if name not in _TABLES:
            if name not in self.coef_names:
                raise TypeError(f"{name!r} is not a parameter: pin alpha, beta, coef or scale_coef")
            name, value = "coef", {name: value}
        names = self._names[_TABLES.index(name)]
        first = 2 + (len(self.coef_names) if name == "scale_coef" else 0)
        if hasattr(value, "items"):
            pairs = list(value.items())
        elif np.ndim(value) == 1 and len(value) == len(names):
            pairs = [(j, x) for j, x in enumerate(value) if x is not None and x == x]
        else:
            got = reprlib.repr(value)
            raise ValueError(f"{name} must be a dict by name or {len(names)} values, got {got}")
        found = {}
        for key, pin in pairs:
            if key not in (names if isinstance(key, str) else range(len(names))):
                raise ValueError(f"{name} must name some of {reprlib.repr(names)}, got {key!r}")
            j = names.index(key) if isinstance(key, str) else int(key)
            label = f"{name}[{names[j]}]"
            found[first + j] = label, checks.number(label, pin, checks.FINITE)
        return found

    def _title(self) -> str:
        form = f"S{self.dist.param} (param={self.dist.param})"
        return f"Regression with stable errors in {form}, {self._by_method()}"

    def _entry_names(self) -> Mapping[str, Sequence[str]]:
        return dict(zip(_TABLES, self._names, strict=True))

    def _innovations(self) -> Array:
        with np.errstate(over="ignore"):
            standardised: Array = self.resid / self.dist.scale
        return standardised

    def _notes(self) -> list[str]:
        texts = (None, None) if self._formulas is None else self._formulas.texts
        notes = [
            f"{what}: {text}"
            for what, text in zip(("Loc", "Log scale"), texts, strict=True)
            if text
        ]
        notes += recording.notes(self._model.sample, self.bounds)
        notes.append("scale_coef is for the log of the scale.")
        if self._is_large():
            return [*notes, "The intervals are Wald's, but profile ones for alpha and beta."]
        return [*notes, "The intervals are from the profile likelihood."]

    def _headline(self) -> dict[str, Any]:
        return {"param": self.dist.param, **super()._headline()}

    def _picture(self) -> Picture:
        laws = self.dist.to_param(0)
        standard = Stable(laws.alpha, laws.beta)

        def standardised(y: ArrayLike) -> Array:
            y = np.broadcast_to(y, self.data.shape)
            if self.bounds is None:
                z: Array = (y - laws.loc) / laws.scale
            else:
                # Each row is cut off at another place. This has the same quantile in the whole law.
                rare = 0.1 / len(y)
                z = standard.ppf(Confined(laws, self.bounds).cdf(y).clip(rare, 1 - rare))
            return np.where(np.isinf(y), y, z)

        censored, steps = self.censored, self.resolution
        if censored is not None:
            censored = standardised(censored[0]), standardised(censored[1])
        if steps is not None:
            steps = standardised(self.data + steps / 2) - standardised(self.data - steps / 2)
        whole = super()._picture()._replace(weights=self.weights)
        residuals = Picture("", "standardised residual", None, standard, standardised(self.data))
        return whole._replace(
            censored=self.censored,
            resolution=self.resolution,
            residuals=Residuals(
                residuals._replace(weights=self.weights, censored=censored, resolution=steps),
                self.fittedvalues,
                np.broadcast_to(laws.scale, self.data.shape),
                self.bounds,
            ),
        )

    def _state(self) -> dict[str, Any]:
        saved = None if self._formulas is None else self._formulas.saved()
        return {**super()._state(), "_formulas": saved}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        arguments = super()._arguments(fields)
        if arguments["_formulas"] is not None:
            arguments["_formulas"] = Formulas.restored(arguments["_formulas"])
        return arguments

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        result = super()._from_document(document)
        if result._formulas is not None:
            result._formulas.check_safe()
        return result

    def _check_shapes(self) -> None:
        n, (of_loc, of_scale) = len(self.data), map(len, self._names)
        agreements = {
            "coefficients": self._coefficients.size == of_loc + of_scale,
            "x": self.x.shape == (n, of_loc - self.intercept),
            "scale_x": self.scale_x.shape == (n, of_scale - 1),
            "weights": self.weights is None or self.weights.shape == (n,),
            "dist": self.dist._shape == (n,) and not np.ndim(self.dist.alpha + self.dist.beta),
        }
        for name, agrees in agreements.items():
            if not agrees:
                raise ValueError(f"the size of {name} does not agree with the other fields")
        super()._check_shapes()
        Recording(self.censored, self.resolution).rules(self.data)
