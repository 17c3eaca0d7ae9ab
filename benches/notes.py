"""How often samples from a true model get a note: `python benches/notes.py [SAMPLES]`.

The aim is 1% for a poor fit, 1% for dependence, and so 2% in all. The limits in
`_fit/result/misfit.py` and `dependence.py` are set by this table, and the bands of plots by its
last column, which should stay below 5%.
"""

import sys
import warnings

import numpy as np
from alphastable import Stable, Tempered, fit_many
from alphastable._report.plot import bands

SHAPES = [(0.6, 0), (0.8, 1), (1.2, 0.5), (1.5, 0), (1.7, -1), (1.9, 0), (2, 0)]
SIZES = [20, 100, 500, 3000]
OPTIONS = [
    {"method": "quantile"},
    {"method": "cf"},
    {"alpha": 1.5, "beta": 0},
    {"censored": (-2, 3)},
    {"bounds": (-3, 10)},
]


def leaves_band(result):
    picture, n = result._picture(), len(result.data)
    low, high = bands.limits(np.arange(1.0, n + 1), n, picture.is_free)
    u = picture.law.cdf(np.sort(result.data))
    return np.any((u < low) | (u > high))


def row(label, law, n, count, seed, /, **options):
    law = law.truncate(*options["bounds"]) if "bounds" in options else law
    results = fit_many(law.rvs((n, count), rng=seed), **options)
    notes = [result.notes for result in results if result.error is None]
    poor = np.mean([any("fits badly" in note for note in own) for own in notes])
    dependent = np.mean([any("dependent" in note for note in own) for own in notes])
    either = np.mean([bool(own) for own in notes])
    shares = f"{poor:.1%} | {dependent:.1%} | {either:.1%}"
    left = [leaves_band(result) for result in results if result.error is None]
    band = "" if "censored" in options else f"{np.mean(left):.1%}"
    print(f"| {label} | {n} | {shares} | {band} |", flush=True)


def main(count):
    warnings.simplefilter("ignore")
    print("| law or option | n | poor fit | dependence | any note | leaves the band |")
    print("|---" * 6 + "|")
    for seed, shape in enumerate(SHAPES):
        for n in SIZES:
            row(shape, Stable(*shape), n, count, [seed, n])
    for seed, options in enumerate(OPTIONS):
        row(options, Stable(1.5), 300, count, seed, **options)
    row("tempered", Tempered(1.2, 0.1, left=0.3, right=0.4), 500, count, 0, law="tempered")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
