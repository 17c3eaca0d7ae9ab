"""The backtests of several models on the same values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.value import Value
from alphastable._judge.backtests.result import LEVEL, TESTS, Backtest, p_text
from alphastable._judge.backtests.scores import pvalue_of_gap
from alphastable._report.picture import Tracks
from alphastable._report.plot import plot_tracks
from alphastable._report.summary import Report, html, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Backtests(Value, Mapping[Any, Backtest]):
    """The outcome of `backtest` for several models: the `Backtest` of each, by its name.

    They are ranked by log score, and each is set against the best by Diebold and Mariano's test.
    Its p-values are not adjusted for the number of models.

    Examples:
        >>> y = Stable(1.5).rvs(2000, rng=0)
        >>> tests = backtest(y, {"light": Stable(1.9), "true": Stable(1.5)})
        >>> tests.best, tests["light"].kupiec.pvalue < 0.001
        ('true', True)
        >>> (tests.to_frame()["pvalue"] < 0.001).to_dict()
        {'true': False, 'light': True}
    """

    __slots__ = ("_tests",)

    def __init__(self, _tests: Mapping[Any, Backtest]) -> None:
        self._tests: dict[Any, Backtest] = dict(_tests)

    def __getitem__(self, name: Any) -> Backtest:
        return self._tests[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    @property
    def best(self) -> Any:
        """The name of the model with the highest log score."""
        return self._ranked()[0]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each model, by name, the highest log score first.

        Its columns are `log_score`; `pvalue`, of the two-sided test that it differs from the
        best's; `hits` and `hit_rate`; and the p-values of `kupiec`, `independence`,
        `coverage` and `shortfall`.
        """
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas") from error

        rows = self._rows()
        return pd.DataFrame([*rows.values()], index=labels.index(rows, ("model",)))

    def summary(self) -> str:
        """That table, and in words which models the best one beats and what the tests reject."""
        return text(self._report())

    def plot(self, ax: Any = None) -> Figure:
        """Each model's quantiles and hits, the best first, then their log scores over time.

        It needs Matplotlib.

        Args:
            ax: Matplotlib axes to draw in, or a list of them, which take the panels in order; None
                in a list skips one. By default, all go in a new figure.
        """
        return plot_tracks(self._tracks(), ax)

    def _tracks(self) -> Tracks:
        return self[self.best]._tracks(*(self[name]._track(str(name)) for name in self._ranked()))

    def _ranked(self) -> list[Any]:
        scores = np.array([test.log_score for test in self.values()])
        names = list(self)
        return [names[i] for i in np.argsort(-scores, kind="stable")]

    def _rows(self) -> dict[Any, dict[str, Any]]:
        rows: dict[Any, dict[str, Any]] = {}
        best = self[self.best]
        for name in self._ranked():
            test = self[name]
            rows[name] = {
                "log_score": test.log_score,
                "pvalue": pvalue_of_gap(best._scores, test._scores) if rows else math.nan,
                "hits": np.count_nonzero(test._hits),
                "hit_rate": test._hits.mean(),
                **{kind: getattr(test, kind).pvalue for kind in TESTS},
            }
        return rows

    def _report(self) -> Report:
        rows, best = self._rows(), self[self.best]
        cells = [
            (
                str(name),
                f"{row['log_score']:.1f}",
                p_text(row["pvalue"]),
                f"{row['hit_rate']:.2%}",
                *(p_text(row[kind]) for kind in TESTS),
            )
            for name, row in rows.items()
        ]
        header = "", "log score", "against best", "hits", *TESTS
        facts = [best._extent(), "All columns but the log score and the hits are p-values."]
        notes = [f"At the {LEVEL:.0%} level:"]
        if beaten := [str(name) for name, row in rows.items() if row["pvalue"] < LEVEL]:
            notes.append(f"{self.best} scores significantly higher than {', '.join(beaten)}.")
        if level := [str(name) for name, row in rows.items() if row["pvalue"] >= LEVEL]:
            notes.append(f"By its score, {self.best} cannot be told from {', '.join(level)}.")
        rejected = [
            f"{name} is rejected: {'; '.join(faults)}."
            for name in rows
            if (faults := self[name]._faults())
        ]
        notes += rejected or ["No test rejects any of the forecasts."]
        return Report(best._heading(), [*cells], facts, notes + best._cautions(), header)

    def _repr_html_(self) -> str:
        return html(self._report())

    def __repr__(self) -> str:
        return f"<Backtests, the best first: {', '.join(map(repr, self._ranked()))}>"

    def _state(self) -> dict[str, Any]:
        return {"names": labels.saved(self), "tests": tuple(self.values())}

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        names, tests = labels.restored(fields["names"]) or (), fields["tests"]
        for test in tests:
            checks.instance("each of tests", test, Backtest)
        checks.agree(
            names=len(set(names)) == len(names) == len(tests),
            tests=len({test.nobs for test in tests}) == 1,
        )
        return {"_tests": dict(zip(names, tests, strict=True))}
