"""`alphastable demo`."""

import textwrap
import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from alphastable import FitResult, Stable, compare, datasets, fit, fit_mixture
from alphastable._base.types import Array

_RULE = "-" * 72
# Enough values to tell Student's t from a stable law, whatever the seed.
_JUDGED = 20_000


def run(_: Namespace) -> int:
    """Fit each embedded data set, and a simulated one whose law is known; then judge a fit."""
    returns = np.diff(np.log(datasets.abbey_prices()))
    _show("Daily log returns of Abbey National shares in 1991", lambda: fit(returns))
    _show("Velocities of galaxies, in 1000 km/s", lambda: fit_mixture(datasets.galaxy(), 3))
    _show(
        "Survival times of guinea pigs, in days",
        lambda: fit_mixture(datasets.guinea_pigs(), 2, family="cauchy"),
    )
    law = Stable(1.5, 0.5)
    draws = law.rvs(100_000, rng=0)
    _show(f"Draws from {law}", lambda: fit(draws))
    _judge(draws[:_JUDGED])
    print("For your own data: alphastable check FILE [--column NAME] [--returns log]")
    return 0


def _judge(stable: Array) -> None:
    """Show what tells a stable sample from one whose tails are only heavy."""
    heavy = np.random.default_rng(0).standard_t(4, _JUDGED)
    print(f"Does a stable law fit? fit(y).notes says when it does not\n{_RULE}")
    for name, y in (("those draws", stable), ("Student's t with 4 degrees of freedom", heavy)):
        notes = " ".join(fit(y).notes) or "No note."
        print(textwrap.fill(f"{len(y)} values from {name}: {notes}", len(_RULE)), end="\n\n")
    laws = ["stable", "t", "norm"]
    print(f"compare(y, {laws}) then finds the law of the second:\n")
    print(compare(heavy, laws).summary(), end="\n\n\n")


def _show(title: str, fitter: Callable[[], FitResult]) -> None:
    start = time.perf_counter()
    result = fitter()
    milliseconds = 1000 * (time.perf_counter() - start)
    print(f"{title}\n{_RULE}\n{result.summary()}\n\nFitted in {milliseconds:.1f} ms.\n\n")
