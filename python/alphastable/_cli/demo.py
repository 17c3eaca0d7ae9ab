"""`alphastable demo`."""

import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np

from alphastable import FitResult, Stable, datasets, fit, fit_mixture

_RULE = "-" * 72


def run(_: Namespace) -> int:
    """Fit each embedded data set, and a simulated one whose law is known."""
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
    print("For your own data: alphastable fit FILE [--column NAME] [--returns log]")
    return 0


def _show(title: str, fitter: Callable[[], FitResult]) -> None:
    start = time.perf_counter()
    result = fitter()
    milliseconds = 1000 * (time.perf_counter() - start)
    print(f"{title}\n{_RULE}\n{result.summary()}\n\nFitted in {milliseconds:.1f} ms.\n\n")
