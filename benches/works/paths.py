"""Paths of processes, their fit, and the density of a spectral law."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from alphastable import LevyMotion, OrnsteinUhlenbeck, Spectral, Stable
from numpy.testing import assert_allclose
from scipy import stats
from timing import Call

from works import checks
from works.work import SHAPE, Case, Generator, Work, nudged, sample

PATHS, STEPS = 10_000, 250
TIMES = np.linspace(0, 1, STEPS + 1)
PEER = "`standard_normal`, `cumsum`"
SIDE = np.linspace(-10, 10, 100)


def walks(rate: float, rng: Generator) -> Case:
    law = Stable(*nudged(SHAPE, rng))
    process = OrnsteinUhlenbeck(law, rate) if rate else LevyMotion(law)
    end = process.transition(0, 1) if rate else law
    return Case(
        partial(process.paths, TIMES, PATHS, 0, rng=rng),
        lambda: rng.standard_normal((PATHS, STEPS)).cumsum(1),
        lambda paths: checks.draws(end, paths[:, -1]),
    )


def repeatable_paths(rng: Generator) -> Call:
    motion = LevyMotion(Stable(*nudged(SHAPE, rng)))
    return partial(motion.paths, TIMES, PATHS, rng=rng.integers(2**63))


def spectral_grid(alpha: float, rng: Generator) -> Case:
    law = Spectral(alpha + rng.uniform(0, 1e-4), rng.uniform(0.05, 0.3, 8))
    grid = np.stack(np.meshgrid(SIDE, SIDE), axis=-1)

    def check(density: np.ndarray) -> None:
        """Along a line of the grid, the density integrates to that of the margin."""
        t = np.arange(-16, 16, 0.01)
        line = np.column_stack([np.full(t.size, SIDE[50]), 0.01 * np.sinh(t)])
        area = law.pdf(line) @ (1e-4 * np.cosh(t))
        assert_allclose(
            area, law.project([1, 0]).pdf(SIDE[50]), rtol=10 * line[-1, 1] ** -law.alpha
        )
        assert_allclose(density[::33, 50], law.pdf(grid[::33, 50]), rtol=1e-14)

    return Case(partial(law.pdf, grid), partial(stats.t.fit, sample(SHAPE, 1000, rng)), check)


def works() -> Iterator[Work]:
    yield Work("Levy motion, 1e4 paths of 250 steps", PEER, 1, partial(walks, 0))
    yield Work("Ornstein-Uhlenbeck, 1e4 paths of 250 steps", PEER, 1, partial(walks, 2))
    for alpha in (0.5, 1.5):
        name = f"spectral `pdf` on 100 by 100 points, 8 directions, alpha {alpha}"
        yield Work(name, "one `t.fit`", 50, partial(spectral_grid, alpha))
