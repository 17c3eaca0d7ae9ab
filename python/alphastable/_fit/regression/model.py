"""A regression's problem: its response and covariates, from arrays or from formulas."""

from __future__ import annotations

import reprlib
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, labels, tables
from alphastable._base.arrays import private_copy, read_only
from alphastable._base.samples import NAN_POLICIES, name_of, one_series
from alphastable._base.types import AnyArray, Array
from alphastable._fit import core, families, recording
from alphastable._fit.core import Record
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.recording import Recording
from alphastable._fit.regression.formulas import Covariates, Formulas, labelled
from alphastable._fit.regression.limits import check_coefficients
from alphastable._fit.regression.result import RegressionFit


class CollinearError(ValueError):
    """`column` is the position in its table of the first that those before it make redundant."""

    column: int


class RegressionProblem(Problem[RegressionFit]):
    """With the option `formula`, a sample is a table. Its terms are evaluated only by `ready`, so
    that a window learns its centres and levels from its own rows. Until then `data.x` is None."""

    RESULT = RegressionFit
    BATCH_OPTIONS: ClassVar[dict[str, Any]] = {"formula": None}

    @classmethod
    def reader(cls, given: Options) -> Reader:
        intercept, formula, scale_x = given["intercept"], given.get("formula"), given["scale_x"]
        if not isinstance(intercept, bool | np.bool_):
            raise TypeError(f"intercept must be True or False, got {reprlib.repr(intercept)}")
        if formula is not None:
            checks.instance("formula", formula, str)
            if given["x"] is not None:
                raise TypeError("x must be None with a formula, whose tables are the samples")
        if formula is None and isinstance(scale_x, str):
            raise TypeError("scale_x can be a formula only if y is one")
        limits = {"max_iter": given["max_iter"], "tol": given["tol"]}
        model = core.model("regression", **families.chosen(given), **limits)
        nan_policy = checks.choice("nan_policy", given["nan_policy"], NAN_POLICIES)
        how = Recording(given["weights"], given["bounds"], given["censored"], given["resolution"])

        def of_arrays(y: Any, name: Any) -> Problem[Any]:
            of_loc = _covariates("x", given["x"], y, bool(intercept))
            of_scale = _covariates("scale_x", scale_x, y, True)
            fields = {"name": name_of(y, name), "_formulas": None}
            return cls(model, how.read(y), fields, nan_policy)._with(of_loc, of_scale)

        def of_table(frame: Any, name: Any) -> Problem[Any]:
            text, by_formula = f"{formula}{'' if intercept else ' - 1'}", isinstance(scale_x, str)
            formulas, rows = Formulas.on(frame, (text, scale_x if by_formula else None))
            blank = labelled(np.zeros(formulas.length or 1), rows)
            of_scale = _covariates("scale_x", None if by_formula else scale_x, blank, True)
            data = how.read(blank)._replace(scale_x=private_copy(of_scale.values))
            fields = {"name": name_of(None, name), "_formulas": formulas, "_names": of_scale.names}
            return cls(model, data, fields, nan_policy)

        return of_arrays if formula is None else of_table

    @classmethod
    def takes_tables(cls, given: Options) -> bool:
        return given["formula"] is not None

    def shared(self) -> Self | None:
        formulas = self.fields["_formulas"]
        is_complete = self.data.scale_x is not None and np.isfinite(self.data.scale_x).all()
        return (
            self._evaluated() if formulas is None or (is_complete and formulas.is_plain) else None
        )

    def window(self, rows: slice) -> Self:
        formulas = self.fields["_formulas"]
        own = {} if formulas is None else {"_formulas": formulas.at(rows)}
        return replace(self, data=self.data.rows(rows), fields=self.fields | own)

    def _with(self, of_loc: Covariates, of_scale: Covariates) -> Self:
        names = _names(of_loc), _names(of_scale)
        check_coefficients(sum(map(len, names)), "the covariates")
        x, scale_x = private_copy(of_loc.values), private_copy(of_scale.values)
        named = {"_names": names, "_named": (bool(of_loc.names), bool(of_scale.names))}
        return replace(
            self,
            model=self.model | {"intercept": of_loc.intercept},
            data=self.data._replace(x=x, scale_x=scale_x),
            fields=self.fields | named,
        )

    def _evaluated(self) -> Self:
        if self.data.x is not None:
            return self
        formulas, name = self.fields["_formulas"], self.fields["name"]
        of_scale = Covariates(self.data.scale_x, self.fields["_names"], True)
        if self.nan_policy == "omit":
            formulas = formulas.without(np.isnan(of_scale.values).any(axis=1))
        response, of_loc, by_formula = formulas.evaluate(self.nan_policy)
        y = private_copy(recording.within_doubles(response.values[:, 0], self.data.rules))
        fields = {"name": response.names[0] if name is None else name, "_formulas": formulas}
        problem = replace(self, data=self.data._replace(y=y), fields=fields)
        return problem._with(of_loc, by_formula or of_scale)

    def ready(self) -> Self:
        problem = self._evaluated()
        data, omit = problem.data, self.nan_policy == "omit"
        for table, names in zip(("x", "scale_x"), problem.fields["_names"], strict=True):
            if (missing := _missing(table, getattr(data, table), names, omit)) is not None:
                data = data._replace(y=read_only(np.where(missing, np.nan, data.y)))
        return Problem.ready(replace(problem, data=data))

    def column_error(self, *fault: Any) -> ValueError:
        _, columns, of_scale = fault
        *others, last = (repr(self.fields["_names"][of_scale][j]) for j in columns)
        relation = f"a linear function of {', '.join(others)}" if others else "always zero"
        table = "scale_x" if of_scale else "x"
        error = CollinearError(f"the columns of {table} are collinear: {last} is {relation}")
        error.column = columns[-1] - (of_scale or self.model["intercept"])
        return error

    def parameter_names(self) -> tuple[str, ...]:
        return (*families.FAMILIES[self.model["law"]].shape, "coef", "scale_coef")

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        size = sum(map(len, self.fields["_names"]))
        return {
            **recording.fields(self.data),
            "x": self.data.x,
            "scale_x": self.data.scale_x,
            "intercept": self.model["intercept"],
            "_coefficients": read_only(record.parameters[i, -size:].copy()),
        }


def _covariates(name: str, given: Any, y: Any, intercept: bool) -> Covariates:
    """A view of a table, in the order of the rows of `y`. It has only the names it came with."""
    n = one_series(y).size
    if given is None:
        return Covariates(np.empty((n, 0)), (), intercept)
    values = checks.real(name, given)
    names: labels.Names
    if values.ndim == 1:
        values, own = values[:, None], tables.label(given)
        names = None if own is None else (str(own),)
    elif values.ndim == 2:
        names = labels.names_of(given, d=values.shape[1])
    else:
        raise ValueError(f"{name} must be a table of shape (rows, columns), got {values.shape}")
    if len(values) != n:
        raise ValueError(f"{name} has {len(values)} rows, but y has {n}")
    order = labels.order(name, tables.row_labels(given), tables.row_labels(y))
    return Covariates(values if order is None else values[order], names or (), intercept)


def _names(covariates: Covariates) -> tuple[str, ...]:
    own = covariates.names or tuple(f"x{j}" for j in range(covariates.values.shape[1]))
    return ("Intercept", *own) if covariates.intercept else own


def _missing(table: str, values: Array, names: tuple[str, ...], omit: bool) -> AnyArray | None:
    """Which rows have a missing value, if any has."""
    if np.isfinite(values).all():
        return None
    missing, advice = np.isnan(values), '; nan_policy="omit" leaves those rows out'
    faults = [("infinite", np.isinf(values), ""), ("missing (NaN)", missing, advice)]
    for kind, bad, remedy in faults[: 1 if omit else 2]:
        if bad.any():
            row, j = np.unravel_index(bad.argmax(), bad.shape)
            where = f"row {row} of column {names[j - bad.shape[1]]!r}"
            raise ValueError(f"{table} has {kind} values, the first in {where}{remedy}")
    return np.asarray(missing.any(axis=1))
