"""The density of the isotropic law exp(-|t|^alpha) in d dimensions, in ball arithmetic.

It is the inverse Mellin transform of the moments of the radius:

    2 pi^(d/2) r^d f(r) = 1/(2 pi i) * integral over -alpha < Re s < d of
                          (r/2)^s Gamma(1 + s/alpha) Gamma((d - s)/2) / Gamma(1 + s/2) ds.

At extreme radii the saddle point is squeezed against a pole, and the residues serve instead.
Run this file to check it against the reference table.
"""

import csv
from collections.abc import Callable

from ball_numerics import integrate_outwards
from flint import acb, arb, ctx
from oracle import REFERENCE

# Next to alpha = 2 the integral cancels by as much as 2 - alpha.
BITS = 256
TOL = 1e-18
MAX_TERMS = 200


def _residues(term: Callable[[int], tuple[arb, arb]]) -> arb | None:
    """The sum of terms given as a size and a factor within [-1, 1], if it settles quickly."""
    total = arb(0)
    for k in range(MAX_TERMS):
        size, factor = term(k)
        if size < abs(total) * TOL**2:
            return total if total.rel_accuracy_bits() > 70 else None
        total += size * factor * (-1) ** k
    return None


def _line_integral(alpha: arb, d: int, log_half: arb) -> arb:
    def log_integrand(s: acb) -> acb:
        gammas = (1 + s / alpha).lgamma() + ((d - s) / 2).lgamma() - (1 + s / 2).lgamma()
        return s * log_half + gammas

    low, high = -alpha, arb(d)
    for _ in range(30):
        c = ((low + high) / 2).mid()
        digammas = ((d - c) / 2).digamma() + (1 + c / 2).digamma()
        if log_half + (1 + c / alpha).digamma() / alpha > digammas / 2:
            high = c
        else:
            low = c
    c = c.max(-0.9 * alpha).mid()

    def integrand(t: arb) -> list[arb]:
        return [log_integrand(acb(c, t)).exp().real]

    def remainder(t: arb) -> list[arb]:
        return [log_integrand(acb(c, t)).real.exp() * (t + d)]

    step = (c + alpha).min(d - c).mid()
    return integrate_outwards(integrand, arb(0), step, remainder, TOL)[0] / arb.pi()


def logpdf(alpha: float, d: int, radius: float) -> float:
    with ctx.workprec(BITS):
        a, half, half_d = arb(alpha), arb(radius) / 2, arb(d) / 2
        if alpha == 2:
            return float(-half * half - half_d * (4 * arb.pi()).log())

        def at_origin(k: int) -> tuple[arb, arb]:
            gammas = (1 + (d + 2 * k) / a).gamma() / (1 + half_d + k).gamma()
            return 2 * half ** (2 * k) * gammas / arb.fac_ui(k), arb(1)

        def at_infinity(k: int) -> tuple[arb, arb]:
            power = a * (k + 1) / 2
            gammas = (half_d + power).gamma() * power.gamma() / arb.pi()
            return a * half ** (-2 * power - d) * gammas / arb.fac_ui(k), power.sin_pi()

        total = _residues(at_origin)
        if total is None:
            total = _residues(at_infinity)
        if total is None:
            total = _line_integral(a, d, half.log()) / half**d
        return float(total.log() - half_d * (4 * arb.pi()).log() - arb(2).log())


def log_tails(alpha: float, d: int, radius: float) -> tuple[float, float]:
    """The logs of the radius's cdf and sf, for alpha below 2.

    The lower tail has the density's integrand over s on a line in (0, d), and the upper one has it
    over -s on a line in (-alpha, 0). The line goes where the real integrand is least.
    """
    with ctx.workprec(BITS):
        a, log_half = arb(alpha), (arb(radius) / 2).log()

        def log_integrand(s: acb) -> acb:
            gammas = (1 + s / a).lgamma() + ((d - s) / 2).lgamma() - (1 + s / 2).lgamma()
            return s * log_half + gammas - (arb(d) / 2).lgamma() - s.log()

        def height(c: arb) -> float:
            return float(log_integrand(acb(c)).real)

        lines = [-a * k / 20 for k in range(1, 20)] + [arb(d) * k / 20 for k in range(1, 20)]
        c = min(lines, key=height).mid()

        def integrand(t: arb) -> list[arb]:
            return [log_integrand(acb(c, t)).exp().real]

        def remainder(t: arb) -> list[arb]:
            return [log_integrand(acb(c, t)).real.exp() * (t + d)]

        step = abs(c).min(c + a).min(d - c).mid()
        tail = abs(integrate_outwards(integrand, arb(0), step, remainder, TOL)[0]) / arb.pi()
        logs = float(tail.log()), float((-tail).log1p())
        return logs if c > 0 else logs[::-1]


def main() -> None:
    worst = 0.0
    with (REFERENCE / "elliptical.csv").open() as file:
        for row in csv.DictReader(file):
            truth = float(row["logpdf"])
            value = logpdf(float(row["alpha"]), int(row["d"]), float(row["radius"]))
            error = abs(value - truth) / max(1, abs(truth))
            worst = worst if error <= worst else error
    print(f"{'elliptical':15}{worst:.1e}")


if __name__ == "__main__":
    main()
