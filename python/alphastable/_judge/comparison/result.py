"""The outcome of `compare`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import checks
from alphastable._base.types import Array
from alphastable._base.value import Value
from alphastable._fit import recording
from alphastable._fit.result import fields
from alphastable._fit.result.base import FitResult
from alphastable._fit.result.dependence import dependence_notes
from alphastable._fit.result.notes import Fault, Note, texts
from alphastable._judge.comparison import vuong
from alphastable._judge.comparison.charts import Frame
from alphastable._judge.comparison.evidence import Evidence
from alphastable._judge.comparison.rival import RivalFit
from alphastable._judge.comparison.seen import Seen
from alphastable._report.picture import Picture
from alphastable._report.plot import plot_fit
from alphastable._report.plot.sample import Sample
from alphastable._report.summary import Report, html, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("loglik", "n_free", "aic", "bic", "ad")
_TAILS = np.array([0.001, 0.01])
_LEVELS = (*_TAILS, *(1 - _TAILS[::-1]))
_HEADER = ("law", "loglik", "free", "BIC", "AD", "p-value", *(f"{100 * q:g}%" for q in _LEVELS))
_SIGNIFICANT = 0.05
# The 1% points of Anderson-Darling for a fitted rival: the normal law's, which serves its log too,
# and that of the exponential and Cauchy laws, which is about the highest of any.
_POOR_NORMAL, _POOR = 1.05, 2.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Value):
    """The outcome of `compare`.

    Attributes:
        name: The name of the data, if it has one.
        data: A read-only copy of the sample, without any values that were omitted.
        weights: The frequency weights of `data`, or None.
        bounds: The limits (a, b) to which the sample was truncated, or None.
        censored: The limits (low, high) at which it was censored, or None.

    Examples:
        >>> table = compare(Stable(1.3).rvs(2000, rng=0), ["norm", "stable"])
        >>> table.best, list(table.fits), bool(table.to_frame().loc["norm", "pvalue"] < 0.001)
        ('stable', ['stable', 'norm'], True)
    """

    name: str | None
    # The best first, and last those that failed.
    _names: tuple[str, ...]
    _fits: tuple[FitResult | RivalFit, ...]
    data: Array
    weights: Array | None
    bounds: tuple[Any, Any] | None
    censored: tuple[Any, Any] | None

    def __post_init__(self) -> None:
        for array in (self.data, self.weights, *(self.bounds or ()), *(self.censored or ())):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def best(self) -> str:
        """The name of the law with the lowest BIC."""
        return self._names[0]

    @property
    def fits(self) -> Mapping[str, Any]:
        """Each law's fit by name, the best first: a `FitResult` of ours, or else a `RivalFit`."""
        return MappingProxyType(dict(zip(self._names, self._fits, strict=True)))

    @property
    def notes(self) -> tuple[str, ...]:
        """Whether other laws are as good as the best, whether it fits, and any dependence."""
        return (*self._ties(), *texts(self._findings))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each law, the best first.

        Its columns are loglik, n_free, aic, bic, ad and pvalue. The last is the chance of so large
        a difference from the best law, were both as good. It is from Vuong's test, or from the
        likelihood ratio if one family holds the other. The best law has NaN there.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error

        return pd.DataFrame(self._rows().values(), pd.Index(self._names, name="law"))

    def summary(self) -> str:
        """The ranking, each law's extreme quantiles beside the sample's, and the notes."""
        return text(self._report())

    def plot(self, ax: Any = None) -> Figure:
        """The panels of `FitResult.plot` with every law in them. The bands are the best law's.

        Args:
            ax: Matplotlib axes to draw in, or a list of them. By default, a new figure.
        """
        return plot_fit(self._picture(), ax)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self._names)}; the best is {self.best}>"

    def _repr_html_(self) -> str:
        return html(self._report())

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(recording.data_of(self))

    @cached_property
    def _laws(self) -> dict[str, Any]:
        """Those that were fitted."""
        return {
            name: fit._member() if isinstance(fit, RivalFit) else fit.dist
            for name, fit in self.fits.items()
            if fit.error is None
        }

    @cached_property
    def _seen(self) -> dict[str, Seen]:
        frame = Frame.of(self._evidence)
        return {name: Seen(law, self._evidence, frame) for name, law in self._laws.items()}

    @cached_property
    def _pvalues(self) -> dict[str, float]:
        (best, leader), *others = self._laws.items()
        evidence, fits = self._evidence, self.fits
        with np.errstate(all="ignore"):
            top = evidence.logliks(leader)
            return {
                name: vuong.pvalue(
                    top - evidence.logliks(law),
                    evidence.weights,
                    (fits[best].n_free, fits[name].n_free),
                    vuong.are_nested(best, name),
                )
                for name, law in others
            }

    def _rows(self) -> dict[str, dict[str, float]]:
        return {
            name: {x: getattr(fit, x) for x in _FIGURES}
            | {"pvalue": self._pvalues.get(name, math.nan)}
            for name, fit in self.fits.items()
        }

    def _is_tied(self, name: str) -> bool:
        return self._pvalues.get(name, 0) > _SIGNIFICANT

    def _ties(self) -> list[str]:
        tied = ", ".join(name for name in self._pvalues if self._is_tied(name))
        if not tied:
            return []
        return [f"The best law, {self.best}, cannot be told apart from {tied} at the 5% level."]

    @cached_property
    def _findings(self) -> tuple[Note, ...]:
        best = self._fits[0]
        ours = [x for x in self._fits if isinstance(x, FitResult) and x.error is None]
        if isinstance(best, FitResult):
            is_poor = any(note.fault is Fault.MISFIT for note in best._findings)
        else:
            is_poor = best.ad > (_POOR_NORMAL if self.best in ("norm", "lognorm") else _POOR)
        notes = ours[0]._dependence_notes() if ours else dependence_notes(self._evidence.values)
        if is_poor:
            finding = f"Even the best law fits badly: its Anderson-Darling is {best.ad:.3g}."
            advice = (
                "Look at plot(): humps call for fit_mixture, and limits for bounds or censored."
            )
            nearest = min(
                self._laws, key=lambda name: np.nan_to_num(self.fits[name].ad, nan=np.inf)
            )
            if (least := self.fits[nearest].ad) < _POOR_NORMAL and nearest != self.best:
                finding += f" That of {nearest} is only {least:.3g}."
            notes = [Note(Fault.MISFIT, best.ad, finding, advice), *notes]
        return tuple(notes)

    def _troubles(self) -> list[str]:
        found = []
        for name, fit in self.fits.items():
            if fit.error is not None:
                found.append(f"No fit of {name}: {fit.error.rstrip('.')}.")
            elif not fit.converged:
                found.append(f"Warning: the fit of {name} did not converge.")
            found += [f"Warning: {name}: {doubt}" for doubt in getattr(fit, "doubts", ())]
        return found

    def _report(self) -> Report:
        rows = []
        for name, law in self._seen.items():
            fit, pvalue = self.fits[name], self._pvalues.get(name)
            figures = _rounded(fit.loglik), str(fit.n_free), _rounded(fit.bic), f"{fit.ad:.3g}"
            test = "best" if pvalue is None else f"{pvalue:.3f}" if pvalue >= 1e-3 else "<0.001"
            quantiles = *law.ppf(_TAILS), *law.isf(_TAILS[::-1])
            rows.append((name, *figures, test, *map(self._quantile, quantiles)))
        rows.append(("sample", *[""] * 5, *self._sample_quantiles()))
        facts = [
            f"{self._fits[0].nobs:.12g} observations. AD is Anderson-Darling, the p-values are "
            "against the best, and quantiles follow."
        ]
        if any(cell.startswith("(") for cell in rows[-1]):
            facts.append("A quantile in brackets lies beyond what the sample can show.")
        facts += recording.notes(self._evidence.data)
        title = f"{self.name}: {self._title()}" if self.name else self._title()
        return Report(title, rows, facts, [*self.notes, *self._troubles()], _HEADER)

    def _quantile(self, value: float) -> str:
        """With three digits of its distance from the centre."""
        frame = self._seen[self.best]._frame
        digits = 4 + math.floor(math.log10(1 + abs(frame.centre) / frame.spread / 10))
        return f"{value:.{digits}g}"

    def _sample_quantiles(self) -> list[str]:
        """Interpolated as by `numpy.quantile`, in brackets where the sample gives only a limit."""
        sample, cells = Sample(self.data, self.weights, self.censored), []
        size = max(sample.size, 1)
        passed = np.cumsum(sample.shares) * size
        for level in _LEVELS:
            whole, part = divmod(level * (size - 1), 1)
            pair = np.searchsorted(passed, [whole + 0.5, whole + 1.5]).clip(max=len(passed) - 1)
            cell = self._quantile(sample.values[pair] @ [1 - part, part])
            is_beyond = sample.sides[pair].any() or min(level, 1 - level) * size < 0.5
            cells.append(f"({cell})" if is_beyond else cell)
        return cells

    def _title(self) -> str:
        return f"Laws ranked by BIC; the best is {self.best}"

    def _picture(self) -> Picture:
        (best, law), *others = self._seen.items()
        recorded: Any = {x: getattr(self, x, None) for x in recording.FIELDS}
        picture = Picture(self._title(), self.name, None, law, self.data, **recorded)
        return picture._replace(
            params=self._fits[0].params,
            label=best,
            rivals=dict(others),
            notes=(*self.notes, *self._troubles()),
        )

    def _state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def _arguments(cls, saved: dict[str, Any]) -> dict[str, Any]:
        return {name: saved[name.lstrip("_")] for name in cls.__dataclass_fields__}

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        readers = {**fields.READERS, "names": fields.several(fields.of_type(str))}
        readers["fits"] = fields.several(fields.of_type(Value))
        saved = {x: readers[x](x, value) for x, value in document.items() if x in readers}
        table = cls(**cls._arguments(saved))
        checks.agree(fits=all(isinstance(fit, FitResult | RivalFit) for fit in table._fits))
        checks.agree(names=0 < len(table._names) == len(table._fits) and not table._fits[0].error)
        recording.data_of(table)
        return table


def _rounded(figure: float) -> str:
    return f"{figure:.1f}" if abs(figure) < 1e9 else f"{figure:.4g}"
