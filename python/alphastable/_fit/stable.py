"""Fitting one law to independent values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from alphastable._base import checks
from alphastable._base.samples import NAN_POLICIES, name_of
from alphastable._base.types import Array, ArrayLike
from alphastable._fit import confined, core, families, recording
from alphastable._fit.core import Data, Model, Record
from alphastable._fit.problem import Options, Problem, Reader
from alphastable._fit.recording import Recording
from alphastable._fit.result.base import FitResult, left_out_notes
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture

_METHODS = (*core.LIKELIHOOD_METHODS, "quantile", "cf", "ustat")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StableFit(FitResult):
    """The result of `fit`, with `params` alpha, beta, loc and scale.

    A tempered law also has left and right, after beta.

    Attributes:
        dist: The fitted law. For a truncated sample, it is the law before truncation;
            `truncated` is the law after it.
        weights: The frequency weights of `data`, or None.
        bounds: The limits (a, b) to which the sample was truncated, or None.
        censored: The limits (low, high) at which it was censored, or None.
        resolution: The step to which it was rounded, or None.
        left_out: The number of terms of a U-statistic that were left out for being zero.

    Examples:
        >>> result = fit(datasets.guinea_pigs(), beta=0)
        >>> print("{alpha:.2f} {loc:.0f} {scale:.0f}".format(**result.params))
        1.60 157 56
    """

    dist: Stable
    weights: Array | None
    bounds: tuple[Any, Any] | None
    censored: tuple[Any, Any] | None = None
    resolution: Any = None
    left_out: int

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name, in the form `dist.param`."""
        return families.of(self.dist).params(self.dist)

    @property
    def truncated(self) -> Any:
        """The law of a value that can be seen: `dist` within `bounds`, or all of it without any.

        Take quantiles and shortfalls from this, since `dist` may lie mostly outside the data.
        """
        return confined.truncated(self.dist, self.bounds)

    def _title(self) -> str:
        return f"{families.title(self.dist, '{} law')}, {self._by_method()}"

    def _model_of(self) -> Model:
        return core.model("independent", **families.described(self.dist))

    @classmethod
    def _dist_of(cls, model: Model, data: Data, parameters: Array) -> Any:
        return families.FAMILIES[model["law"]].law(parameters.tolist(), model["param"])

    def _forecasts(self, later: Array) -> Any:
        if self.bounds is not None:
            raise ValueError("forecasts needs a fit without bounds; dist has the untruncated laws")
        return self.dist

    def _notes(self) -> list[str]:
        return left_out_notes(self.left_out)

    def _misfit_advice(self) -> str:
        other = 'law="tempered"' if isinstance(self.dist, Stable) else "fit_mixture"
        return f"Rank other laws with compare, or try {other}."

    def _picture(self) -> Picture:
        is_free = self.method in core.LIKELIHOOD_METHODS and self.n_free == len(self.params)
        return self._picture_within_bounds()._replace(is_free=is_free)

    def _form(self) -> int | None:
        return families.form(self.dist)

    def _fields(self) -> dict[str, Any]:
        # Released files have this name for them.
        return {"pinned" if x == "pins" else x: value for x, value in super()._fields().items()}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return super()._arguments(fields | {"pins": fields["pinned"]})

    def _check(self) -> None:
        families.of(self.dist)
        self.dist._single("dist")
        super()._check()


class StableProblem(Problem[StableFit]):
    RESULT = StableFit

    @classmethod
    def reader(cls, given: Options) -> Reader:
        method, start = checks.choice("method", given["method"], _METHODS), given["start"]
        law = families.chosen(given, None if method == "ml" else f"method={method!r}")
        if method == "ustat" and (beta := law["pins"][1]):
            raise ValueError(f"beta must be 0 for method='ustat', got {beta}")
        for name in ("bounds", "censored", "resolution") if method != "ml" else ():
            if given[name] is not None:
                raise ValueError(f"{name} needs method='ml', got method={method!r}")
        limits = {"start": start, "max_iter": given["max_iter"], "tol": given["tol"]}
        model = core.model("independent", method, **law, **limits)
        if start is not None:
            model["start"] = start_of(start, law["law"], law["param"])
        how = Recording(given["weights"], given["bounds"], given["censored"], given["resolution"])
        nan_policy = checks.choice("nan_policy", given["nan_policy"], NAN_POLICIES)
        return lambda y, name: cls(model, how.read(y), {"name": name_of(y, name)}, nan_policy)

    def own_fields(self, dist: Any, record: Record, i: int) -> dict[str, Any]:
        return {**recording.fields(self.data), "left_out": record.left_out.item(i)}


def start_of(law: Any, name: str = "stable", param: int = 0) -> list[float]:
    """The parameters of the argument `start`, in a family and a form. A stable law suits any."""
    family = families.FAMILIES[name]
    checks.instance("start", law, Stable if isinstance(law, Stable) else family.kind)
    law._single("start")
    law = law.to_param(param) if isinstance(law, Stable) else law
    return [getattr(law, own, 0.0) for own in family.names]


@StableProblem.serves
def fit(
    y: ArrayLike,
    method: str = "ml",
    *,
    law: str = "stable",
    alpha: float | None = None,
    beta: float | None = None,
    left: float | None = None,
    right: float | None = None,
    loc: float | None = None,
    scale: float | None = None,
    param: int = 0,
    start: Stable | None = None,
    weights: ArrayLike | None = None,
    bounds: tuple[Any, Any] | None = None,
    censored: tuple[Any, Any] | None = None,
    resolution: ArrayLike | None = None,
    nan_policy: str = "raise",
    max_iter: int | None = None,
    tol: float | None = None,
    name: str | None = None,
) -> StableFit:
    """Fit a stable law to a sample.

    Args:
        y: The sample.
        method: "ml" (maximum likelihood); "em" (the same optimum by EM: symmetric with `beta=0`,
            Cauchy with `alpha=1`, else skewed); "quantile"; "cf" (regression on the empirical
            characteristic function); or "ustat" (U-statistics, for a law that is symmetric
            about `loc`, which is 0 unless pinned).
        law: "stable", or "tempered" for a `Tempered` law; that needs "ml".
        alpha: A value pins alpha.
        beta: A value pins beta.
        left: A value pins the lower tail's rate, in a tempered law.
        right: A value pins the upper tail's.
        loc: A value pins loc, in the form `param`.
        scale: A value pins scale.
        param: The form of the result: 0 for S0, 1 for S1.
        start: A law from which "ml" or "em" starts. None is needed.
        weights: Frequency weights: how many times each value was seen.
        bounds: Limits (a, b): a value outside them would not have been seen. Each is a number,
            None for an open end, or an array with one for each value; "ml" only.
        censored: Limits (low, high): a value at or past one is known only to lie there. Each is a
            number, None for no limit, or an array with one for each value; "ml" only.
        resolution: The step to which the values were rounded, or an array of steps, in which 0
            marks an exact value. With `weights` this fits a table of classes; "ml" only.
        nan_policy: "raise", or "omit" to leave out missing values.
        max_iter: The most iterations: by default 200 for "ml" and 1000 for "em".
        tol: The gain in log-likelihood that may be left when they stop; by default 1e-8.
        name: A name for the result; by default that of a pandas Series.

    A doubtful result comes with a `ConvergenceWarning` or a `FitWarning`. Data that cannot be
    fitted raise a ValueError that names the cause.

    Examples:
        >>> y = Stable(1.5, 0.5).rvs(10_000, rng=0)
        >>> print(f"{fit(y).dist.alpha:.1f}")
        1.5
        >>> print(f"{fit(y, alpha=1.5).dist.beta:.1f}")  # with alpha pinned
        0.5
    """
    return StableProblem.fit(locals(), y)._warn()
