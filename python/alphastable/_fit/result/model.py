"""The result of a model whose observations each have a loc and a scale of their own.

A subclass says how to fit its model again, and how to draw from it. Intervals, `lr_test`, the
bootstrap and `gof` follow from that. Estimates and pins are flat, in the order of `params`, which
begins with alpha and beta.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from alphastable._base import checks
from alphastable._base.types import Array, Seed
from alphastable._fit.result import intervals, simulation
from alphastable._fit.result.shape import FitResult
from alphastable._fit.result.tests import Distances, LikelihoodRatio

if TYPE_CHECKING:
    from alphastable_rs._native import _ModelFit

Pins = list[float | None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelFit(FitResult, saved=False):
    _pins: tuple[float | None, ...]

    def _refit(self, sample: Array | None, pins: Pins) -> _ModelFit:
        """The core's fit of a sample that `_sampler` drew, or with None, of the data."""
        raise NotImplementedError

    def _sampler(self, estimates: Array) -> tuple[Any, tuple[int, ...]]:
        """What has `rvs((samples, n), rng=)` for the model with these estimates; and `(n,)`."""
        raise NotImplementedError

    def _measured(self, sample: Array | None, estimates: Array) -> Distances:
        """How far a sample, or with None the data, lies from the model with these estimates."""
        raise NotImplementedError

    def _profile_ends(self, count: int, critical: float) -> Any:
        """Both ends, in rows, for the first `count` estimates."""
        raise NotImplementedError

    def _flat(self) -> Array:
        """The estimates."""
        return np.concatenate([np.ravel(value) for value in self.params.values()])

    def _positions(self, name: str, value: Any) -> dict[int, tuple[str, float]]:
        """The estimates that one argument of `lr_test` pins, each with its name and its value."""
        if name not in self.params:
            raise TypeError(f"{name!r} is not a parameter: pin one of {', '.join(self.params)}")
        domain = checks.PARAMETERS.get(name, checks.POSITIVE)
        return {[*self.params].index(name): (name, checks.number(name, value, domain))}

    def lr_test(self, *, n_boot: int = 999, rng: Seed = 0, **pins: Any) -> LikelihoodRatio:
        free, held = list(self._pins), list(self._pins)
        for argument in pins.items():
            for position, (name, value) in self._positions(*argument).items():
                if held[position] is not None:
                    raise ValueError(f"{name} is pinned already, so it cannot be tested")
                held[position] = value
        null = self._refit(None, held)

        def statistic(sample: Array) -> float:
            return 2 * (self._refit(sample, free)["loglik"] - self._refit(sample, held)["loglik"])

        def simulated() -> Array:
            law, shape = self._sampler(np.array(null["parameters"]))
            return simulation.simulate(law, shape, simulation.one_by_one(statistic, 1), n_boot, rng)

        gains = self.loglik - null["loglik"], self.n_free - null["n_free"]
        return LikelihoodRatio._of(*gains, pins, self.params, simulated)

    lr_test.__doc__ = FitResult.lr_test.__doc__

    def _intervals(self, level: float) -> tuple[Array, Array]:
        return self._profile(level)

    def _profile(self, level: float, count: int | None = None) -> tuple[Array, Array]:
        ends = np.full((len(self._pins) if count is None else count, 2), np.nan)
        # A fit that stopped short of a maximum has none to measure from.
        if self.converged:
            with suppress(ValueError):
                ends[:] = self._profile_ends(len(ends), intervals.critical(level))
        return ends[:, 0], ends[:, 1]

    def _simulable(self) -> tuple[Any, tuple[int, ...]]:
        return self._sampler(self._flat())

    def _again_flat(self, sample: Array) -> Array:
        return np.array(self._refit(sample, list(self._pins))["parameters"])

    def _estimates(self, samples: Array) -> Array:
        return simulation.one_by_one(self._again_flat, len(self._pins))(samples)

    def _statistics(self, samples: Array) -> Array:
        measure = simulation.one_by_one(lambda y: self._measured(y, self._again_flat(y)), 2)
        return measure(samples)

    def _point_shape(self) -> tuple[int, ...]:
        return ()

    def _check_shapes(self) -> None:
        super()._check_shapes()
        if len(self._pins) != self._standard_errors.size:
            raise ValueError("the size of pins does not agree with dist")
