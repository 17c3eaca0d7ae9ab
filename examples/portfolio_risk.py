"""From a table of prices to a portfolio's value at risk and expected shortfall.

    python examples/portfolio_risk.py [PRICES.csv]

The file has a header, dates in its first column, oldest first, and one asset in each other
column. Without it, the prices are simulated.

Any weighted sum of an elliptical stable vector is a univariate stable variable, so the risk
figures need no simulation. A simulation checks them here.
"""

import argparse
import sys

import numpy as np
from alphastable import Elliptical, fit_elliptical

LEVELS = (0.05, 0.01, 0.001)
BATCHES, BATCH_SIZE = 20, 100_000
# Losses have infinite variance, so their simulated mean has no standard error. Losses capped at
# their quantile of this level have one, and the law gives their mean exactly too.
CAP_LEVEL = 1e-4
# The distance, in standard errors, at which the check fails.
TOLERANCE = 5


def read_prices(path):
    table = np.loadtxt(path, delimiter=",", dtype=str, encoding="utf-8-sig")
    return table[0, 1:].tolist(), table[1:, 1:].astype(float)


def simulated_prices():
    dispersion = 0.006**2 * np.array([[1.0, 0.6, 0.3], [0.6, 1.5, 0.4], [0.3, 0.4, 0.8]])
    log_returns = Elliptical(1.7, dispersion, loc=0.0003).rvs(2500, rng=0)
    return ["A", "B", "C"], 100 * np.exp(log_returns.cumsum(axis=0))


def exact(portfolio, level):
    """Value at risk, expected shortfall, and the latter with losses capped."""
    shortfall = -portfolio.expected_shortfall(level)
    excess = portfolio.ppf(CAP_LEVEL) - portfolio.expected_shortfall(CAP_LEVEL)
    return -portfolio.ppf(level), shortfall, shortfall - excess * CAP_LEVEL / level


def simulated(losses, level, cap):
    """The same three figures from each row of `losses`."""
    worst = np.sort(losses, axis=1)[:, -round(level * BATCH_SIZE) :]
    return worst[:, 0], worst.mean(axis=1), np.minimum(worst, cap).mean(axis=1)


def main():
    parser = argparse.ArgumentParser(description="Daily risk of an equally weighted portfolio.")
    parser.add_argument("prices", nargs="?", help="a CSV file of dates and prices")
    path = parser.parse_args().prices
    names, prices = read_prices(path) if path else simulated_prices()

    # Simple returns, unlike log returns, add up across assets.
    returns = np.diff(prices, axis=0) / prices[:-1]
    law = fit_elliptical(returns, columns=names).dist
    weights = np.full(len(names), 1 / len(names))
    portfolio = law.project(weights)
    print(f"{len(names)} assets, {len(returns)} days. The portfolio's return is\n{portfolio}\n")
    if law.alpha <= 1:
        sys.exit("With alpha <= 1, the expected shortfall is infinite.")

    rng = np.random.default_rng(1)
    losses = np.array([-law.rvs(BATCH_SIZE, rng=rng) @ weights for _ in range(BATCHES)])
    cap = -portfolio.ppf(CAP_LEVEL)
    print(f"{'level':<7}{'figure':<26}{'by project':>12}{'Monte Carlo':>13}{'std. error':>12}")
    agree = True
    for level in LEVELS:
        figures = ("value at risk", "expected shortfall", "the same, losses capped")
        rows = zip(figures, exact(portfolio, level), simulated(losses, level, cap), strict=True)
        for figure, value, batches in rows:
            mean, error = batches.mean(), batches.std(ddof=1) / np.sqrt(BATCHES)
            has_error = figure != "expected shortfall"
            agree &= not has_error or abs(mean - value) < TOLERANCE * error
            error_text = f"{error:.3%}" if has_error else "infinite"
            print(f"{level:<7.1%}{figure:<26}{value:>12.3%}{mean:>13.3%}{error_text:>12}")
    if not agree:
        sys.exit("Monte Carlo disagrees.")
    print(f"\nMonte Carlo agrees to within {TOLERANCE} standard errors.")


if __name__ == "__main__":
    main()
