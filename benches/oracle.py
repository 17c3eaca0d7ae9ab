"""The standard stable law in ball arithmetic, from Zolotarev's integral.

A development tool that shares no formula with the core's contour integrals, series or
polynomials. Run it to check it against the reference tables: `python benches/oracle.py`.

On one side of zeta there is a monotone function g of an angle, whose logarithm x only shifts.
The density is an integral of g exp(-g), and the tails are integrals of exp(-g) and 1 - exp(-g).
"""

import csv
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ball_numerics import increasing_root, integrate_outwards
from flint import arb, ctx

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"

# Enough for the largest x over the smallest beta, which sets the width of the peak at alpha = 1.
SETUP_BITS = 2400
VALUE_TOL = 1e-17
# For differences of log-densities: the first serves unless the density is very flat.
DIFFERENCE_TOLS = (1e-27, 1e-45, 1e-70)
# For second differences, whose steps are 1e-12 or less.
SECOND_TOL = 1e-38
SLACK_STEP = 8 * 2.0**-52
# Beyond this, exp(log g) is not a double.
LOG_OVERFLOW = 710


class Values(NamedTuple):
    logpdf: float
    logcdf: float
    logsf: float
    slack: float


def _bits(value: arb) -> int:
    """The bits before the binary point."""
    return int(float((abs(value.mid()) + 1).log()) / math.log(2)) + 1


def _snap(value: arb) -> arb:
    """Make exact a zero that set-up precision cannot tell from rounding."""
    return arb(0) if value.contains(0) else value


class _Kernel:
    """Zolotarev's g, reflected so that x lies above zeta (or, at alpha = 1, beta is positive).

    The angle is held as its distances from both ends of its range, through their log-ratio s,
    and each sine takes whichever of its argument and that argument's supplement is the smaller.
    Nothing then cancels however close to an end the integrand lives.
    """

    def __init__(self, alpha: arb, beta: arb, x: arb, param: int) -> None:
        pi = arb.pi()
        self.alpha, self.is_one, self.above_one = alpha, alpha == 1, alpha > 1
        self.excess = alpha - 1
        skew = arb(0) if self.is_one else beta * (alpha / 2).tan_pi()
        z = _snap(x + skew if param == 0 else x)
        self.reflected = beta < 0 if self.is_one else z < 0
        if self.reflected:
            beta, skew, z = -beta, -skew, -z
        self.beta, self.z = beta, z
        self.log_cos = -(skew * skew).log1p() / 2
        self.length = pi if self.is_one else _snap(pi / 2 + skew.atan() / alpha)
        self.gap = _snap(pi - self.length)
        self.scaled_gap = _snap(pi - alpha * self.length)
        # `pace` is |dx / d log g|, and `floor` the least log g where that is finite.
        self.floor: arb | None = None
        if self.is_one:
            self.pace = 2 * beta / pi
            self.intercept = (1 - beta) * pi / 2
            self.lost_bits = _bits((abs(z) + 1) / beta) if beta > 0 else 0
            if beta == 1:
                self.floor = -z / self.pace + self.pace.log() - 1
        else:
            self.pace = abs(self.excess) * z / alpha
            self.lost_bits = _bits(1 / self.excess)
            if z > 0 and (self.scaled_gap if self.above_one else self.gap).is_zero():
                power = (alpha * (z / alpha).log() + self.log_cos) / self.excess
                self.floor = power + abs(self.excess).log()

    def distances(self, s: arb) -> tuple[arb, arb]:
        """To the end where g is least, and to the end where it is infinite."""
        ratio = s.exp()
        high = self.length / (1 + ratio)
        return high * ratio, high

    def log_g(self, low: arb, high: arb) -> arb:
        if self.is_one:
            sine, cosine = (low if low < high else high).sin_cos()
            factor = (self.intercept + self.beta * low) / sine
            tangent = -factor * cosine if low < high else factor * cosine
            return tangent / self.beta - self.z / self.pace + (factor * self.pace / self.beta).log()
        alpha = self.alpha
        a, b = (high, low) if self.above_one else (low, high)
        scaled = alpha * a
        both = scaled + b
        if both > 2:
            both = (
                self.scaled_gap + self.excess * b if self.above_one else self.gap - self.excess * a
            )
        sin_a = (scaled if scaled < 2 else self.scaled_gap + alpha * b).sin()
        sin_b = (b if b < 2 else self.gap + a).sin()
        power = (alpha * (self.z * sin_b / sin_a).log() + self.log_cos) / self.excess
        return power + (both.sin() / sin_b).log()

    def beyond_doubles(self) -> bool:
        """Whether x is outside the support, or so deep in a light tail that logs overflow."""
        return self.length.is_zero() or (self.floor is not None and self.floor > LOG_OVERFLOW)

    def working_bits(self, tol: float) -> int:
        depth = 0 if self.floor is None else _bits(self.floor.exp()) if self.floor > 0 else 0
        return int(-math.log2(tol)) + 50 + self.lost_bits + depth

    def centre(self) -> tuple[arb, arb]:
        """The s at which g is about 1 above its least value, and the integrand's scale there."""
        level = 1 + (arb(0) if self.floor is None else self.floor.exp())
        target = level.log()

        def offset(s: arb) -> arb:
            return self.log_g(*self.distances(s)) - target

        s = increasing_root(offset, arb(0), (1 / (8 * level)).mid())
        rate = level * (offset(s + 2.0**-30) - offset(s)) * 2.0**30
        return s, (3 / rate.mid().max(1)).mid()

    def integrate(
        self, h: Callable[[arb], list[arb]], s: arb, step: arb, tol: float, reach: arb | int = 3
    ) -> list[arb]:
        """The integrals of h(g) over the angles on one side of s.

        Beyond any point, the mean of h is at most `reach` times its value at that point.
        """

        def at(low: arb, high: arb) -> list[arb]:
            u = self.log_g(low, high)
            return [arb(0)] * size if u > LOG_OVERFLOW + 10 else h(u.exp())

        def integrand(s: arb) -> list[arb]:
            low, high = self.distances(s)
            weight = low * high / self.length
            return [value * weight for value in at(low, high)]

        def remainder(s: arb) -> list[arb]:
            low, high = self.distances(s)
            return [reach * value * (high if step > 0 else low) for value in at(low, high)]

        size = len(h(arb(1)))
        return integrate_outwards(integrand, s, step, remainder, tol)


def _decay(g: arb) -> list[arb]:
    e = (-g).exp()
    return [g * e, e]


def _rise(g: arb) -> list[arb]:
    e = (-g).expm1()
    return [g * (1 + e), -e]


def _density_and_tails(k: _Kernel, tol: float) -> tuple[arb, arb, arb]:
    """The pdf, cdf and sf of the reflected law."""
    pi = arb.pi()
    if k.is_one and k.beta.is_zero():
        return 1 / (pi * (1 + k.z**2)), arb.atan2(1, -k.z) / pi, arb.atan2(1, k.z) / pi
    if k.z.is_zero() and not k.is_one:
        sine = (k.gap if k.gap < k.length else k.length).sin()
        pdf = (1 + 1 / k.alpha).gamma() * sine * (k.log_cos / k.alpha).exp() / pi
        return pdf, k.gap / pi, k.length / pi
    if k.beyond_doubles():
        is_right = k.length.is_zero() or k.above_one
        return arb(0), arb(int(is_right)), arb(int(not is_right))
    with ctx.workprec(k.working_bits(tol)):
        s, step = k.centre()
        low, high = k.distances(s)
        peak, decayed = k.integrate(_decay, s, step, tol)
        if k.floor is not None and k.floor > 0:
            rest, more = k.integrate(_decay, s, -step, tol)
            decayed += more
            risen = k.length - decayed
        else:
            rest, more = k.integrate(_rise, s, -step, tol)
            decayed, risen = low - more + decayed, high - decayed + more
        inner, outer = (risen, decayed) if k.above_one else (decayed, risen)
        results = (peak + rest) / (pi * k.pace), (k.gap + inner) / pi, outer / pi
    if min(value.rel_accuracy_bits() for value in results) < -math.log2(tol):
        raise ArithmeticError("rounding spoiled the integral")
    return results


def _logs(alpha: arb, beta: arb, x: arb, param: int, tol: float) -> tuple[arb, arb, arb]:
    def log(value: arb, complement: arb | None = None) -> arb:
        if complement is not None and complement < 0.25:
            return (-complement).log1p().mid()
        return arb.neg_inf() if value.is_zero() else value.log().mid()

    kernel = _Kernel(alpha, beta, x, param)
    pdf, cdf, sf = _density_and_tails(kernel, tol)
    if kernel.reflected:
        cdf, sf = sf, cdf
    return log(pdf), log(cdf, sf), log(sf, cdf)


def logs(alpha: float, beta: float, x: float, param: int = 0) -> list[float]:
    """The logpdf, logcdf and logsf."""
    with ctx.workprec(SETUP_BITS):
        return [float(v) for v in _logs(arb(alpha), arb(beta), arb(x), param, VALUE_TOL)]


def values(alpha: float, beta: float, x: float, param: int = 0) -> Values:
    """The three logs, and the most that one of them moves when x moves by 8 eps relatively."""
    with ctx.workprec(SETUP_BITS):
        a, b, at = arb(alpha), arb(beta), arb(x)
        here = _logs(a, b, at, param, VALUE_TOL)
        shifts = [at * SLACK_STEP]
        # Only next to zeta do the two directions differ.
        if alpha != 1 and _Kernel(a, b, at, param).z < 1000 * abs(shifts[0]):
            shifts.append(-shifts[0])
        moves = [
            float(abs(new - old)) if new.is_finite() else math.inf
            for shift in shifts
            for new, old in zip(_logs(a, b, at + shift, param, VALUE_TOL), here, strict=True)
            if old.is_finite()
        ]
        return Values(float(here[0]), float(here[1]), float(here[2]), max(moves))


def _slope(f: Callable[[arb, float], arb], step: arb) -> arb:
    """The one-sided derivative of f(h, tol) at h = 0, by a step over which it is nearly linear.

    NaN where `f` is too flat, for its curvature, to be resolved at the tightest tolerance.
    """
    for tol in DIFFERENCE_TOLS:
        centre = f(arb(0), tol)
        while True:
            change = (f(step, tol) - centre).mid()
            if abs(step) < arb(2) ** -1200:
                return arb.pos_inf() if change * step > 0 else arb.neg_inf()
            if not change.is_finite():
                step *= arb(2) ** -64
                continue
            if abs(change) > 2.0**-30:
                # Off a bound a heavy tail replaces a light one: the change is log(1 + slope step).
                gain = abs(change).expm1() if abs(change) < 40 else abs(change).max(2**56)
                step *= arb(2) ** -min(_bits(gain * 2**36), 1000)
                continue
            size = abs(change).max(abs(step))
            if size < tol * 1e10:
                break
            bend = change - 2 * (f(step / 2, tol) - centre)
            if abs(bend) < size * 1e-6:
                return (change - 2 * bend) / step
            step *= 2.0**-20
    return arb.nan()


def score(alpha: float, beta: float, x: float, param: int = 0) -> list[float]:
    """The derivatives of logpdf in alpha, beta, loc and scale, from inside on the bounds."""
    if param == 1 and alpha == 1 and beta != 0:
        raise ValueError("S1 is discontinuous at alpha = 1")
    with ctx.workprec(SETUP_BITS):
        a, b, at, step = arb(alpha), arb(beta), arb(x), arb(2) ** -48
        unit = arb(2) ** _bits(at)
        centre = cache(lambda tol: _logs(a, b, at, param, tol)[0])

        def along(da: int, db: int, dx: arb | int) -> arb:
            def logpdf(h: arb, tol: float) -> arb:
                if h.is_zero():
                    return centre(tol)
                return _logs(a + h * da, b + h * db, at + h * dx, param, tol)[0]

            return _slope(logpdf, step)

        inwards = -1 if beta > 0 else 1
        by_x = along(0, 0, unit) / unit
        slopes = (-along(-1, 0, 0), inwards * along(0, inwards, 0), -by_x, -1 - at * by_x)
        return [float(v) for v in slopes]


def _first_step(change: Callable[[arb], list[arb]], step: arb) -> arb | None:
    """A step over which each of three logs is nearly linear, or None if it would be minute."""
    while abs(step) > arb(2) ** -600:
        if (largest := max(abs(v).mid() for v in change(step))) > 2.0**-32:
            gain = largest.expm1() if largest < 40 else arb(2) ** 60
            step *= arb(2) ** -_bits(gain * 2**34)
            continue
        pairs = zip(change(step), change(2 * step), strict=True)
        if all(abs(two - 2 * one) < 1e-8 * abs(one).max(abs(step)) for one, two in pairs):
            return step
        step *= 2.0**-16
    return None


def derivatives(alpha: float, beta: float, x: float, param: int = 0) -> list[list[float]]:
    """For logpdf, logcdf and logsf: the score, then the Hessian's upper triangle by rows.

    They come from differences towards the inside of the bounds. What those cannot resolve to 1e-10
    is NaN.
    """
    with ctx.workprec(SETUP_BITS):
        origin, zero = [arb(alpha), arb(beta), arb(x)], arb(0)
        centre = _logs(*origin, param, SECOND_TOL)
        known: dict[str, list[arb]] = {}

        def change(*moves: tuple[int, arb]) -> list[arb]:
            shifts = [sum((h for j, h in moves if j == i), zero) for i in range(3)]
            if (key := str(shifts)) not in known:
                a, b, at = (v + h for v, h in zip(origin, shifts, strict=True))
                pairs = zip(_logs(a, b, at, param, SECOND_TOL), centre, strict=True)
                known[key] = [(new - old).mid() for new, old in pairs]
            return known[key]

        # A step in alpha stays far smaller than the distance to the jump of S1.
        room = min(alpha, 100 * abs(alpha - 1)) if param == 1 else alpha
        units = [arb(-room), arb(-1 if beta > 0 else 1), arb(2) ** _bits(origin[2])]
        found = [
            _first_step(lambda h, i=i: change((i, h)), unit * 2.0**-40)
            for i, unit in enumerate(units)
        ]
        steps = [step for step in found if step is not None]
        if len(steps) < 3:
            return [[math.nan] * 14] * 3
        moves, at, rows = list(enumerate(steps)), origin[2], []
        for k in range(3):
            noise = arb(0, 10 * SECOND_TOL)
            one = [change(move)[k] + noise for move in moves]
            bend = [[change(m, n)[k] - one[m[0]] - one[n[0]] for n in moves] for m in moves]
            a, b, z = ((one[i] - bend[i][i] / 2) / h for i, h in moves)
            (aa, ab, az), (_, bb, bz), (_, _, zz) = (
                [bend[i][j] / (h * g) for j, g in moves] for i, h in moves
            )
            # The argument is (x - loc) / scale, and only the density is divided by the scale.
            own = int(k == 0)
            row = [a, b, -z, -own - at * z, aa, ab, -az, -at * az, bb, -bz, -at * bz, zz]
            row += [z + at * zz, own + at * (2 * z + at * zz)]
            rows.append([float(v) if v.rad() < 1e-10 * abs(v).max(1) else math.nan for v in row])
        return rows


def mode(alpha: float, beta: float, param: int = 0) -> float:
    if beta == 0 or alpha == 2:
        return 0.0
    with ctx.workprec(SETUP_BITS):
        a, b = arb(alpha), arb(abs(beta))
        skew = arb(0) if alpha == 1 else b * (a / 2).tan_pi()

        # Below alpha = 1 the mode lies above zeta, and the smaller alpha the closer, so the
        # search runs over the logarithm of that distance. In S0 the mode is never far from 0.
        def point(t: arb) -> arb:
            return (t.exp() - skew if alpha < 0.7 else t).mid()

        def descent(t: arb) -> arb:
            tol = DIFFERENCE_TOLS[0]
            here, there = (_logs(a, b, point(v), 0, tol)[0] for v in (t, t + 2.0**-48))
            return (here - there) * 2.0**48

        residual = arb(1e-14)
        start = (a.log() / a + b.log()).mid() if alpha < 0.7 else arb(0)
        found = point(increasing_root(descent, start, residual))
        return math.copysign(1, beta) * float(found + skew if param == 1 else found)


def expected_shortfall(alpha: float, beta: float, x: float, param: int = 0) -> tuple[float, float]:
    """The double q nearest to cdf(x), and E[X | X <= ppf(q)].

    That is x - E[max(x - X, 0)] / q, which is stationary in x at the quantile, so rounding q
    costs nothing. Integrating a tail over x turns exp(-g) into an exponential integral of g.
    """
    with ctx.workprec(SETUP_BITS):
        a, b, at = arb(alpha), arb(beta), arb(x)
        q = float(_logs(a, b, at, param, VALUE_TOL)[1].exp())
        if q == 0:
            return q, math.nan
        if alpha <= 1 and beta < 1:
            return q, -math.inf
        k = _Kernel(a, b, at, param)
        bits = k.working_bits(VALUE_TOL) + 2 * k.lost_bits

        def exponential_integral(g: arb) -> list[arb]:
            # Its series cancel by up to exp(g), and by 1 / (alpha - 1).
            for extra in (64, 512, 4096):
                with ctx.workprec(bits + extra):
                    value = g.mid().expint(1 / a)
                if value.rel_accuracy_bits() > 80:
                    return [value]
            raise ArithmeticError("rounding spoiled the exponential integral")

        with ctx.workprec(bits):
            s, step = k.centre()
            reach = 3 * a / k.excess if k.above_one else 3
            sides = [
                k.integrate(exponential_integral, s, d, VALUE_TOL, reach) for d in (step, -step)
            ]
        partial = (sides[0][0] + sides[1][0]) * k.pace / arb.pi()
        if k.above_one and not k.reflected:
            # This was the mean excess above x, and the mean is zeta.
            partial += k.z
        return q, float(at - partial / q)


def main() -> None:
    for name in ("univariate.csv", "hard_points.csv"):
        worst: dict[str, float] = {}
        with (REFERENCE / name).open() as file:
            for row in csv.DictReader(file):
                point = (float(row[key]) for key in ("alpha", "beta", "x"))
                found = logs(*point, int(row["param"]))
                for value, key in zip(found, ("logpdf", "logcdf", "logsf"), strict=True):
                    truth = float(row[key])
                    error = 0.0 if value == truth else abs(value - truth) / max(1, abs(truth))
                    error = math.inf if math.isnan(error) else error
                    worst[row["region"]] = max(worst.get(row["region"], 0.0), error)
        for region, error in worst.items():
            print(f"{region:15}{error:.1e}", flush=True)


if __name__ == "__main__":
    main()
