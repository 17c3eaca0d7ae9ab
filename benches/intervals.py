"""How often the 95% intervals of maximum likelihood hold the truth: the profile's and Wald's."""

import argparse
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
from alphastable import Stable, fit_many, get_num_threads
from matplotlib.figure import Figure
from numpy.typing import NDArray
from timing import table

NAMES = ("alpha", "beta", "loc", "scale")
METHODS = {"profile": "C0", "wald": "C3"}
SIZES = (100, 200, 1000)
ALPHAS = (0.6, 0.8, 1.0, 1.3, 1.6, 1.8, 1.9, 1.95, 2.0)
BETAS = {0.0: "o", 0.5: "s", 0.9: "D", 1.0: "^"}
FIGURE = Path(__file__).parents[1] / "docs" / "img" / "coverage.png"


def coverage(n: int, alpha: float, beta: float, runs: int, seed: int) -> NDArray[np.float64]:
    """In percent, by method and parameter. An estimate without an interval counts as a miss."""
    law = Stable(alpha, beta)
    truth = np.array([getattr(law, name) for name in NAMES])
    results = fit_many(law.rvs((n, runs), rng=seed), progress=False)
    ends = np.array([[[*r.conf_int(0.95, method).values()] for method in METHODS] for r in results])
    return 100 * np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)


def draw(shares: NDArray[np.float64]) -> Figure:
    """`shares` runs over sizes, alphas, betas, methods and parameters."""
    floor = 70
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    panels = figure.subplots(len(SIZES), len(NAMES), sharex=True, sharey=True)
    for (i, n), (p, name) in product(enumerate(SIZES), enumerate(NAMES)):
        axes = panels[i, p]
        axes.axhline(95, color="0.6", linewidth=0.8)
        styles = product(enumerate(METHODS.items()), enumerate(BETAS.items()))
        for (m, (method, colour)), (b, (beta, marker)) in styles:
            places = np.arange(len(ALPHAS)) + 0.15 * (b - 1.5)
            heights = np.maximum(shares[i, :, b, m, p], floor)
            look = {"color": colour, "markersize": 3.5, "zorder": 3 - m, "alpha": 1 - 0.45 * m}
            axes.plot(places, heights, marker, label=f"{method}, beta {beta:g}", **look)
        axes.set_title(f"{name}, n = {n:,}", fontsize="medium")
        axes.set_xticks(range(len(ALPHAS)), [f"{alpha:g}" for alpha in ALPHAS], rotation=90)
        axes.set_yticks([floor, 80, 90, 95, 100], [f"≤ {floor}", "80", "90", "95", "100"])
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("true alpha", fontsize="medium")
    figure.supylabel("coverage of 95% intervals, in %", fontsize="medium")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside right center", fontsize="small", frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="samples for each design")
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore")
    designs = list(product(SIZES, ALPHAS, BETAS))
    with ThreadPoolExecutor(get_num_threads()) as pool:
        found = pool.map(lambda seed: coverage(*designs[seed], runs, seed), range(len(designs)))
        shares = np.array(list(found))
    rows = (
        [method, name, f"{column.min():.1f}", designs[column.argmin()], f"{np.median(column):.1f}"]
        for method, by_name in zip(METHODS, shares.transpose(1, 2, 0), strict=True)
        for name, column in zip(NAMES, by_name, strict=True)
    )
    table(["method", "parameter", "lowest, in %", "at (n, alpha, beta)", "median"], rows)
    draw(shares.reshape(len(SIZES), len(ALPHAS), len(BETAS), *shares.shape[1:])).savefig(
        FIGURE, dpi=80
    )


if __name__ == "__main__":
    main()
