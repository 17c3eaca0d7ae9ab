"""How often the tests of `backtest` reject right forecasts, and what `tail_index` gives.

    python benches/backtests.py [--samples 2000]

The exit status is 1 if a test rejects significantly more often than its level.
"""

import argparse
import sys

import numpy as np
from alphastable import Stable, backtest, tail_index
from scipy import stats
from timing import table

LEVEL = 0.05
TESTS = ("kupiec", "independence", "coverage", "shortfall")
CASES = [(250, 0.01), (250, 0.05), (1000, 0.01), (5000, 0.01), (5000, 0.05)]
ALPHAS = (1.1, 1.5, 1.7, 1.8, 1.9)
HILL_SIZE = 5000


def sizes(n: int, q: float, samples: int) -> np.ndarray:
    """The four tests, and that of two log scores, whose models err equally to either side."""
    law, rejected = Stable(1.7), []
    models = {"true": law}, {"left": law - 0.1, "right": law + 0.1}
    for y in law.rvs((samples, n), rng=n):
        test, pair = (backtest(y, forecasts, q) for forecasts in models)
        pvalues = [getattr(test["true"], name).pvalue for name in TESTS]
        rejected.append(np.array([*pvalues, pair.to_frame()["pvalue"].max()]) < LEVEL)
    return np.mean(rejected, axis=0)


def hill(law: Stable, samples: int) -> str:
    draws = law.rvs((samples, HILL_SIZE), rng=0)
    estimates = [tail_index(y, "both").estimate for y in draws]
    return f"{np.mean(estimates):.2f} ± {np.std(estimates):.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    samples = parser.parse_args().samples
    found = [sizes(n, q, samples) for n, q in CASES]
    rows = [[*case, *(f"{x:.1%}" for x in row)] for case, row in zip(CASES, found, strict=True)]
    table(["values", "q", *TESTS, "log scores"], rows)
    table(
        ["alpha", *map(str, ALPHAS)],
        [["Hill's estimate", *(hill(Stable(alpha), samples) for alpha in ALPHAS)]],
    )
    return int(np.max(found) > stats.binom.isf(1e-4, samples, LEVEL) / samples)


if __name__ == "__main__":
    sys.exit(main())
