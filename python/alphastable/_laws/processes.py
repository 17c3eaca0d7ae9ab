"""Stable processes in continuous time: Levy motion, and its Ornstein-Uhlenbeck process."""

import math
import reprlib
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks, labels, random
from alphastable._base import times as calendar
from alphastable._base.arrays import allocate, blocks, fill
from alphastable._base.types import AnyArray, Array, ArrayLike, Seed, Shape, Size
from alphastable._base.value import Value
from alphastable._laws.elliptical import Elliptical
from alphastable._laws.spectral import Spectral
from alphastable._laws.stable import Stable
from alphastable._laws.tempered import Tempered

_Law = TypeVar("_Law", Stable, Tempered, Elliptical, Spectral)


class LevyMotion(Value, Generic[_Law]):
    """The process with independent, stationary increments, of which X(1) - X(0) follows `law`.

    Args:
        law: A `Stable` or a `Tempered` with scalar parameters, an `Elliptical` or a `Spectral`.

    Examples:
        >>> motion = LevyMotion(Stable(1.5, 0.5))
        >>> motion.paths([0, 0.5, 2], 1000, rng=0).shape
        (1000, 3)
        >>> step = motion.increment(8)  # in S0, the location is not 8 times that of the law
        >>> print(round(step.loc, 12), round(step.scale, 12))
        2.0 4.0
    """

    __slots__ = ("_law",)

    def __init__(self, law: _Law) -> None:
        if not isinstance(law, Stable | Tempered | Elliptical | Spectral):
            raise TypeError(
                "law must be a Stable, a Tempered, an Elliptical or a Spectral, "
                f"got {reprlib.repr(law)}"
            )
        if isinstance(law, Stable | Tempered):
            law._single("law")
        self._law: _Law = law

    @property
    def law(self) -> _Law:
        """The law of X(1) - X(0)."""
        return self._law

    def increment(self, dt: ArrayLike) -> _Law:
        """The law of X(t + dt) - X(t), of the same kind and form as `law`.

        `dt` is positive, and a duration counts in days. For a univariate law it may be an array.
        """
        law = self._law
        if isinstance(law, Stable):
            # mypy allows for a law that is of both families.
            return _transition(law, 0.0, 0.0, dt)  # type: ignore[return-value]
        if isinstance(law, Tempered):
            spans = checks.array("dt", calendar.spans("dt", dt), checks.POSITIVE)
            return law._moved("after", "dt", spans)._labelled(labels.axes(dt))
        span = checks.number("dt", calendar.spans("dt", dt), checks.POSITIVE)
        with np.errstate(all="ignore"):
            loc = law.loc * span
            if isinstance(law, Spectral):
                masses = law.masses * span
                _require_range(span, masses.max(), loc)
                return Spectral(law.alpha, masses, law.directions, loc, names=law.names)
            dispersion = law.dispersion * np.float64(span) ** (2 / law.alpha)
            _require_range(span, dispersion.diagonal(), loc)
            return Elliptical(law.alpha, dispersion, loc, names=law.names)

    def paths(
        self,
        times: ArrayLike,
        size: Size = None,
        start: ArrayLike = 0,
        *,
        rng: Seed = None,
        out: AnyArray | None = None,
    ) -> Array:
        """Independent paths, whose law at the given times is exact.

        Args:
            times: Increasing numbers, or dates, which count in days.
            size: The number of paths, or their shape. None gives one path.
            start: X(times[0]): one point, or one for each path.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
            out: A contiguous float64 or float32 array to fill and return. It sets the size.

        Returns:
            An array of shape `(size, len(times))`, or `(size, len(times), d)` in d dimensions.
        """
        law, grid = self._law, calendar.grid("times", times)[0]
        point: Shape = ()
        if isinstance(law, Stable):
            first, walk = checks.real("start", start), partial(_native.stable_paths, law._law, 0.0)
        elif isinstance(law, Tempered):
            first, walk = checks.real("start", start), partial(_native.tempered_paths, law._law)
        else:
            first, point = checks.matched("start", start, (law.names,)), law.loc.shape
            if isinstance(law, Spectral):
                walk = partial(_native.spectral_paths, law._law)
            else:
                walk = partial(_native.elliptical_paths, law._law)

        def write(draws: Array) -> None:
            _begin(first, np.moveaxis(draws, -1 - len(point), 0)[0, ...])
            walk(grid, random.key(random.generator(rng)), draws.reshape(-1))

        return buffers.drawn(write, size, out, (grid.size, *point))

    def _state(self) -> dict[str, Any]:
        return {"law": self._law}


class OrnsteinUhlenbeck(Value):
    """The solution of `dX = -rate X dt + dL`, where L is `LevyMotion(law)`.

    Args:
        law: The law of L(1) - L(0): a `Stable` with scalar parameters. Its `loc` sets the level
            to which X reverts: in S1 and for alpha > 1, the mean of X is `loc / rate`.
        rate: The rate of reversion, which is positive. A shock halves in `log(2) / rate`.

    Examples:
        >>> ou = OrnsteinUhlenbeck(Stable(2, loc=3), rate=0.5)
        >>> print(ou.stationary.mean(), ou.stationary.var())
        6.0 2.0
        >>> ou.transition([0, 6, 12], dt=1).mean().round(3)
        array([2.361, 6.   , 9.639])
        >>> ou.paths(range(250), 100, rng=0).shape
        (100, 250)
    """

    __slots__ = ("_law", "_rate")

    def __init__(self, law: Stable, rate: float) -> None:
        checks.instance("law", law, Stable)
        law._single("law")
        self._law, self._rate = law, checks.number("rate", rate, checks.POSITIVE)

    @property
    def law(self) -> Stable:
        """The law of L(1) - L(0)."""
        return self._law

    @property
    def rate(self) -> float:
        """The rate of reversion."""
        return self._rate

    @property
    def stationary(self) -> Stable:
        """The law that X keeps once it has it, and tends to from any start."""
        law = self._law
        _, loc, scale = _steps(law, self._rate, np.array(math.inf))
        return Stable(law.alpha, law.beta, loc=loc, scale=scale, param=law.param)

    def transition(self, x: ArrayLike, dt: ArrayLike) -> Stable:
        """The law of X(t + dt) given X(t) = x. Arrays broadcast, and a duration counts in days."""
        return _transition(self._law, self._rate, x, dt)

    def paths(
        self,
        times: ArrayLike,
        size: Size = None,
        start: ArrayLike | None = None,
        *,
        rng: Seed = None,
        out: AnyArray | None = None,
    ) -> Array:
        """Independent paths, whose law at the given times is exact.

        Args:
            times: Increasing numbers, or dates, which count in days.
            size: The number of paths, or their shape. None gives one path.
            start: X(times[0]): one number, or one for each path. By default, each path starts
                at a draw from `stationary`.
            rng: Whatever `numpy.random.default_rng` takes. A `Generator` is advanced.
            out: A contiguous float64 or float32 array to fill and return. It sets the size.

        Returns:
            An array of shape `(size, len(times))`.
        """
        grid, source = calendar.grid("times", times)[0], random.generator(rng)

        def write(draws: Array) -> None:
            first, law = draws[..., 0], self._law._law
            if start is None:
                stationary = self.stationary
                for index in blocks(first.shape):
                    first[index] = stationary.rvs(first[index].shape, rng=source)
            else:
                _begin(checks.real("start", start), first)
            _native.stable_paths(law, self._rate, grid, random.key(source), draws.reshape(-1))

        return buffers.drawn(write, size, out, grid.shape)

    def _state(self) -> dict[str, Any]:
        return {"law": self._law, "rate": self._rate}


def _steps(law: Stable, rate: float, dt: Array) -> Array:
    """The decay, the location and the scale of a step over each span, along the first axis."""
    out = allocate((*dt.shape, 3))
    fill(partial(_native.process_steps, law._law, rate), out, dt.shape, dt)
    steps = np.moveaxis(out, -1, 0)
    _require_range(dt, steps[2], steps[1])
    return steps


def _transition(law: Stable, rate: float, x: ArrayLike, dt: ArrayLike) -> Stable:
    axes = labels.axes(x)
    given = checks.array("x", x, checks.FINITE)
    spans = checks.array("dt", calendar.spans("dt", dt), checks.POSITIVE)
    spans = labels.aligned("dt", spans, labels.axes(dt), axes)
    checks.common_shape(x=given.shape, dt=spans.shape)
    decay, loc, scale = _steps(law, rate, spans)
    with np.errstate(all="ignore"):
        loc = decay * given + loc
    moved = Stable(law.alpha, law.beta, loc=loc, scale=scale, param=law.param)
    return moved._labelled(labels.merged(axes, labels.axes(dt)))


def _require_range(dt: Any, sizes: Any, loc: Any) -> None:
    if not (np.all(checks.POSITIVE.contains(sizes)) and np.isfinite(loc).all()):
        span = f"a time of {dt}" if np.ndim(dt) == 0 else f"times of {dt.min()} to {dt.max()}"
        raise ValueError(f"over {span}, the law's scale or location does not fit in a float")


def _begin(start: AnyArray, first: Array) -> None:
    """Set the first points of paths."""
    try:
        with np.errstate(all="ignore"):
            first[...] = np.broadcast_to(start, first.shape)
    except ValueError:
        raise ValueError(
            f"start must be one point or one for each path, of shape {first.shape}, "
            f"got shape {start.shape}"
        ) from None
    for extreme in (start.min(), start.max()) if start.size else ():
        checks.number("start", extreme, checks.FINITE)
