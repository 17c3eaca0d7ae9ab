"""Random points in each region of the domain where an implementation can go wrong."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

# alpha, beta, x, param
Point = tuple[float, float, float, int]


def _sign(rng: Generator) -> float:
    return float(rng.choice([-1.0, 1.0]))


def _decades(rng: Generator, low: float, high: float) -> float:
    return float(10 ** rng.uniform(low, high))


def _skew(alpha: float, beta: float) -> float:
    """beta tan(pi alpha / 2), which is -zeta."""
    if alpha == 1:
        return 0.0
    if alpha > 1.5:
        return beta * math.tan(math.pi / 2 * (alpha - 2))
    if alpha > 0.5:
        return beta / math.tan(math.pi / 2 * (1 - alpha))
    return beta * math.tan(math.pi / 2 * alpha)


def _near_one(rng: Generator) -> float:
    return 1 + _sign(rng) * _decades(rng, -15.9, -1)


def _near_two(rng: Generator) -> float:
    return 2 - _decades(rng, -15.7, -1)


def _any_alpha(rng: Generator) -> float:
    choices = [rng.uniform(0.1, 2), _near_one(rng), _near_two(rng), 1, 0.5, 1.5]
    return float(rng.choice(choices, p=[0.6, 0.2, 0.1, 0.06, 0.02, 0.02]))


def _any_beta(rng: Generator) -> float:
    choices = [rng.uniform(), 1, 1 - _decades(rng, -16, -1), _decades(rng, -18, -1), 0]
    return _sign(rng) * float(rng.choice(choices, p=[0.5, 0.17, 0.15, 0.1, 0.08])) + 0.0


def _any_x(rng: Generator) -> float:
    choices = [4 * rng.normal(), _decades(rng, -3, 3), _decades(rng, 1, 18)]
    return _sign(rng) * float(rng.choice(choices, p=[0.6, 0.28, 0.12]))


def _param(rng: Generator) -> int:
    return int(rng.integers(2))


def _light_x(rng: Generator, alpha: float, depth: float, param: int) -> float:
    """Where the left tail of the law with beta = 1 is about exp(-depth)."""
    if alpha == 1:
        return -2 / math.pi * (math.log(depth * math.pi / 2) + 1)
    excess = abs(alpha - 1)
    sine = math.sin(math.pi / 2 * excess)
    # The log of |x - zeta| times |cos(pi alpha / 2)|.
    log_ratio = math.log(alpha) + (alpha - 1) / alpha * math.log(depth * sine / excess)
    side = 1 if alpha < 1 else -1
    if param == 1:
        return side * math.exp(max(log_ratio, -700)) / sine
    return side * (math.expm1(log_ratio) + 2 * math.sin(math.pi / 4 * excess) ** 2) / sine


def body(rng: Generator) -> Point:
    return rng.uniform(0.4, 2), rng.uniform(-1, 1), 4 * rng.normal(), _param(rng)


def shoulder(rng: Generator) -> Point:
    """Between the body and the far tail, where series take over from integrals."""
    return _any_alpha(rng), _any_beta(rng), _sign(rng) * _decades(rng, 0, 3), 0


def alpha_one(rng: Generator) -> Point:
    beta = _any_beta(rng) if rng.uniform() < 0.9 else _sign(rng) * _decades(rng, -300, -18)
    return 1.0, beta, _any_x(rng), _param(rng)


def near_one(rng: Generator) -> Point:
    return _near_one(rng), _any_beta(rng), _any_x(rng), 0


def near_one_s1(rng: Generator) -> Point:
    alpha, beta, x, _ = near_one(rng)
    return alpha, beta, x + _skew(alpha, beta) * int(rng.integers(2)), 1


def near_two(rng: Generator) -> Point:
    x = rng.uniform(-18, 18) if rng.uniform() < 0.7 else _any_x(rng)
    return _near_two(rng), _any_beta(rng), x, _param(rng)


def near_beta_one(rng: Generator) -> Point:
    """Mostly where a faint heavy tail overtakes the light one."""
    alpha, side, param = _any_alpha(rng), _sign(rng), _param(rng)
    beta = 1 - (_decades(rng, -16, -1) if rng.uniform() < 0.8 else 2.0**-53)
    x = _light_x(rng, alpha, _decades(rng, 0, 2.5), param) if rng.uniform() < 0.6 else _any_x(rng)
    return alpha, side * beta, side * x, param


def light_tail(rng: Generator) -> Point:
    alpha, side, param = _any_alpha(rng), _sign(rng), _param(rng)
    depth = _decades(rng, -0.5, rng.choice([2, 4, 20, 300]))
    return alpha, side, side * _light_x(rng, alpha, depth, param), param


def near_zeta(rng: Generator) -> Point:
    alpha, beta, param = _any_alpha(rng), _any_beta(rng), _param(rng)
    distance = _sign(rng) * _decades(rng, rng.choice([-4, -17, -17, -300]), 0)
    distance *= rng.uniform() < 0.9
    return alpha, beta, distance - (0 if param else _skew(alpha, beta)), param


def far_tail(rng: Generator) -> Point:
    x = _sign(rng) * _decades(rng, 3, rng.choice([20, 308]))
    return _any_alpha(rng), _any_beta(rng), x, _param(rng)


def _small(rng: Generator, low: float, high: float) -> Point:
    alpha = _decades(rng, math.log10(low), math.log10(high))
    # |x|^-alpha is roughly exponential, and the density peaks where it is about 1 / alpha.
    log_x = rng.uniform(-math.log(5 / alpha), 4) / alpha
    if abs(log_x) > 690:
        log_x = rng.uniform(-690, 690)
    return alpha, _any_beta(rng), _sign(rng) * math.exp(log_x), int(rng.uniform() < 0.75)


def small_alpha(rng: Generator) -> Point:
    return _small(rng, 0.1, 0.4)


def smaller_alpha(rng: Generator) -> Point:
    return _small(rng, 0.01, 0.1)


def tiny_alpha(rng: Generator) -> Point:
    return _small(rng, 0.001, 0.01)


def vanishing_alpha(rng: Generator) -> Point:
    return _small(rng, 1e-12, 0.001)


UNIVARIATE: list[Callable[[Generator], Point]] = [
    body,
    shoulder,
    alpha_one,
    near_one,
    near_one_s1,
    near_two,
    near_beta_one,
    light_tail,
    near_zeta,
    far_tail,
    small_alpha,
    smaller_alpha,
    tiny_alpha,
    vanishing_alpha,
]


def law(rng: Generator) -> tuple[float, float, int]:
    """alpha, beta and param."""
    return _any_alpha(rng), _any_beta(rng), _param(rng)


def shortfall(rng: Generator) -> Point:
    """A law with a finite lower tail mean, and a point whose cdf is a double below 1."""
    alpha, beta, param = law(rng)
    if alpha <= 1 or beta == 1:
        return alpha, 1.0, _light_x(rng, alpha, _decades(rng, -1, 2.6), 0), 0
    x = _any_x(rng) if rng.uniform() < 0.8 else -_decades(rng, 1, 120)
    return alpha, beta, min(x, 2.0), param if abs(alpha - 1) > 0.05 else 0


def radial(rng: Generator) -> tuple[float, int, float]:
    """alpha, the dimension and the radius."""
    choices = [rng.uniform(0.3, 2), _decades(rng, -1.3, -0.5), _near_one(rng), _near_two(rng), 1, 2]
    alpha = float(rng.choice(choices, p=[0.5, 0.15, 0.08, 0.21, 0.03, 0.03]))
    d = round(_decades(rng, 0, 3))
    radii = [
        math.sqrt(d) * float(np.exp(rng.normal() / alpha)),
        # Where a tail overtakes the normal core, and where a small alpha's peak ends.
        math.sqrt(2 * d) + rng.uniform(0, 14),
        math.sqrt(d) * (alpha / d) ** (1 / alpha) * _decades(rng, -1.5, 2),
        _decades(rng, -3, 6),
        _decades(rng, -300, 150 if alpha == 2 else 300),
        0,
    ]
    return alpha, d, float(rng.choice(radii, p=[0.35, 0.2, 0.2, 0.13, 0.1, 0.02]))
