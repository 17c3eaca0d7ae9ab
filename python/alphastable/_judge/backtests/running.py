"""`backtest`."""

from collections.abc import Mapping
from typing import Any, overload

import numpy as np

from alphastable._base import checks, samples, tables, times
from alphastable._base.arrays import private_copy
from alphastable._base.types import ArrayLike
from alphastable._judge.backtests.forecasts import TAILS, evaluate
from alphastable._judge.backtests.ranking import Backtests
from alphastable._judge.backtests.result import Backtest


@overload
def backtest(  # type: ignore[overload-overlap]
    y: ArrayLike,
    forecasts: Mapping[Any, Any],
    q: float = ...,
    tail: str = ...,
    *,
    nan_policy: str = ...,
) -> Backtests: ...
@overload
def backtest(
    y: ArrayLike, forecasts: object, q: float = ..., tail: str = ..., *, nan_policy: str = ...
) -> Backtest: ...
def backtest(
    y: ArrayLike, forecasts: Any, q: float = 0.01, tail: str = "lower", *, nan_policy: str = "raise"
) -> Backtest | Backtests:
    """Test forecasts of the value at risk and the shortfall against the values that then came.

    A hit is a value past which its forecast left a probability below q. The p-values are exact, so
    they hold with few hits or none. As hits are counted in whole numbers, the tests of hits then
    reject right forecasts less often than their level says.

    Args:
        y: The values, oldest first, or a table of one column of times and one of values.
        forecasts: The law of each value, made from earlier ones only: a law with array parameters,
            ours or a frozen one of SciPy's. That of `fit_rolling(y, window).forecasts()` covers
            `y[window:]`. A law with scalar parameters serves every value. A dict of such laws, by
            name, gives `Backtests`, which ranks them.
        q: The probability of the tail: 0.01 for a 99% value at risk, in either tail.
        tail: "lower", as for returns, or "upper", as for losses.
        nan_policy: "raise" refuses missing values, and "omit" leaves them out with their forecasts.

    Examples:
        >>> y = Stable(1.7).rvs(3000, rng=0)
        >>> test = backtest(y[500:], fit_rolling(y, 500, step=100).forecasts())
        >>> test.hits.shape, test.coverage.pvalue > 0.05
        ((2500,), True)
    """
    q = checks.number("q", q, checks.OPEN_UNIT)
    tail = checks.choice("tail", tail, [*TAILS])
    nan_policy = checks.choice("nan_policy", nan_policy, samples.NAN_POLICIES)
    series, rows, titles = times.labelled(y)
    values = private_copy(samples.one_series(series))
    samples.require_usable("y", values, nan_policy)
    times.in_order("y", rows)
    kept = ~np.isnan(values)

    def one(argument: str, law: Any) -> Backtest:
        found = evaluate(argument, law, values, rows, q, tail)
        return Backtest(
            q=q,
            tail=tail,
            name=samples.name_of(series, None),
            _y=values[kept],
            _quantiles=found.quantiles[kept],
            _probabilities=found.probabilities[kept],
            _scores=found.scores[kept],
            _rows=None if rows is None else rows[kept],
            _titles=None if tables.row_labels(y) is None else titles,
        )

    if not isinstance(forecasts, Mapping):
        return one("forecasts", forecasts)
    if not forecasts:
        raise ValueError("forecasts must hold at least one model, got an empty mapping")
    return Backtests({name: one(f"forecasts[{name!r}]", law) for name, law in forecasts.items()})
