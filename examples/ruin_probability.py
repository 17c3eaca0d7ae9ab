"""The chance that an insurer is ruined within ten years, from a billion simulated steps.

    python examples/ruin_probability.py [--steps N] [--dask WORKERS] [--plot FILE]

The reserve earns premiums at a steady rate, and loses claims with a heavy tail: a stable motion
that jumps only downwards. Ruin is a reserve below zero at the end of a working day.

Paths are drawn in batches, so memory does not grow with their number. Each batch gets its own
random stream from `SeedSequence.spawn`, so one machine and a cluster give the same answer. For a
cluster, replace the `LocalCluster`. The picture needs Matplotlib, and --dask needs
"dask[distributed]".
"""

import argparse
import math

import numpy as np
from alphastable import LevyMotion, Stable, set_num_threads
from tqdm import tqdm

CAPITAL = 10.0
# In S1, loc is the mean: premiums exceed claims by 0.5 a year.
RESERVE = LevyMotion(Stable(1.5, -1, loc=0.5, scale=1, param=1))
TIMES = np.linspace(0, 10, 2501)
# A batch takes 40 MB.
PATHS_PER_BATCH = 2000
SEED = 2024


def count_ruins(stream):
    """How many paths of one batch fall below zero at some time, and how many end there."""
    paths = RESERVE.paths(TIMES, PATHS_PER_BATCH, start=CAPITAL, rng=stream)
    return np.count_nonzero(paths.min(axis=1) < 0), np.count_nonzero(paths[:, -1] < 0)


def on_dask(streams, workers):
    """The counts of the batches, as they come in."""
    from distributed import Client, LocalCluster, as_completed

    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        client.run(set_num_threads, 1)  # Dask already gives each core a process
        for future in as_completed(client.map(count_ruins, streams)):
            yield future.result()


def draw(path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for reserve in RESERVE.paths(TIMES, 40, start=CAPITAL, rng=SEED):
        if (below := np.flatnonzero(reserve < 0)).size:
            axes.plot(TIMES[: below[0] + 1], reserve[: below[0] + 1], color="C3", lw=1, zorder=3)
            axes.plot(TIMES[below[0]], 0, "x", color="C3")
        else:
            axes.plot(TIMES, reserve, color="0.65", lw=0.6)
    axes.axhline(0, color="black", lw=0.8)
    axes.set(xlabel="years", ylabel="reserve", xlim=(0, TIMES[-1]), ylim=(-3, None))
    axes.set_title("40 paths of the reserve; those in red end in ruin")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description="Estimate a probability of ruin.")
    parser.add_argument("--steps", type=float, default=1e9, help="in all paths together")
    parser.add_argument("--dask", type=int, metavar="WORKERS", help="run on a local cluster")
    parser.add_argument("--plot", metavar="FILE", help="save a picture of some paths")
    arguments = parser.parse_args()

    steps_per_batch = PATHS_PER_BATCH * (len(TIMES) - 1)
    batches = max(1, math.ceil(arguments.steps / steps_per_batch))
    streams = np.random.SeedSequence(SEED).spawn(batches)
    counts = on_dask(streams, arguments.dask) if arguments.dask else map(count_ruins, streams)
    n = batches * PATHS_PER_BATCH
    shares = np.sum(list(tqdm(counts, total=batches, unit="batch")), axis=0) / n

    print(f"{n:,} paths, {batches * steps_per_batch:.3g} steps")
    for title, share in zip(("ruined at some time", "below zero at the end"), shares, strict=True):
        print(f"{title:<23}{share:.5f}, standard error {math.sqrt(share * (1 - share) / n):.5f}")
    print(f"{'the same, exactly':<23}{RESERVE.increment(TIMES[-1]).cdf(-CAPITAL):.5f}")
    if arguments.plot:
        draw(arguments.plot)


if __name__ == "__main__":
    main()
