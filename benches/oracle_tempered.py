"""The standard tempered stable law in high precision, from the definition of its transform.

A development tool that shares no code with the core, and none of its rearrangements: the powers are
taken as they stand, and precision absorbs what cancels. The Laplace transform is inverted on one
straight ray by the trapezoidal rule, whose step is halved until the sums agree.
Run it to check it against the reference table: `python benches/oracle_tempered.py`.
"""

import csv
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from flint import acb, arb, ctx

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
BITS = 400
SLACK_STEP = 8 * 2.0**-52
# The ray is followed until its terms are this many e-folds down: more than they ever cancel by.
DEPTH = 150
# The angles that are tried for it, in units of pi.
ANGLES = (0.3, 0.4, 0.5, 0.6, 0.7)
MAX_HALVINGS = 9

Number = float | arb


class Values(NamedTuple):
    logpdf: float
    logcdf: float
    logsf: float
    slack: float


class Cumulant:
    """K(s) = log E exp(sX), from the g of docs/tempered.md with t = -is."""

    def __init__(self, alpha: Number, beta: Number, left: Number, right: Number) -> None:
        # At alpha = 1 the definition is a limit.
        self.alpha = arb(alpha) + (arb(2) ** -110 if alpha == 1 else 0)
        self.sides = [(1 + arb(beta), arb(right), -1), (1 - arb(beta), arb(left), 1)]
        self.sides = [(p, rate, sign, self.power(acb(rate))) for p, rate, sign in self.sides if p]
        self.ceiling = None if beta == -1 else arb(right)
        unit = self.g(acb(0, 1))
        self.size, self.drift = unit.real, unit.imag

    def power(self, z: acb) -> acb:
        z = z.mid()
        return z if z.is_zero() else z**self.alpha

    def g(self, s: acb) -> acb:
        return sum(p * (self.power(rate + sign * s) - own) for p, rate, sign, own in self.sides)

    def exponent(self, s: acb, x: arb) -> acb:
        return (s * self.drift - self.g(s)) / self.size - s * x

    def start(self, x: arb) -> arb | None:
        """About the lowest point of the exponent right of the pole; None outside the support."""

        def height(t: float) -> arb:
            return self.exponent(acb(point(t)), x).real.mid()

        def point(t: float) -> arb:
            rise = arb(t).exp()
            return (rise if self.ceiling is None else self.ceiling * rise / (1 + rise)).mid()

        if self.ceiling is None:
            low, high = -1.0, 120.0
            if height(high) < height(high - 1):
                return None
        elif self.ceiling == 0:
            return self.ceiling
        else:
            low, high = min(0.0, -math.log(self.ceiling)), 120.0
        for _ in range(90):
            a, b = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, b) if height(a) < height(b) else (a, high)
        if self.ceiling is not None and self.exponent(acb(self.ceiling), x).real < height(low) + 5:
            return self.ceiling
        return point(low)


def best_ray(law: Cumulant, x: arb, start: arb) -> tuple[acb, float, float]:
    """A direction that soon leads far down, and the logs of the lengths where it falls and ends."""
    level, found = law.exponent(acb(start), x).real, []
    for angle in ANGLES:
        way, knee = acb(angle).exp_pi_i(), None
        for u in range(-80, 2000):
            change = law.exponent(start + way * arb(u).exp(), x) - level
            if knee is None and abs(change) > 1:
                knee = u
            if change.real > 10:
                break
            if change.real + max(u - (knee or u), 0) < -DEPTH:
                found.append((abs(float(change.imag / change.real)), u, angle, knee))
                break
    _, end, angle, knee = min(found, key=lambda ray: ray[1] + math.log1p(ray[0]))
    return acb(angle).exp_pi_i(), knee - 3, end


def integrals(law: Cumulant, x: arb, tol: float) -> list[arb] | None:
    """The density, its slope and the upper tail."""
    if (start := law.start(x)) is None:
        return None
    way, knee, end = best_ray(law, x, start)
    # The log of the length is knee + t - exp(-t), so that the inner end comes quickly.
    first = -math.log(DEPTH / min(float(law.alpha), 1) + abs(knee))

    def terms(t: arb) -> list[arb]:
        inner = (-t).exp()
        step = way * (knee + t - inner).exp()
        s = start + step
        term = law.exponent(s, x).exp() * step * (1 + inner)
        return [term.imag.mid(), -(term * s).imag.mid(), (term / s).imag.mid()]

    # A ray from the pole itself has the arc around that to add.
    arc = way.arg() if start == 0 else 0
    step, count = arb(0.25), math.ceil((end - knee - first) / 0.25)
    sums, before = [arb(0)] * 3, None
    for halving in range(MAX_HALVINGS):
        for k in range(1, count, 2 if halving else 1):
            sums = [a + b for a, b in zip(sums, terms(first + k * step), strict=True)]
        now = [
            (total * step + more) / arb.pi() for total, more in zip(sums, (0, 0, arc), strict=True)
        ]
        if before and all(abs(before[i] / now[i] - 1) < tol for i in (0, 2)):
            return now
        before, step, count = now, step / 2, 2 * count
    raise ArithmeticError(f"the integral at {x} has not converged")


def logs(shape: Sequence[Number], x: Number, tol: float) -> list[arb] | None:
    """The three logs and their greatest slope in x, relative to each log's size."""
    alpha, beta, left, right = shape
    mirrored = x < 0
    law = Cumulant(alpha, -beta, right, left) if mirrored else Cumulant(*shape)
    if (found := integrals(law, abs(arb(x)), tol)) is None:
        return None
    density, slope, tail = found
    tails = [(-tail).log1p(), tail.log()]
    steepest = abs(slope / density).max(density / tail)
    return [density.log(), *(tails[::-1] if mirrored else tails), steepest]


def values(shape: Sequence[float], x: float) -> Values:
    with ctx.workprec(BITS):
        if (found := logs(shape, x, 1e-17)) is None:
            return Values(-math.inf, *((-math.inf, 0.0) if x < 0 else (0.0, -math.inf)), 0.0)
        return Values(*map(float, found[:3]), float(found[3]) * abs(x) * SLACK_STEP)


def slopes(shape: Sequence[float], x: float) -> list[list[float]]:
    """For each log, its derivatives in alpha, beta, left, right and x, by central differences."""
    point, columns = [*shape, x], []
    units = (min(shape[0], 2 - shape[0]), 1 - abs(shape[1]), *shape[2:], max(abs(x), 1))
    with ctx.workprec(BITS):
        for i, unit in enumerate(units):
            step = arb(unit * 2.0**-24)
            moved = ([*point[:i], point[i] + h, *point[i + 1 :]] for h in (step, -step))
            above, below = (logs(at[:4], at[4], 1e-26) for at in moved)
            columns.append([float((above[k] - below[k]) / (2 * step)) for k in range(3)])
    return [list(row) for row in zip(*columns, strict=True)]


def main() -> None:
    worst = 0.0
    with (REFERENCE / "tempered.csv").open() as file:
        for row in csv.DictReader(file):
            shape = [float(row[name]) for name in ("alpha", "beta", "left", "right")]
            for name, value in list(values(shape, float(row["x"]))._asdict().items())[:3]:
                if value != (truth := float(row[name])):
                    worst = max(worst, abs(value - truth) / max(1, abs(truth)))
    print(f"the worst error against tempered.csv is {worst:.1e}")


if __name__ == "__main__":
    main()
