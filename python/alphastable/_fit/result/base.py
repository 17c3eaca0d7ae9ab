"""What the results of all fits can do. `fitted.py` says how to add a kind of result."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from alphastable_rs import _native

from alphastable._base import checks, layout
from alphastable._base.arrays import unwrap
from alphastable._base.types import Array, Seed
from alphastable._base.warnings import (
    WARNS_OF_CONVERGENCE,
    ConvergenceWarning,
    FitWarning,
    warn_caller,
)
from alphastable._fit import confined, recording
from alphastable._fit.core import Data
from alphastable._fit.result import blocks, intervals, simulation
from alphastable._fit.result.dependence import Wording, dependence_notes, is_in_order
from alphastable._fit.result.derived import Derived
from alphastable._fit.result.fitted import Fitted
from alphastable._fit.result.misfit import fits_badly
from alphastable._fit.result.notes import Fault, Note, texts
from alphastable._fit.result.pins import likelihood_ratio, parsed
from alphastable._fit.result.tests import Distances, GoodnessOfFit, LikelihoodRatio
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Fitted):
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

    def conf_int(
        self,
        level: float = 0.95,
        method: str | None = None,
        *,
        of: Callable[[Any], Any] | None = None,
        block: int | None = None,
        n_boot: int = 999,
        rng: Seed = 0,
    ) -> Any:
        """Confidence intervals (lower, upper) by name, or with `of`, one such pair.

        Args:
            level: The share of samples whose interval should hold the truth.
            method: "profile" keeps every value that a likelihood-ratio test would not reject, and
                holds its level next to the bounds. It is the default for likelihood fits, except
                for the parameters of mixtures and elliptical laws. Of elliptical ones it serves
                only alpha, and the others get Wald's.
                "wald", the default otherwise, takes so many standard errors either way.
                "bootstrap" takes percentiles of the estimates from samples of the fitted law.
                "blocks" takes them from samples made of blocks of consecutive rows of the data.
                It alone does not assume that the observations are independent.
            of: A smooth function of `dist` that gives a number or an array, such as
                `lambda dist: dist.isf(0.01)`.
            block: The number of rows in a block. By default it follows Politis and White's rule
                for the ranks of the values or of their sizes, whichever is longer, up to
                3 sqrt(n) and n / 10.
            n_boot: The number of samples.
            rng: Seeds them. It is whatever `numpy.random.default_rng` takes.

        No interval leaves its parameter's range. A pinned parameter has NaN for both ends. A
        profile that beats the estimate comes with a `FitWarning` that gives the better point.
        """
        level = checks.number("level", level, checks.OPEN_UNIT)
        if method is not None:
            checks.choice("method", method, intervals.METHODS)
        if block is not None and method != "blocks":
            raise ValueError(f"block needs method='blocks', got method={method!r}")
        if method == "profile":
            self._require_likelihood("method='profile'", "; try method='bootstrap'")
        derived = None if of is None else Derived(self, of)
        if derived is not None:
            method = self._method_for_derived(method)
        doubt = None
        if method in ("bootstrap", "blocks"):
            if method == "blocks":
                found = blocks.estimates(self, self._innovations(), block, n_boot, rng)
            else:
                found = simulation.simulate(self, self._parameters, self._estimates, n_boot, rng)
            found = found[:, self._places] if derived is None else np.array([*map(derived, found)])
            ends = intervals.percentile(found, level)
        elif derived is not None:
            ends, doubt = (
                (derived.wald(level), None) if method == "wald" else derived.profile(level)
            )
        else:
            names = {None: self._profiled(), "profile": self._pinnable(), "wald": ()}[method]
            ends, doubt = intervals.profile(self, level, names)
        if doubt is not None:
            warn_caller(doubt)
        if derived is not None:
            return tuple(unwrap(end.reshape(derived.shape)) for end in ends)
        params = self.params
        lower, upper = (layout.unflatten(end, params) for end in ends)
        return {name: (lower[name], upper[name]) for name in params}

    def lr_test(self, *, n_boot: int = 999, rng: Seed = 0, **pins: Any) -> LikelihoodRatio:
        """The likelihood-ratio test of some pins, for a likelihood fit.

        `lr_test(alpha=2)` asks whether the law is normal, and `lr_test(beta=0)` whether it is
        symmetric. The statistic follows the chi-square law, unless a pin is on a bound (alpha = 2,
        beta = 1 or -1, or a rate of 0). Then it is simulated, on `n_boot` samples that `rng` seeds.
        Where beta is estimated at 1 or -1 and alpha below 1.5, a test of a skewed beta counts one
        more degree of freedom, as its interval does: the plain rule rejects too often there.

        A parameter that is a vector takes a dict of values by name or by position, or a list with
        None for each entry that stays free. In a mixture, one number pins every component. A
        regression's coefficient may also be an argument of its own, as in `lr_test(day=0)`.

        A pinned fit that beats the estimate comes with a `FitWarning` that gives the better point.
        """
        self._require_likelihood("lr_test")
        return likelihood_ratio(self, [*parsed(self, pins)], n_boot, rng)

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
        """The Kolmogorov-Smirnov statistic, or that of the radii. `gof` gives its p-value."""
        return self._distances.ks

    @property
    def ad(self) -> float:
        """The Anderson-Darling statistic, or that of the radii. `gof` gives its p-value."""
        return self._distances.ad

    @property
    def notes(self) -> tuple[str, ...]:
        """What speaks against the model, each with the next step: a poor fit, dependent data.

        `summary()` prints them, and `plot()` shows them. They are worked out when first read.
        About 2% of samples from a true model get one.
        """
        return texts(self._findings)

    def gof(self, n_boot: int = 999, *, rng: Seed = 0) -> GoodnessOfFit:
        """P-values of `ks` and `ad`, from `n_boot` samples of the fitted law.

        Each sample is truncated, censored and rounded as the data were, and fitted again with the
        same method and pins, so that the p-values allow for the estimation. A mixture restarts
        from its estimate. An elliptical fit is tested by its radii.
        """
        if not self._has_distances():
            raise ValueError(
                f"gof needs a univariate or elliptical fit, got this one: {self._title()}"
            )

        def distances(samples: Data, count: int) -> Array:
            return self._refit(self._model, samples, count, tested=True).distances

        simulated = simulation.simulate(self, self._parameters, distances, n_boot, rng)
        ks, ad = simulation.pvalues(simulated, self._distances)
        return GoodnessOfFit(
            ks=self.ks, ks_pvalue=ks, ad=self.ad, ad_pvalue=ad, n_boot=len(simulated)
        )

    def summary(self) -> str:
        """A table of the estimates and their errors, with anything that qualifies them."""
        return text(self._report())

    def plot(self, ax: Any = None, *, columns: Any = None) -> Figure:
        """A figure that compares the fitted law with the data. It needs Matplotlib.

        At least 95% of the law's samples stay wholly inside the bands. Any notes and doubts stand
        below the panels.

        Args:
            ax: Matplotlib axes to draw in, or a list or array of them, which take the panels in
                order; None in a list skips a panel. A univariate fit has the density, a P-P plot,
                the lower tail and the upper tail. By default, all go in a new figure.
            columns: Of a multivariate fit, the two columns to show, by name or by position. One
                column gives the univariate panels of its margin. By default, the first two.
        """
        return plot_fit(self._annotated_picture(), ax, columns)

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

    def _shown_loglik(self) -> float:
        """The log-likelihood for a summary or a repr, or NaN if they are to do without."""
        return self.loglik

    def _notes(self) -> list[str]:
        return []

    def _profiled(self) -> Sequence[str]:
        """The parameters whose intervals are from the profile likelihood by default."""
        return self._pinnable()

    def _innovations(self) -> Array:
        """What the model takes to be independent draws from one law."""
        return self.data

    def _wording(self) -> Wording:
        """That of the notes on dependence."""
        return Wording()

    def _misfit_advice(self) -> str:
        """The next step where the law fits badly."""
        if self._model["law"] == "stable" and self._model["kind"] != "ou":
            return 'Try law="tempered", or compare on the standardised residuals.'
        return "Try compare on the standardised residuals."

    @cached_property
    def _findings(self) -> tuple[Note, ...]:
        if self.error is not None:
            return ()
        return (*self._misfit_notes(), *self._dependence_notes())

    def _misfit_notes(self) -> list[Note]:
        if not fits_badly(self, self.ad):
            return []
        finding = (
            f"The law fits badly: Anderson-Darling is {self.ad:.3g}, which fewer than 1% of its "
            "own samples reach, so do not trust its quantiles."
        )
        return [Note(Fault.MISFIT, self.ad, finding, self._misfit_advice())]

    def _dependence_notes(self) -> list[Note]:
        values, data = self._innovations(), self._data
        if confined.differ_by_row(self.dist, data) and not is_in_order(values):
            values = confined.uniforms(self.dist, data)
        if data.weights is not None:
            values = values[data.weights > 0]
        cluster_of = None
        if hasattr(self.dist, "components") and values is self.data:
            cluster_of = self.dist.predict
        return dependence_notes(values, self.columns, cluster_of, self._wording())

    def _report(self) -> Report:
        title = f"{self.name}: {self._title()}" if self.name else self._title()
        if self.error is not None:
            return Report(title, [], [], [self.error])
        (lower, upper), contradiction = self._intervals(0.95)
        rows, notes = tabulate(
            Estimates(
                self.params,
                self._standard_errors,
                lower,
                upper,
                self._reasons,
                self.columns,
                self._entry_names(),
            )
        )
        notes += self._notes() + recording.notes(self._data)
        if self.n_free and (profiled := self._profiled()):
            notes.append(
                "The intervals are from the profile likelihood."
                if len(profiled) == len(self.params)
                else f"The intervals are Wald's, but profile ones for {' and '.join(profiled)}."
            )
        notes += self.notes
        notes += [f"Note: {caveat}." for caveat in self._caveats().values()]
        notes += [f"Warning: {doubt}" for doubt in filter(None, (*self.doubts, contradiction))]
        return Report(title, rows, _facts(self), notes)

    def _picture(self) -> Picture:
        if self.error is not None:
            raise ValueError(f"there is no fit to plot: {self.error}")
        picture = Picture(self._title(), self.name, self.columns, self.dist, self.data)
        recorded: Any = {x: getattr(self, x, None) for x in recording.FIELDS}
        return picture._replace(params=self.params, stderr=self.stderr, **recorded)

    def _annotated_picture(self) -> Picture:
        doubts = [*(["the fit did not converge"] * (not self.converged)), *self.doubts]
        return self._picture()._replace(notes=(*self.notes, *(f"Warning: {x}" for x in doubts)))

    def _picture_within_bounds(self) -> Picture:
        """For a fit of one law, which each value follows within its bounds."""
        picture, bounds = FitResult._picture(self), self._data.bounds
        if bounds is None or len(bounds) == 1:
            return picture._replace(law=confined.seen(self.dist, bounds))
        moved = confined.pictured(picture, self.dist, self.dist, bounds)
        return moved._replace(title=f"{picture.title}, shown without the truncation")

    def _method_for_derived(self, method: str | None) -> str:
        has_profile = len(self._pinnable()) == len(self.params)
        if method == "profile" and not has_profile:
            raise ValueError(
                f"of has no profile in this model: {self._title()}; try method='bootstrap'"
            )
        default = "profile" if has_profile else "bootstrap" if self._lacks_errors() else "wald"
        return method or default

    def _by_method(self) -> str:
        return f"by {_METHOD_NAMES.get(self.method, self.method)}"

    def _intervals(self, level: float) -> intervals.Ends:
        """By the default method."""
        return intervals.profile(self, level, self._profiled())

    def _has_distances(self) -> bool:
        return not self._point_shape()

    @cached_property
    def _distances(self) -> Distances:
        if self._point_shape() or self.error is not None:
            return Distances()
        try:
            estimate = self._model, self._data.native(), self._parameters.tolist()
            return Distances(*_native.distances(*estimate))
        except ValueError:
            # A fit that went astray can leave no probability between the bounds.
            return Distances()

    def _warn(self) -> Self:
        """Issue this result's warnings, as from the caller of the function that made it."""
        if not self.converged and WARNS_OF_CONVERGENCE.get():
            message = f"the fit did not converge: it stopped after iteration {self.n_iter}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        for doubt in self.doubts:
            warnings.warn(doubt, FitWarning, stacklevel=3)
        return self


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
