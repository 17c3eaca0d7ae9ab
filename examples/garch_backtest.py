"""Stable and tempered GARCH beside the t and the skewed t of `arch`, on a table of prices.

    python examples/garch_backtest.py PRICES.csv [--window 1000] [--step 250]

The file has a header, dates in its first column, oldest first, and one asset in each other
column. All four models have the same recursion for the volatility. It needs pandas and arch.
"""

import argparse

import numpy as np
import pandas as pd
from alphastable import backtest, fit_garch, fit_rolling
from arch import arch_model
from scipy import special, stats

TESTS = ["kupiec", "independence", "coverage", "shortfall"]


class TwoPieceT(stats.rv_continuous):
    """Student's t, stretched by 1 - skew below zero and by 1 + skew above it."""

    def _argcheck(self, df, skew):
        return (df > 0) & (abs(skew) < 1)

    def _logpdf(self, x, df, skew):
        return stats.t.logpdf(x / (1 + np.sign(x) * skew), df)

    def _cdf(self, x, df, skew):
        stretch = 1 + np.sign(x) * skew
        return (1 - skew) / 2 + stretch * (stats.t.cdf(x / stretch, df) - 0.5)

    def _ppf(self, q, df, skew):
        past_zero = q - (1 - skew) / 2
        stretch = 1 + np.sign(past_zero) * skew
        return stretch * stats.t.ppf(0.5 + past_zero / stretch, df)


def skewed_t(df, skew, mean, deviation):
    """Hansen's (1994) law, which is `arch`'s, as a frozen law of SciPy's."""
    shift = 4 * skew * np.sqrt(df) / (df - 1) / special.beta(df / 2, 0.5)
    scale = deviation / np.sqrt((1 + 3 * skew**2) * df / (df - 2) - shift**2)
    return TwoPieceT()(df, skew, loc=mean - shift * scale, scale=scale)


def arch_forecasts(y, window, step, dist):
    """The law of each of y[window:], by `arch` with the noise "t" or "skewt"."""
    y, parts = np.asarray(y), []
    for start in range(0, len(y) - window, step):
        model = arch_model(y[start : start + window + step], o=1, power=1.0, dist=dist)
        result = model.fit(last_obs=window, disp="off")
        deviation = result.forecast(start=window - 1).variance.to_numpy()[:-1, 0] ** 0.5
        found = result.params
        shape = (found["nu"], 0) if dist == "t" else (found["eta"], found["lambda"])
        parts.append(np.broadcast_arrays(*shape, found["mu"], deviation))
    return skewed_t(*np.hstack(parts))


def compare_models(y, window, step):
    """The table of one asset's backtests."""
    forecasts = {
        law: fit_rolling(y, window, step, model=fit_garch, law=law).forecasts()
        for law in ("stable", "tempered")
    }
    forecasts |= {dist: arch_forecasts(y, window, step, dist) for dist in ("t", "skewt")}
    return backtest(y[window:], forecasts).to_frame()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prices")
    parser.add_argument("--window", type=int, default=1000)
    parser.add_argument("--step", type=int, default=250)
    arguments = parser.parse_args()
    prices = pd.read_csv(arguments.prices, index_col=0, parse_dates=True)
    returns = 100 * np.log(prices).diff().dropna()
    table = pd.concat(
        {name: compare_models(y, arguments.window, arguments.step) for name, y in returns.items()}
    )
    figures = {
        "log score": table["log_score"].groupby("model").sum().round(1),
        "hits in %": (100 * table["hit_rate"]).groupby("model").mean().round(2),
        "best": table["pvalue"].isna().groupby("model").sum(),
        "beaten": (table["pvalue"] < 0.05).groupby("model").sum(),
        **(table[TESTS] < 0.05).groupby("model").sum(),
    }
    print(f"{returns.shape[1]} assets, {len(returns) - arguments.window} days of forecasts each.")
    print("From best on, the columns count assets; beaten and rejected are at the 5% level.")
    print(pd.DataFrame(figures).sort_values("log score", ascending=False).to_string())


if __name__ == "__main__":
    main()
