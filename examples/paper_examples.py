"""The univariate examples of the paper on the R package alphastable.

    python examples/paper_examples.py [FOLDER]

Each fit starts where the paper's does. The paper's EM is stochastic and stops short of the
optimum, so the two are compared by log-likelihood, not digit by digit. The earthquake data are not
shipped: FOLDER may hold them as earthquake.csv, with a header and one distance to a line.
"""

import argparse
from pathlib import Path

import numpy as np
from alphastable import Mixture, Stable, datasets, fit, fit_mixture
from scipy import stats


def compare(title, result, published):
    theirs = published.logpdf(result.data).sum()
    print(f"{title:<44}{result.loglik:>12.4f}{theirs:>12.4f}")


def skip(title, reason):
    print(f"{title:<44}skipped: {reason}")


def mixture(weights, alphas, betas, scales, locs):
    laws = [
        Stable(alpha, beta, scale=scale, loc=loc)
        for alpha, beta, scale, loc in np.broadcast(alphas, betas, scales, locs)
    ]
    return Mixture(laws, weights)


def values_and_draws():
    law = Stable(1.2, 0.9, param=1)
    print(f"Density at 2: {law.pdf(2):.9f} (the paper prints 0.0240643)")
    print(f"Distribution function at 2: {law.cdf(2):.9f} (the paper prints 0.9044019)")
    law = Stable(1.3, 0.5, scale=2)
    for title, source in [("", law), (" truncated to (-5, 5)", law.truncate(-5, 5))]:
        draws = source.rvs(200, rng=0)
        print(f"200 draws{title}: K-S p-value {stats.kstest(draws, source.cdf).pvalue:.2f}")


def earthquakes(folder):
    title = "Earthquake distances, Cauchy"
    if folder is None or not (folder / "earthquake.csv").is_file():
        skip(title, "needs earthquake.csv, column 3 of Earthquake in R's nlme")
        return
    y = np.loadtxt(folder / "earthquake.csv", skiprows=1)
    result = fit(y, method="em", alpha=1, start=Stable(1, 0.5, scale=5, loc=10))
    compare(title, result, Stable(1, 0.91678, scale=11.5981, loc=16.9498))


def guinea_pigs():
    start = mixture([0.65, 0.35], 1, [0.2, 0.05], [20, 50], [95, 210])
    result = fit_mixture(datasets.guinea_pigs(), 2, family="cauchy", start=start)
    published = mixture(
        [0.5327, 0.4673], 1, [0.0516, 0.8233], [15.6626, 39.1202], [108.5602, 194.5814]
    )
    compare("Guinea pigs, 2 Cauchy components", result, published)


def galaxies():
    start = mixture([0.1, 0.35, 0.55], 1.2, 0, 1, [8, 20, 22])
    result = fit_mixture(datasets.galaxy(), 3, family="symmetric", start=start)
    published = mixture(
        weights=[0.0842, 0.3405, 0.5753],
        alphas=[1.7781, 1.8494, 1.3695],
        betas=0,
        scales=[0.3307, 0.3836, 1.1388],
        locs=[9.6941, 19.7442, 22.7213],
    )
    compare("Galaxies, 3 symmetric components", result, published)


def abbey_national():
    prices = datasets.abbey_prices()
    returns = (prices[:-1] - prices[1:]) / prices[:-1]  # the paper's sign
    start = Stable(0.8, 0, scale=0.25, loc=0.25, param=1)
    result = fit(returns, method="em", param=1, start=start)
    published = Stable(1.8046, -0.9999, scale=0.0078, loc=0.0009, param=1)
    compare("Abbey National returns, skewed", result, published)


def main():
    parser = argparse.ArgumentParser(description="Reproduce the paper's univariate examples.")
    parser.add_argument("folder", nargs="?", type=Path, help="a folder with earthquake.csv")
    folder = parser.parse_args().folder

    values_and_draws()
    print(f"\n{'Log-likelihood of the estimates':<44}{'ours':>12}{'paper':>12}")
    earthquakes(folder)
    guinea_pigs()
    galaxies()
    abbey_national()
    skip("CAC 40 returns, EM and U-statistic", "the series is not available")


if __name__ == "__main__":
    main()
