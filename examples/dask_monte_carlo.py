"""A Monte Carlo study on Dask: how often do the 95% intervals cover the true parameters?

    python examples/dask_monte_carlo.py [--workers N] [--batches N]

Each batch gets its own random stream from `SeedSequence.spawn`, so the batches are independent and
the result does not depend on the number of workers or on which of them runs what. For a cluster,
replace the `LocalCluster`. This needs Dask: pip install "dask[distributed]".
"""

import argparse

import numpy as np
from alphastable import Stable, fit_many, set_num_threads
from distributed import Client, LocalCluster

TRUTH = {"alpha": 1.5, "beta": 0.5, "loc": 0.0, "scale": 1.0}
SAMPLE_SIZE, SAMPLES_PER_BATCH = 1000, 100
SEED = 2024


def run_batch(stream):
    """For each sample and parameter: the estimate's error, and whether its interval covers."""
    samples = Stable(**TRUTH).rvs((SAMPLE_SIZE, SAMPLES_PER_BATCH), rng=stream)
    errors, covered = [], []
    for result in fit_many(samples, progress=False):
        params, intervals = result.params, result.conf_int(0.95)
        errors.append([params[name] - value for name, value in TRUTH.items()])
        covered.append([intervals[name][0] <= v <= intervals[name][1] for name, v in TRUTH.items()])
    return errors, covered


def main():
    parser = argparse.ArgumentParser(description="Measure the coverage of intervals, on Dask.")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--batches", type=int, default=20)
    arguments = parser.parse_args()

    streams = np.random.SeedSequence(SEED).spawn(arguments.batches)
    with (
        LocalCluster(
            n_workers=arguments.workers, threads_per_worker=1, dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(set_num_threads, 1)  # Dask already gives each core a process
        batches = client.gather(client.map(run_batch, streams))

    errors, covered = (np.concatenate(part) for part in zip(*batches, strict=True))
    print(f"{len(errors)} fits of {SAMPLE_SIZE} draws from {Stable(**TRUTH)}\n")
    print(f"{'':<6}{'bias':>9}{'RMSE':>9}{'coverage':>10}")
    for name, error, hits in zip(TRUTH, errors.T, covered.T, strict=True):
        print(
            f"{name:<6}{error.mean():>9.4f}{np.sqrt(np.mean(error**2)):>9.4f}{hits.mean():>10.3f}"
        )


if __name__ == "__main__":
    main()
