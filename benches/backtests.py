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
OF_HITS = ("kupiec", "independence", "coverage")
SEQUENCES = 100_000
UNIFORM = stats.uniform()
CASES = [(250, 0.01), (250, 0.05), (1000, 0.01), (5000, 0.01), (5000, 0.05)]
ALPHAS = (1.1, 1.5, 1.7, 1.8, 1.9)
HILL_SIZE = 5000


def sizes_by_hits(n: int, q: float) -> np.ndarray:
    """Of the three tests of hits. Sequences with the same count, pairs and ends are tested once."""
    rng, kinds, rejected = np.random.default_rng(n), {}, 0
    for _ in range(SEQUENCES):
        hits = (u := rng.random(n)) < q
        kind = np.count_nonzero(hits), np.count_nonzero(hits[1:] & hits[:-1]), hits[0], hits[-1]
        if kind not in kinds:
            test = backtest(u, UNIFORM, q)
            kinds[kind] = np.array([getattr(test, name).pvalue < LEVEL for name in OF_HITS])
        rejected += kinds[kind]
    return rejected / SEQUENCES


def other_sizes(n: int, q: float, samples: int) -> np.ndarray:
    """Of the shortfall's test, and that of two models which err equally to either side."""
    law, pvalues = Stable(1.7), []
    for y in law.rvs((samples, n), rng=n):
        table = backtest(y, {"left": law - 0.1, "right": law + 0.1}, q).to_frame()
        pvalues.append([backtest(y, law, q).shortfall.pvalue, table["pvalue"].max()])
    return np.mean(np.array(pvalues) < LEVEL, axis=0)


def hill(law: Stable, samples: int) -> str:
    draws = law.rvs((samples, HILL_SIZE), rng=0)
    estimates = [tail_index(y, "both").estimate for y in draws]
    return f"{np.mean(estimates):.2f} ± {np.std(estimates):.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    samples = parser.parse_args().samples
    found = [[*sizes_by_hits(n, q), *other_sizes(n, q, samples)] for n, q in CASES]
    rows = [[*case, *(f"{x:.1%}" for x in row)] for case, row in zip(CASES, found, strict=True)]
    table(["values", "q", *OF_HITS, "shortfall", "log scores"], rows)
    table(
        ["alpha", *map(str, ALPHAS)],
        [["Hill's estimate", *(hill(Stable(alpha), samples) for alpha in ALPHAS)]],
    )
    counts = np.array([SEQUENCES] * len(OF_HITS) + [samples] * 2)
    return int(np.any(found > stats.binom.isf(1e-4, counts, LEVEL) / counts))


if __name__ == "__main__":
    sys.exit(main())
