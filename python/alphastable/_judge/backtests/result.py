"""The backtest of one model."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from alphastable._base import checks, labels, times
from alphastable._base.arrays import private_copy, read_only
from alphastable._base.types import AnyArray, Array
from alphastable._base.value import Value
from alphastable._judge.backtests import hits
from alphastable._judge.backtests.forecasts import TAILS
from alphastable._judge.backtests.shortfall import shortfall
from alphastable._judge.backtests.significance import Significance
from alphastable._report.picture import Track, Tracks
from alphastable._report.plot import plot_tracks
from alphastable._report.summary import Report, html, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TESTS = ("kupiec", "independence", "coverage", "shortfall")
# The level at which summaries call a test failed, or a difference significant.
LEVEL = 0.05
# With fewer hits expected, the tests miss even twice as many more often than not.
_FEW_HITS = 5
_ARRAYS = {
    "y": checks.FINITE,
    "quantiles": checks.NOT_NAN,
    "probabilities": checks.FINITE,
    "scores": checks.NOT_NAN,
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Value):
    """The outcome of `backtest` for one model.

    Attributes:
        q: The probability that each forecast gave to a hit.
        tail: "lower" or "upper".
        name: That of the series, if it has one.

    Examples:
        >>> test = backtest(Stable(1.5).rvs(2000, rng=0), Stable(1.9))
        >>> test.kupiec.pvalue < 0.001, test.shortfall.statistic > 0  # too light a tail
        (True, True)
        >>> figure = test.plot()
    """

    q: float
    tail: str
    name: str | None
    _y: Array
    _quantiles: Array
    _probabilities: Array
    _scores: Array
    # The labels of the values, and the titles of their levels if they were a pandas index.
    _rows: labels.Labels | None = None
    _titles: tuple[Any, ...] | None = None

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            object.__setattr__(self, f"_{name}", private_copy(getattr(self, f"_{name}")))

    @property
    def nobs(self) -> int:
        """The number of values."""
        return len(self._y)

    @property
    def hits(self) -> Any:
        """Whether each value lay past its quantile: a Series if y was pandas', else an array."""
        return self._labelled(self._hits)

    @property
    def quantiles(self) -> Any:
        """The forecast quantile for each value, or value at risk, labelled like `hits`."""
        return self._labelled(self._quantiles)

    @property
    def log_score(self) -> float:
        """The sum of the forecasts' log densities at the values. Higher is better."""
        with np.errstate(over="ignore", invalid="ignore"):
            return float(self._scores.sum())

    @cached_property
    def kupiec(self) -> Significance:
        """Kupiec's likelihood ratio: is the share of hits q?"""
        return hits.kupiec(self._hits, self.q)

    @cached_property
    def independence(self) -> Significance:
        """Christoffersen's likelihood ratio: is a hit as likely after a hit as otherwise?

        The p-value is given the number of hits, so it holds even if their share is not q.
        """
        return hits.independence(self._hits)

    @cached_property
    def coverage(self) -> Significance:
        """Christoffersen's test of both at once, by the sum of those two statistics."""
        return hits.coverage(self._hits, self.q)

    @cached_property
    def shortfall(self) -> Significance:
        """Du and Escanciano's two-sided test of the expected shortfall, which needs no moment.

        It weighs each hit by its depth in the forecast's tail. The statistic is about standard
        normal, and positive where the forecasts understate the risk.
        """
        return shortfall(self._probabilities, self.q)

    def summary(self) -> str:
        """The hits, the four tests and the log score, and in words what fails."""
        return text(self._report())

    def plot(self, ax: Any = None) -> Figure:
        """The values with their quantiles and hits, and the hits over time. It needs Matplotlib.

        Args:
            ax: Matplotlib axes to draw in, or a list of them, which take the panels in order; None
                in a list skips one. By default, all go in a new figure.
        """
        return plot_tracks(self._tracks(), ax)

    @property
    def _hits(self) -> AnyArray:
        return read_only(self._probabilities < self.q)

    def _labelled(self, values: AnyArray) -> Any:
        if self._titles is None:
            return values
        import pandas

        index = labels.index(self._rows, self._titles)
        return pandas.Series(values, index, name=self.name, copy=True)

    def _title(self) -> str:
        return f"Backtest of the {self.tail} {100 * self.q:.6g}% quantile"

    def _heading(self) -> str:
        return self._title() if self.name is None else f"{self.name}: {self._title()}"

    def _extent(self) -> str:
        period = "" if self._rows is None else _period(self._rows)
        return f"{self.nobs} values{period}, with {self.nobs * self.q:.6g} hits expected"

    def _tally(self) -> str:
        count = np.count_nonzero(self._hits)
        return f"{count} hit{'s' * int(count != 1)} ({count / self.nobs:.2%})"

    def _faults(self) -> list[str]:
        """What the tests reject, in words."""
        found, is_hit = [], self._hits
        if self.kupiec.pvalue < LEVEL:
            found.append(f"too {'many' if is_hit.mean() > self.q else 'few'} hits")
        if self.independence.pvalue < LEVEL:
            cluster = (is_hit[1:] & is_hit[:-1]).mean() > is_hit.mean() ** 2
            found.append("hits that cluster" if cluster else "hits that avoid each other")
        if self.coverage.pvalue < LEVEL and not found:
            found.append("the number and the order of hits together")
        if self.shortfall.pvalue < LEVEL:
            found.append(f"too {'mild' if self.shortfall.statistic > 0 else 'deep'} a shortfall")
        return found

    def _cautions(self) -> list[str]:
        if self.nobs * self.q >= _FEW_HITS:
            return []
        return ["With so few hits expected, the tests can find only gross faults."]

    def _report(self) -> Report:
        outcomes = {name: getattr(self, name) for name in TESTS}
        rows = [(name, f"{x.statistic:.3f}", p_text(x.pvalue)) for name, x in outcomes.items()]
        facts = [self._extent(), f"{self._tally()}, log score {self.log_score:.2f}"]
        verdict = f"No test rejects the forecasts at the {LEVEL:.0%} level."
        if faults := self._faults():
            verdict = f"Rejected at the {LEVEL:.0%} level: {'; '.join(faults)}."
        notes = [verdict, *self._cautions()]
        if impossible := np.count_nonzero(self._scores == -np.inf):
            notes.append(f"The forecasts gave no density to {impossible} of the values.")
        return Report(self._heading(), [*rows], facts, notes, ("", "statistic", "p-value"))

    def _track(self, model: str | None = None) -> Track:
        verdict = "; ".join(self._faults()) or "no test rejects it"
        return Track(
            model, f"{self._tally()}: {verdict}", self._quantiles, self._hits, self._scores
        )

    def _tracks(self, *models: Track) -> Tracks:
        shown = models or (self._track(),)
        return Tracks(self._title(), self.name, self._extent(), self._rows, self._y, self.q, shown)

    def _repr_html_(self) -> str:
        return html(self._report())

    def __repr__(self) -> str:
        return f"<Backtest: {self._tally()} in {self.nobs} values, q={self.q}, tail={self.tail!r}>"

    def _state(self) -> dict[str, Any]:
        names = "q", "tail", "name", *(f"_{name}" for name in _ARRAYS)
        return {name: getattr(self, name) for name in names}

    def _labelling(self) -> dict[str, Any]:
        return {"labels": [labels.saved(self._rows), labels.saved(self._titles)]}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        rows, titles = map(labels.restored, fields["labels"])
        arrays = {f"_{x}": checks.array(x, fields[x], domain) for x, domain in _ARRAYS.items()}
        n = arrays["_y"].size
        checks.agree(
            **{name[1:]: n and array.shape == (n,) for name, array in arrays.items()},
            labels=titles is None if rows is None else len(rows) == n,
        )
        if fields["name"] is not None:
            checks.instance("name", fields["name"], str)
        return {
            "q": checks.number("q", fields["q"], checks.OPEN_UNIT),
            "tail": checks.choice("tail", fields["tail"], [*TAILS]),
            "name": fields["name"],
            "_rows": rows,
            "_titles": titles,
            **arrays,
        }

    def _document(self) -> dict[str, Any]:
        """With the outcomes first, for readers that are not Python."""
        counts = {"nobs": self.nobs, "n_hits": int(np.count_nonzero(self._hits))}
        outcomes = {name: getattr(self, name)._asdict() for name in TESTS}
        return counts | {"log_score": self.log_score} | outcomes | self._fields()

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        return cls(**cls._arguments(document))


def p_text(pvalue: float) -> str:
    return "-" if np.isnan(pvalue) else "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def _period(rows: labels.Labels) -> str:
    """Only times are worth telling, and midnight is not."""
    if times.in_order("y", rows) is None:
        return ""
    first, last = (re.sub(r"[ T]00:00:00(\.0*)?$", "", str(rows[i])) for i in (0, -1))
    return f" from {first} to {last}"
