"""The adjusted Rand index of elliptical stable mixtures beside scikit-learn's GaussianMixture."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from alphastable import Elliptical, fit_mixture
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from timing import table

SEEDS = range(10)
CENTRES = np.array([[0, 0], [9, 0], [4, 8]])
# Points, and the labels of the first of them; any further points are noise.
Labelled = tuple[NDArray[np.float64], NDArray[np.int64]]


def clusters(alpha: float, outliers: int, seed: int) -> Labelled:
    rng = np.random.default_rng(seed)
    groups = [
        Elliptical(alpha, [[1, 0.3], [0.3, 1]], centre).rvs(200, rng=rng) for centre in CENTRES
    ]
    return np.vstack([*groups, rng.uniform(-100, 100, (outliers, 2))]), np.repeat(np.arange(3), 200)


def row(name: str, sample: Callable[[int], Labelled]) -> list[str]:
    scores = []
    for seed in SEEDS:
        x, truth = sample(seed)
        k = len(set(truth))
        ours = fit_mixture(x, k, "elliptical", rng=seed).labels
        theirs = GaussianMixture(k, n_init=10, random_state=seed).fit_predict(x)
        scores.append(
            [adjusted_rand_score(truth, labels[: len(truth)]) for labels in (ours, theirs)]
        )
    return [
        name,
        *(f"{np.median(s):.2f} ({s.min():.2f} to {s.max():.2f})" for s in np.transpose(scores)),
    ]


def rows(folder: Path | None) -> Iterator[list[str]]:
    for name in ("ais.csv", "bankruptcy.csv") if folder else ():
        data = np.loadtxt(folder / name, delimiter=",", skiprows=1)
        yield row(name, lambda _, data=data: (data[:, 1:], data[:, 0].astype(np.int64)))
    yield row("three normal clusters", lambda seed: clusters(2, 0, seed))
    yield row("the same with 5% uniform outliers", lambda seed: clusters(2, 30, seed))
    yield row("three clusters with alpha 1.5", lambda seed: clusters(1.5, 0, seed))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="holds ais.csv and bankruptcy.csv")
    table(["data", "stable mixture", "`GaussianMixture`"], rows(parser.parse_args().folder))
