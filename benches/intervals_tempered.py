"""How often a tempered fit's 95% profile intervals hold the truth, and the size of the test of no
tempering."""

import argparse
import warnings

import numpy as np
from alphastable import Stable, Tempered, fit, fit_many
from timing import table

NAMES = ("alpha", "beta", "left", "right", "loc", "scale")
SHAPES = [(1.2, 0.1, 0.3, 0.4), (1.6, 0.0, 0.05, 0.05), (0.8, 0.5, 0.0, 0.2)]
N = 1000


def coverage(shape: tuple[float, ...], runs: int) -> list[str]:
    """In per cent. An estimate without an interval counts as a miss."""
    law = Tempered(*shape)
    truth = np.array([getattr(law, name) for name in NAMES])
    results = fit_many(law.rvs((N, runs), rng=0), law="tempered", progress=False)
    ends = np.array([[*result.conf_int().values()] for result in results])
    shares = np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)
    return [f"{100 * share:.0f}" for share in shares]


def size(law: Stable, runs: int) -> str:
    """The per cent of stable samples that a 5% test calls tempered."""
    results = (fit(law.rvs(N // 2, rng=seed), law="tempered") for seed in range(runs))
    tests = (r.lr_test(left=0, right=0, n_boot=19, rng=runs + i) for i, r in enumerate(results))
    return f"{100 * np.mean([test.pvalue <= 0.05 for test in tests]):.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="samples for each design")
    runs = parser.parse_args().runs
    warnings.simplefilter("ignore")
    table(["alpha, beta, left, right", *NAMES], ([s, *coverage(s, runs)] for s in SHAPES))
    table(["stable law", "rejected, in %"], [["(1.6, 0)", size(Stable(1.6), runs)]])


if __name__ == "__main__":
    main()
