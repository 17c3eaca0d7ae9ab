"""The outcome of a test on forecasts."""

from typing import NamedTuple


class Significance(NamedTuple):
    """The outcome of one test of a `Backtest`. A small p-value speaks against the forecasts.

    Attributes:
        statistic: How far the values are from what was forecast.
        pvalue: The chance of a statistic at least as far out, were the forecasts right.

    Examples:
        >>> statistic, pvalue = backtest([0.0] * 250, Stable(1.7)).kupiec
        >>> round(statistic, 2), round(pvalue, 3)  # no hits in a year are no surprise
        (5.03, 0.095)
    """

    statistic: float
    pvalue: float
