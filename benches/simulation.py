"""Bias and RMSE of each estimator beside the Cramér-Rao bound, failures, and ML's coverage.

The symmetric, Cauchy and mixture designs are the paper's. Every estimator is equivariant, so one
scale stands for all of the paper's.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from alphastable import FitResult, Mixture, Stable, fit_many, fit_mixture
from numpy.typing import NDArray
from timing import table

NAMES = ("alpha", "beta", "loc", "scale")
METHODS = ("ml", "em", "quantile", "cf", "ustat")
# A law, the parameters pinned at their true values, and the sample size.
DESIGNS = [
    *((Stable(alpha), ("beta",), 1000) for alpha in (0.4, 0.8, 1.2, 1.6, 1.9)),
    *((Stable(1.2), ("beta",), n) for n in (200, 500)),
    *((Stable(1, beta), ("alpha",), 300) for beta in (0, 0.45, 0.9)),
    *((Stable(alpha, 0.5), (), 1000) for alpha in (0.5, 0.8, 1.1, 1.5, 1.8, 1.95)),
]


def cramer_rao(law: Stable, free: Sequence[str], n: int) -> NDArray[np.float64]:
    """The least standard deviations, from the mean square of the score over a fine grid."""
    odds, step = np.linspace(-25, 25, 20_001, retstep=True)
    q = 1 / (1 + np.exp(-odds))
    scores = law.score(law.ppf(q))[:, [NAMES.index(name) for name in free]]
    information = scores.T @ (scores * (q * (1 - q) * step)[:, None])
    return np.sqrt(np.diag(np.linalg.inv(n * information)))


def covers(result: FitResult, name: str, truth: float) -> bool:
    """An estimate on a bound has no interval, and counts as a miss."""
    low, high = result.conf_int(0.95)[name]
    return bool(low <= truth <= high)


def design_rows(
    law: Stable, pinned: Sequence[str], n: int, runs: int, seed: int
) -> Iterator[list[object]]:
    free = [name for name in NAMES if name not in pinned]
    truth = {name: getattr(law, name) for name in NAMES}
    samples = law.rvs((n, runs), rng=seed)

    def row(label: str, cells: Sequence[str], failures: object = "") -> list[object]:
        by_name = dict(zip(free, cells, strict=True))
        return [label, *(by_name.get(name, "") for name in NAMES), failures]

    title = f"**({law.alpha:g}, {law.beta:g}), n = {n}**: bound"
    yield row(title, [f"{bound:.3f}" for bound in cramer_rao(law, free, n)])
    for method in METHODS if "beta" in pinned else METHODS[:-1]:
        # EM ends where ML does, which a tenth of the runs is enough to show.
        taken = samples[:, : runs // 10] if method == "em" else samples
        results = fit_many(taken, method=method, **{name: truth[name] for name in pinned})
        failures = sum(not result.converged for result in results)
        errors = np.array([[r.params[name] - truth[name] for name in free] for r in results])
        cells = [f"{np.sqrt(np.mean(e**2)):.3f} ({e.mean():+.3f})" for e in errors.T]
        if method == "ml":
            best = np.array([result.loglik for result in results])
            yield row(method, cells, failures)
            shares = (np.mean([covers(r, name, truth[name]) for r in results]) for name in free)
            yield row("ml, coverage", [f"{share:.1%}" for share in shares])
        elif method == "em":
            gap = np.max(best[: len(results)] - [result.loglik for result in results])
            yield row(f"em: at most {max(gap, 0):.0e} below ml", [""] * len(free), failures)
        else:
            if method == "ustat":
                cells[free.index("loc")] = "given"
            yield row(method, cells, failures)


def mixture_rows(runs: int) -> Iterator[list[object]]:
    for scale, beta in ((0.25, 0.0), (0.5, 0.45), (0.5, 0.9)):
        mixture = Mixture([Stable(1, beta, loc=loc, scale=scale) for loc in (-2, 2)], [0.5, 0.5])
        results = [
            fit_mixture(mixture.rvs(1000, rng=i), 2, "cauchy", n_init=2) for i in range(runs)
        ]
        errors = [
            [weight - 0.5, law.beta - beta, law.loc - true.loc, law.scale - scale]
            for result in results
            for weight, law, true in zip(
                result.dist.weights, result.dist.components, mixture.components, strict=True
            )
        ]
        cells = (f"{error:.3f}" for error in np.sqrt(np.mean(np.square(errors), axis=0)))
        yield [f"beta {beta:g}, scale {scale:g}", *cells, sum(not r.converged for r in results)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="samples for each design")
    runs = parser.parse_args().runs
    # Failures are counted instead.
    warnings.simplefilter("ignore")
    rows = (row for seed, design in enumerate(DESIGNS) for row in design_rows(*design, runs, seed))
    table(["RMSE (bias)", *NAMES, "failures"], rows)
    table(
        ["two Cauchy components: RMSE", "weight", *NAMES[1:], "failures"], mixture_rows(runs // 10)
    )


if __name__ == "__main__":
    main()
