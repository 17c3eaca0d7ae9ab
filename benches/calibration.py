"""Simulation-based calibration of NUTS with a stable likelihood (Talts and others, 2018).

    python benches/calibration.py [--samples 300] [--points 50]

Parameters are drawn from the prior, and data from them by `rvs`, which shares no code with the
density. If the posterior is right, each parameter's rank among its posterior draws is uniform. The
exit status is 1 if it is plainly not. It needs NumPyro.
"""

import argparse
import sys

import alphastable
import jax
import numpy as np
import numpyro
from alphastable.numpyro import Stable
from numpyro import distributions as dist
from scipy import stats
from timing import table

PRIORS = {
    "alpha": dist.Uniform(0.6, 2),
    "beta": dist.Uniform(-1, 1),
    "loc": dist.Normal(0, 1),
    "scale": dist.LogNormal(0, 0.5),
}
# Thinned draws are nearly independent. With 49 of them a rank has 50 values, five to a bin.
DRAWS, THINNING, BINS = 49, 5, 10


def model(y: jax.Array) -> None:
    numpyro.sample("y", Stable(**{k: numpyro.sample(k, law) for k, law in PRIORS.items()}), obs=y)


@jax.jit
def posterior(key: jax.Array, y: jax.Array) -> tuple[dict[str, jax.Array], jax.Array]:
    run = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model, target_accept_prob=0.9),
        num_warmup=200,
        num_samples=DRAWS * THINNING,
        thinning=THINNING,
        progress_bar=False,
    )
    run.run(key, y)
    return run.get_samples(), run.get_extra_fields()["diverging"].sum()


def main() -> int:
    parser = argparse.ArgumentParser(description="Check that posterior ranks are uniform.")
    parser.add_argument("--samples", type=int, default=300)
    parser.add_argument("--points", type=int, default=50, help="in each sample")
    options = parser.parse_args()
    ranks, diverged = [], 0
    for seed in range(options.samples):
        chain, *keys = jax.random.split(jax.random.key(seed), 1 + len(PRIORS))
        truth = {k: float(PRIORS[k].sample(key)) for k, key in zip(PRIORS, keys, strict=True)}
        y = alphastable.Stable(**truth).rvs(options.points, rng=seed)
        draws, divergences = jax.device_get(posterior(chain, y))
        ranks.append([np.sum(draws[name] < truth[name]) for name in PRIORS])
        diverged += int(divergences)
    counts = [np.bincount(r * BINS // (DRAWS + 1), minlength=BINS) for r in np.transpose(ranks)]
    pvalues = stats.chisquare(counts, axis=1).pvalue
    rows = zip(PRIORS, counts, pvalues, strict=True)
    header = ["parameter", "ranks in each tenth", "p-value of uniformity"]
    table(header, ([name, " ".join(map(str, row)), f"{p:.2f}"] for name, row, p in rows))
    print(f"{diverged} of {options.samples * DRAWS} draws followed a divergence.")
    return int(pvalues.min() < 1e-3)


if __name__ == "__main__":
    sys.exit(main())
