"""The maximum of a rival's likelihood. A rival that was fitted badly would flatter the others."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable._base.types import Array
from alphastable._judge.comparison import charts
from alphastable._judge.comparison.charts import Chart, Frame
from alphastable._judge.comparison.evidence import Evidence
from alphastable._judge.comparison.scipy_laws import Member

# So many of the likeliest starts are climbed, on a sketch of so many rows.
_CLIMBS, _SKETCH = 2, 300
# A truncated sample may be the body of a law or its tail, and each is a maximum.
_TRUNCATED_CLIMBS = 4
# The gain in log-likelihood that may be left, and the rounds in which it must get that small.
_TOL, _MAX_ROUNDS = 1e-4, 6
# Stands for a likelihood of zero, where a line search needs a number.
_WALL = 1e6
# In units of the spread, a scale or a gap below this has collapsed onto a value.
_COLLAPSED = 1e-9


class Maximum(NamedTuple):
    parameters: tuple[float, ...]
    loglik: float
    n_free: int
    converged: bool


def maximum(family: Any, evidence: Evidence) -> Maximum:
    """The highest that has not collapsed onto a value, where a likelihood may have no bound."""
    frame = Frame.of(evidence)
    found = _search(family, charts.free(family, frame), frame, evidence)
    if family.a == 0 and evidence.values.min() > 0 and not (found and found.converged):
        # The end of the support runs into the least value, as it does for a gamma law of shape < 1.
        pinned = _search(family, charts.from_zero(family, frame), frame, evidence)
        found = max(filter(None, (found, pinned)), key=lambda own: own.loglik, default=None)
    if found is None:
        raise ValueError("its likelihood has no maximum: it is zero, or has no bound at some value")
    return found


def _search(family: Any, chart: Chart, frame: Frame, evidence: Evidence) -> Maximum | None:
    rough, whole = (_Surface(family, chart, frame, x) for x in (evidence.sketch(_SKETCH), evidence))
    starts = np.clip(chart.starts, *np.transpose(chart.bounds))
    peaks = []
    for cost, start in sorted(zip(map(rough.cost, starts), starts.tolist(), strict=True)):
        if cost < math.inf and not rough.has_collapsed(peak := rough.climbed(np.array(start))):
            peaks.append(peak)
        if len(peaks) == (_CLIMBS if evidence.data.bounds is None else _TRUNCATED_CLIMBS):
            break
    for peak in sorted(peaks, key=whole.cost):
        at, converged = whole.settled(peak)
        if whole.cost(at) < math.inf and not whole.has_collapsed(at):
            parameters = tuple(map(float, chart.parameters(at)))
            return Maximum(parameters, evidence.loglik(whole.law(at)), at.size, converged)
    return None


class _Surface(NamedTuple):
    family: Any
    chart: Chart
    frame: Frame
    evidence: Evidence

    def law(self, at: Array) -> Member:
        return Member(self.family, self.chart.parameters(at))

    def cost(self, at: Array) -> float:
        """Minus the mean log-likelihood, without its unit."""
        evidence = self.evidence
        unit = evidence.weights @ evidence.is_exact * math.log(self.frame.spread)
        return float(-(evidence.loglik(self.law(at)) + unit) / evidence.weights.sum())

    def climbed(self, start: Array) -> Array:
        """By a quasi-Newton method, which is quick, but may stall at the end of a support."""
        from scipy.optimize import minimize

        wall = self.cost(start) + _WALL
        # A step must show in a loc that is far larger than the spread.
        step = math.sqrt(1e-14 * (1 + abs(self.frame.centre) / self.frame.spread))
        options = {"ftol": 1e-11, "gtol": 1e-6, "eps": step, "maxiter": 100}
        found = minimize(
            lambda at: min(self.cost(at), wall),
            start,
            method="L-BFGS-B",
            bounds=self.chart.bounds,
            options=options,
        )
        return min(start, found.x, key=self.cost)

    def settled(self, at: Array) -> tuple[Array, bool]:
        """Climb in turn with Nelder and Mead's method, until that finds no more."""
        from scipy.optimize import minimize

        tol = max(_TOL / max(self.evidence.weights.sum(), len(self.evidence.weights)), 1e-12)
        highs = np.transpose(self.chart.bounds)[1]
        for _ in range(_MAX_ROUNDS):
            at = self.climbed(at)
            cost, steps = self.cost(at), np.where(at + 0.01 < highs, 0.01, -0.01)
            simplex = np.vstack([at, at + np.diag(steps)])
            options = {"initial_simplex": simplex, "fatol": tol, "xatol": math.inf}
            found = minimize(
                self.cost, at, method="Nelder-Mead", bounds=self.chart.bounds, options=options
            )
            at = found.x
            if not cost - found.fun > 10 * tol:
                return at, True
        return at, False

    def has_collapsed(self, at: Array) -> bool:
        """Whether the law has a spike on one of the values."""
        parameters: Sequence[float] = self.chart.parameters(at)
        frame, law, values = self.frame, self.law(at), self.evidence.values
        near = _COLLAPSED * frame.spread
        low, high = self.family.support(*parameters)
        if low == 0 < values.min():
            # The end is pinned, so values may lie as near to it as they like.
            return bool(parameters[-1] < near * _COLLAPSED)
        if law.logpdf(values).max() + math.log(near) > 0:
            return True
        for gap, value, inwards in (
            (frame.least - low, frame.least, 1),
            (high - frame.most, frame.most, -1),
        ):
            # On a density that is finite at the end, so short a step changes nothing.
            if gap < max(near, 8 * math.ulp(value)):
                logs = law.logpdf(value + inwards * np.array([0, 1e3 * max(gap, math.ulp(value))]))
                if logs[0] - logs[1] > 0.01:
                    return True
        return False
