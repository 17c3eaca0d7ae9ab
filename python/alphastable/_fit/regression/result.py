"""The result of a regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.types import Array
from alphastable._fit import confined, core, families, recording
from alphastable._fit.core import Data, Model
from alphastable._fit.regression.formulas import Formulas
from alphastable._fit.regression.leverage import concentrated
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.dependence import BLOCKS, Wording
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture, Residuals

# Past this many rows times coefficients, the profile intervals of coefficients take seconds. With
# so many rows they are Wald's to two digits.
_MAX_PROFILED = 100_000
_ROWS_PER_COEFFICIENT = 500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(FitResult):
    """The result of `fit_regression`, with `params` alpha, beta, coef and scale_coef.

    Attributes:
        dist: The fitted law of each row, as one `Stable` with array parameters.
        data: The response.
        x: The covariates of the loc, without the intercept's column.
        scale_x: Those of the log of the scale, likewise.
        intercept: Whether `coef` begins with an intercept. `scale_coef` always does.
        weights: The frequency weights of `data`, or None.
        bounds: The limits (a, b) to which the response was truncated, or None.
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
    bounds: tuple[Any, Any] | None
    censored: tuple[Any, Any] | None
    resolution: Any
    _coefficients: Array
    _names: tuple[tuple[str, ...], tuple[str, ...]]
    # Whether the names of each table were its own, so that a new one is matched by them.
    _named: tuple[bool, bool]
    _formulas: Formulas | None

    @property
    def params(self) -> dict[str, Any]:
        """The estimates. `coef` gives the loc in the form `dist.param`."""
        coef, scale_coef = np.split(self._coefficients, [len(self.coef_names)])
        shape = {name: getattr(self.dist, name) for name in families.of(self.dist).shape}
        return {**shape, "coef": coef, "scale_coef": scale_coef}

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
        new = self._data._replace(x=of_loc, scale_x=of_scale)
        laws: Stable = self._dist_of(self._model, new, self._parameters)
        return laws._labelled((rows,))

    def __repr__(self) -> str:
        name = "" if self.name is None else f"name={self.name!r}, "
        params = ", ".join(
            f"{key}={np.round(value, 6).tolist()}" for key, value in self.params.items()
        )
        form = "" if self._form() is None else f", param={self._form()}"
        return (
            f"<RegressionFit {name}{params}{form}, loglik={self.loglik:.10g}, "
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

    def _model_of(self) -> Model:
        return core.model("regression", **families.described(self.dist), intercept=self.intercept)

    @cached_property
    def _data(self) -> Data:
        return recording.data_of(self)._replace(x=self.x, scale_x=self.scale_x)

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        family, intercept = families.FAMILIES[model["law"]], model["intercept"]
        assert data.x is not None
        assert data.scale_x is not None
        edges = np.cumsum([len(family.shape), intercept + data.x.shape[-1]])
        shape, coef, scale_coef = np.split(parameters, edges)
        with np.errstate(all="ignore"):
            loc = data.x @ coef[intercept:] + (coef[0] if intercept else 0.0)
            slopes = data.scale_x @ scale_coef[1:] if scale_coef.size > 1 else 0.0
            scale = np.exp(scale_coef[0] + slopes)
        return family.law([*shape.tolist(), loc, scale], model["param"])

    def _caveats(self) -> Mapping[int, str]:
        return self._leverage

    @cached_property
    def _leverage(self) -> dict[int, str]:
        ones, labels = np.ones(len(self.data)), self._labels()
        weights, found = ones if self.weights is None else self.weights, {}
        # Normal errors keep a coefficient normal, however few they are.
        if self.dist.alpha < 2:
            of_loc = concentrated(self.x, self.intercept, ones * self.dist.scale, weights)
            first = len(labels) - self._coefficients.size + self.intercept
            found = {first + j: text for j, text in of_loc.items()}
        of_scale = concentrated(self.scale_x, True, ones, weights)
        found |= {len(labels) - self.scale_x.shape[1] + j: text for j, text in of_scale.items()}
        return {
            j: f"{text} on {labels[j]}, so its test rejects too often and its interval is too "
            "short: transform the covariate, or use conf_int(method='bootstrap')"
            for j, text in found.items()
        }

    def _profiled(self) -> Sequence[str]:
        rows, size = len(self.data), self._coefficients.size
        is_large = rows * size > _MAX_PROFILED and (
            rows > _ROWS_PER_COEFFICIENT * size or size > 30
        )
        return families.of(self.dist).shape if is_large else self._pinnable()

    def _title(self) -> str:
        return f"{families.title(self.dist, 'regression with {} errors')}, {self._by_method()}"

    def _entry_names(self) -> Mapping[str, Sequence[str]]:
        return dict(zip(("coef", "scale_coef"), self._names, strict=True))

    def _innovations(self) -> Array:
        with np.errstate(over="ignore"):
            standardised: Array = self.resid / self.dist.scale
        return standardised

    def _wording(self) -> Wording:
        advice = f"Look for a missing term, or use {BLOCKS}."
        scale = f"Give the scale covariates, try fit_garch, or use {BLOCKS}."
        return Wording("residuals", advice, advice, scale)

    def _notes(self) -> list[str]:
        texts = (None, None) if self._formulas is None else self._formulas.texts
        notes = [
            f"{what}: {text}"
            for what, text in zip(("Loc", "Log scale"), texts, strict=True)
            if text
        ]
        return [*notes, "scale_coef is for the log of the scale."]

    def _form(self) -> int | None:
        return families.form(self.dist)

    def _picture(self) -> Picture:
        whole, (laws, standard) = super()._picture(), families.standard(self.dist)
        moved = confined.pictured(whole, laws, standard, self._data.bounds)
        scales = np.broadcast_to(laws.scale, self.data.shape)
        residuals = Residuals(
            moved._replace(name="standardised residual"), self.fittedvalues, scales
        )
        return whole._replace(residuals=residuals)

    @classmethod
    def _saved(cls, fields: dict[str, Any]) -> dict[str, Any]:
        formulas = fields["_formulas"]
        return fields | {"_formulas": None if formulas is None else formulas.saved()}

    @classmethod
    def _restored(cls, fields: dict[str, Any]) -> dict[str, Any]:
        saved = fields["_formulas"]
        return fields | {"_formulas": None if saved is None else Formulas.restored(saved)}

    @classmethod
    def _read(cls, saved: dict[str, Any]) -> dict[str, Any]:
        if saved["_formulas"] is not None:
            saved["_formulas"].check_safe()
        return super()._read(saved)

    def _check(self) -> None:
        n, (of_loc, of_scale) = len(self.data), map(len, self._names)
        shape = [getattr(self.dist, name) for name in families.of(self.dist).shape]
        checks.agree(
            coefficients=self._coefficients.size == of_loc + of_scale,
            x=self.x.shape == (n, of_loc - self.intercept),
            scale_x=self.scale_x.shape == (n, of_scale - 1),
            dist=self.dist._shape == (n,) and not any(map(np.ndim, shape)),
        )
        super()._check()
