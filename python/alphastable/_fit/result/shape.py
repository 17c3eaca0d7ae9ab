"""The shape that the results of all fits share."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from alphastable._base import checks, layout
from alphastable._base.arrays import allocate, read_only
from alphastable._base.types import Array, Seed
from alphastable._base.value import Value, hashable
from alphastable._base.warnings import WARNS_OF_CONVERGENCE, ConvergenceWarning, FitWarning
from alphastable._fit.result import fields, intervals, simulation
from alphastable._fit.result.dependence import dependence_notes
from alphastable._fit.result.tests import Distances, GoodnessOfFit, LikelihoodRatio
from alphastable._laws.stable import Stable
from alphastable._report.picture import Picture
from alphastable._report.plot import plot_fit
from alphastable._report.summary import Estimates, Report, html, tabulate, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD_NAMES = {
    "ml": "maximum likelihood",
    "em": "EM",
    "quantile": "quantiles",
    "cf": "the characteristic function",
    "ustat": "U-statistics",
    "pairs": "disjoint pairs",
    "projection": "projections",
}


def _nothing() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Value):
    """What every fit returns. A figure that does not apply to a model is NaN.

    Attributes:
        name: The name of the data, if it has one.
        columns: The names of a table's columns, if it has them.
        method: The method of estimation.
        dist: The fitted law.
        loglik: The log-likelihood of `dist`.
        n_free: The number of estimated parameters.
        converged: Whether the method ended as it should.
        trace: The log-likelihood after each iteration.
        doubts: The text of each `FitWarning` that came with this result.
        error: Why there is no fit, for a series that `fit_many` could not fit; else None.
        data: A read-only copy of the sample, without any values that were omitted.

    Examples:
        >>> y = Stable(1.5).rvs(1000, rng=0)
        >>> result, normal = fit(y), fit(y, alpha=2)
        >>> low, high = result.conf_int()["alpha"]
        >>> print(result.converged, low < 1.5 < high, result.bic < normal.bic)
        True True True
    """

    name: str | None = None
    columns: tuple[str, ...] | None = None
    method: str
    dist: Any
    loglik: float = math.nan
    n_free: int = 0
    converged: bool = True
    trace: Array = field(default_factory=_nothing)
    doubts: tuple[str, ...] = ()
    error: str | None = None
    # These three follow the flat layout. The last two are empty if they have nothing to say.
    _standard_errors: Array
    _correlation: Array = field(default_factory=_nothing)
    _reasons: tuple[str, ...] = ()
    data: Array = field(default_factory=_nothing)

    _LAW: ClassVar[type[Any]] = Stable

    def __post_init__(self) -> None:
        for array in (self.data, self.trace, getattr(self, "weights", None)):
            if array is not None:
                read_only(array)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates, by name."""
        raise NotImplementedError

    @property
    def stderr(self) -> dict[str, Any]:
        """Standard errors, shaped as `params`. Where one is NaN, `summary()` says why."""
        return layout.unflatten(self._standard_errors, self.params)

    @cached_property
    def cov(self) -> Array:
        """The covariance matrix of the estimates.

        Rows follow `params`, with each array flattened. Of a dispersion matrix only the upper
        triangle counts, row by row.
        """
        errors = self._standard_errors
        cov = allocate((errors.size, errors.size))
        cov[...] = self._correlation.reshape(cov.shape) if self._correlation.size else np.nan
        with np.errstate(all="ignore"):
            cov *= np.outer(errors, errors)
        return read_only(cov)

    def conf_int(
        self, level: float = 0.95, method: str | None = None, *, n_boot: int = 999, rng: Seed = 0
    ) -> dict[str, tuple[Any, Any]]:
        """Confidence intervals (lower, upper) by name. All assume independent observations.

        Args:
            level: The share of samples whose interval should hold the truth.
            method: "profile", the default for a likelihood fit of one law or of a regression,
                keeps every value that a likelihood-ratio test would not reject, and holds its
                level next to the bounds.
                "wald", the default for other fits, takes so many standard errors either way.
                "bootstrap" takes percentiles of the estimates from samples of the fitted law.
            n_boot: The number of those samples.
            rng: Seeds them. It is whatever `numpy.random.default_rng` takes.

        No interval leaves its parameter's range. A pinned parameter has NaN for both ends.
        """
        level = checks.number("level", level, checks.OPEN_UNIT)
        if method is None:
            ends = self._intervals(level)
        elif checks.choice("method", method, intervals.METHODS) == "profile":
            ends = self._profile(level)
        elif method == "wald":
            ends = intervals.wald(self.params, self._standard_errors, level)
        else:
            replicates = simulation.simulate(*self._simulable(), self._estimates, n_boot, rng)
            ends = intervals.percentile(replicates, level)
        params = self.params
        lower, upper = (layout.unflatten(end, params) for end in ends)
        return {name: (lower[name], upper[name]) for name in params}

    def lr_test(self, *, n_boot: int = 999, rng: Seed = 0, **pins: float) -> LikelihoodRatio:
        """The likelihood-ratio test of some pins, for a likelihood fit of one law.

        `lr_test(alpha=2)` asks whether the law is normal, and `lr_test(beta=0)` whether it is
        symmetric. The statistic follows the chi-square law, unless a pin is on a bound (alpha = 2
        or beta = 1 or -1). Then it is simulated, on `n_boot` samples that `rng` seeds. Where beta
        is estimated at 1 or -1 and alpha below 1.5, a test of a skewed beta counts one more degree
        of freedom, as its interval does: the plain rule rejects too often there.
        """
        raise ValueError(self._needs_likelihood("lr_test"))

    @property
    def nobs(self) -> float:
        """The number of observations, or the sum of their weights."""
        if (weights := getattr(self, "weights", None)) is None:
            return len(self.data)
        total = float(weights.sum())
        return int(total) if total.is_integer() and total < 2**53 else total

    @property
    def n_iter(self) -> int:
        """The number of iterations."""
        return len(self.trace)

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * self.n_free - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion; lower is better."""
        return self.n_free * math.log(self.nobs or math.nan) - 2 * self.loglik

    @property
    def ks(self) -> float:
        """The Kolmogorov-Smirnov statistic of a univariate fit. `gof` gives its p-value."""
        return self._distances.ks

    @property
    def ad(self) -> float:
        """The Anderson-Darling statistic of a univariate fit. `gof` gives its p-value."""
        return self._distances.ad

    def gof(self, n_boot: int = 999, *, rng: Seed = 0) -> GoodnessOfFit:
        """P-values of `ks` and `ad`, from `n_boot` samples of the fitted univariate law.

        Each sample is truncated, censored and rounded as the data were, and fitted again with the
        same method and pins, so that the p-values allow for the estimation. A mixture restarts
        from its estimate.
        """
        law, shape = self._simulable()
        if self._point_shape():
            raise ValueError(f"gof needs a univariate fit, got this one: {self._title()}")
        simulated = simulation.simulate(law, shape, self._statistics, n_boot, rng)
        ks, ad = simulation.pvalues(simulated, self._distances)
        return GoodnessOfFit(
            ks=self.ks, ks_pvalue=ks, ad=self.ad, ad_pvalue=ad, n_boot=len(simulated)
        )

    def summary(self) -> str:
        """A table of the estimates and their errors, with anything that qualifies them."""
        return text(self._report())

    def plot(self, ax: Any = None, *, columns: Any = None) -> Figure:
        """A figure that compares the fitted law with the data. It needs Matplotlib.

        Args:
            ax: Matplotlib axes to draw in, or a list or array of them, which take the panels in
                order; None in a list skips a panel. A univariate fit has the density, a P-P plot,
                the lower tail and the upper tail. By default, all go in a new figure.
            columns: Of a multivariate fit, the two columns to show, by name or by position. One
                column gives the univariate panels of its margin. By default, the first two.
        """
        return plot_fit(self._picture(), ax, columns)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        name = "" if self.name is None else f"name={self.name!r}, "
        outcome = f"dist={self.dist!r}" if self.error is None else f"error={self.error!r}"
        return (
            f"<{type(self).__name__} {name}method={self.method!r}, {outcome}, "
            f"loglik={self._shown_loglik():.10g}, nobs={self.nobs}, converged={self.converged}>"
        )

    def _repr_html_(self) -> str:
        return html(self._report())

    def _title(self) -> str:
        raise NotImplementedError

    def _shown_loglik(self) -> float:
        """The log-likelihood for a summary or a repr, or NaN if they are to do without."""
        return self.loglik

    def _notes(self) -> list[str]:
        return []

    def _entry_names(self) -> Mapping[str, Sequence[str]]:
        """For a parameter that is a vector, the names of its entries."""
        return {}

    def _innovations(self) -> Array:
        """What the model takes to be independent draws from one law."""
        return self.data

    def _report(self) -> Report:
        title = f"{self.name}: {self._title()}" if self.name else self._title()
        if self.error is not None:
            return Report(title, [], [], [self.error])
        rows, notes = tabulate(
            Estimates(
                self.params,
                self._standard_errors,
                *self._intervals(0.95),
                self._reasons,
                self.columns,
                self._entry_names(),
            )
        )
        notes += self._notes()
        cluster_of = getattr(self.dist, "predict", None)
        notes += dependence_notes(self._innovations(), self.columns, cluster_of)
        notes += [f"Warning: {doubt}" for doubt in self.doubts]
        return Report(title, rows, _facts(self), notes)

    def _picture(self) -> Picture:
        if self.error is not None:
            raise ValueError(f"there is no fit to plot: {self.error}")
        picture = Picture(self._title(), self.name, self.columns, self.dist, self.data)
        return picture._replace(params=self.params, stderr=self.stderr)

    def _by_method(self) -> str:
        return f"by {_METHOD_NAMES.get(self.method, self.method)}"

    def _needs_likelihood(self, what: str) -> str:
        got = self.error or self._title()
        return f"{what} needs a likelihood fit of one law, got this one: {got}"

    def _intervals(self, level: float) -> tuple[Array, Array]:
        """By the default method."""
        return intervals.wald(self.params, self._standard_errors, level)

    def _profile(self, level: float) -> tuple[Array, Array]:
        raise ValueError(self._needs_likelihood("method='profile'") + "; try method='bootstrap'")

    @cached_property
    def _distances(self) -> Distances:
        return Distances()

    def _simulable(self) -> tuple[Any, tuple[int, ...]]:
        """The law that the data were taken to follow, and the shape of a sample like them."""
        return self.dist, self.data.shape

    def _again(self, sample: Array) -> FitResult:
        """The same fit of another sample."""
        raise NotImplementedError

    def _estimates(self, samples: Array) -> Array:
        measure = simulation.one_by_one(
            lambda sample: layout.flatten(self._again(sample).params), self._standard_errors.size
        )
        return measure(samples)

    def _statistics(self, samples: Array) -> Array:
        return simulation.one_by_one(lambda sample: self._again(sample)._distances, 2)(samples)

    def _warn(self) -> Self:
        """Issue this result's warnings, as from the caller of the function that made it."""
        if not self.converged and WARNS_OF_CONVERGENCE.get():
            message = f"the fit did not converge: it stopped after iteration {self.n_iter}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        for doubt in self.doubts:
            warnings.warn(doubt, FitWarning, stacklevel=3)
        return self

    def _state(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in dataclasses.fields(self)}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        return {item.name: fields[item.name.lstrip("_")] for item in dataclasses.fields(cls)}

    def _headline(self) -> dict[str, Any]:
        """What a reader of the JSON wants at a glance. It follows from the state."""
        return {"params": self.params, "stderr": self.stderr, "nobs": self.nobs}

    def _document(self) -> dict[str, Any]:
        state = self._fields()
        # The sample goes last, as it is by far the longest.
        state["data"] = state.pop("data")
        return {"name": self.name, **self._headline(), **state}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        if cls is FitResult:
            raise ValueError("'FitResult' does not say which kind of result this is")
        saved = cls._arguments(document).items()
        result = cls(**{name: fields.read(name.lstrip("_"), value) for name, value in saved})
        checks.instance("dist", result.dist, cls._LAW)
        result._check_shapes()
        params = {name: np.asarray(value).tolist() for name, value in result.params.items()}
        if hashable(params) != hashable(document["params"]):
            raise ValueError("params does not agree with dist")
        if not math.isclose(result.nobs, document["nobs"]):
            raise ValueError("nobs does not agree with data")
        return result

    def _point_shape(self) -> tuple[int, ...]:
        return tuple(np.shape(self.params["loc"]))

    def _check_shapes(self) -> None:
        size, point = layout.flatten(self.params).size, self._point_shape()
        agreements = {
            "standard_errors": self._standard_errors.size == size,
            "correlation": self._correlation.size in (0, size * size),
            "reasons": len(self._reasons) in (0, size),
            "data": self.data.ndim > 0 and self.data.shape[1:] == point,
            "columns": self.columns is None or (len(self.columns),) == point,
        }
        for name, agrees in agreements.items():
            if not agrees:
                raise ValueError(f"the size of {name} does not agree with dist")


def _facts(result: FitResult) -> list[str]:
    size = f"{result.nobs:.12g} observations"
    if not result.converged:
        size += f"; NOT converged after {_iterations(result.n_iter)}"
    elif result.n_iter:
        size += f"; converged in {_iterations(result.n_iter)}"
    facts = [size]
    if not math.isnan(result._shown_loglik()):
        facts.append(
            f"log-likelihood {result.loglik:.10g}, AIC {result.aic:.10g}, BIC {result.bic:.10g}"
        )
    if not math.isnan(result.ks):
        facts.append(f"Kolmogorov-Smirnov {result.ks:.4g}, Anderson-Darling {result.ad:.4g}")
    return facts


def _iterations(n: int) -> str:
    return f"{n} iteration" if n == 1 else f"{n} iterations"


def left_out_notes(count: int) -> list[str]:
    return [f"Terms of the U-statistic left out for being zero: {count}."] if count else []
