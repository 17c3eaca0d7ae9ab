"""Quadrature and root finding on python-flint's balls, for the oracles.

Balls have unbounded exponents, so an integrand of size exp(-1e300) needs no rescaling.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from flint import arb, arb_mat, ctx

Integrand = Callable[[arb], Sequence[arb]]

DEGREE = 40
# The rule is kept to more bits than any tolerance asks for, whatever the working precision.
RULE_BITS = 320
MAX_PANELS = 4000


class _Panel(NamedTuple):
    start: arb
    end: arb
    integrals: list[arb]
    errors: list[arb]


@cache
def _clenshaw_curtis() -> tuple[list[arb], arb_mat]:
    """Nodes in [0, 1], and the map from values to the integral and the last two coefficients.

    The rule includes both ends, so a cliff in a monotone factor cannot hide beyond its nodes.
    """
    n = DEGREE
    with ctx.workprec(RULE_BITS):

        def coefficient(k: int, j: int) -> arb:
            halved = (2 if j in (0, n) else 1) * (2 if k in (0, n) else 1)
            return 2 * (arb(j * k) / n).cos_pi() / (n * halved)

        points = range(n + 1)
        nodes = [((1 - (arb(j) / n).cos_pi()) / 2).mid() for j in points]
        weights = [sum(coefficient(k, j) / (1 - k * k) for k in range(0, n + 1, 2)) for j in points]
        last = [[coefficient(k, j) for j in points] for k in (n - 1, n)]
        return nodes, arb_mat([weights, *last])


def _panel(f: Integrand, start: arb, end: arb) -> _Panel:
    nodes, rule = _clenshaw_curtis()
    width = end - start
    sums = rule * arb_mat([list(f((start + width * t).mid())) for t in nodes]) * abs(width)
    columns = range(sums.ncols())
    errors = [(abs(sums[1, i]) + abs(sums[2, i])).mid() for i in columns]
    return _Panel(start, end, [sums[0, i] for i in columns], errors)


def integrate_outwards(
    f: Integrand, start: arb, step: arb, remainder: Integrand, tol: float
) -> list[arb]:
    """Integrate the components of `f` over the half-line from `start` towards `step`'s sign.

    `step` is the scale of `f` at `start`, and `remainder(s)` bounds the integrals beyond `s`.
    Each result has a relative error below `tol`.
    """
    panels: list[_Panel] = []
    while len(panels) < MAX_PANELS:
        if panels:
            totals = [sum(column) for column in zip(*(p.integrals for p in panels), strict=True)]
            allowed = [abs(total.mid()) * tol for total in totals]
            rough = [
                p for p in panels if any(e > a for e, a in zip(p.errors, allowed, strict=True))
            ]
            # The range grows first: what lies further out may make a rough panel negligible.
            if all(not r.mid() > a for r, a in zip(remainder(start), allowed, strict=True)):
                if not rough:
                    return totals
                panels = [p for p in panels if not any(p is r for r in rough)]
                for p in rough:
                    middle = ((p.start + p.end) / 2).mid()
                    panels += [_panel(f, p.start, middle), _panel(f, middle, p.end)]
                continue
        end = (start + step).mid()
        panels.append(_panel(f, start, end))
        start, step = end, 2 * step
    raise ArithmeticError("the integral did not converge")


def increasing_root(f: Callable[[arb], arb], start: arb, residual: arb) -> arb:
    """A point where the increasing function `f` is within `residual` of zero (Ridders)."""
    a, fa = start, f(start).mid()
    step = arb(-1 if fa > 0 else 1)
    b, fb = a, fa
    while fa * fb > 0:
        a, fa, b, step = b, fb, (b + step).mid(), 2 * step
        fb = f(b).mid()
        if abs(step) > 1e9:
            raise ArithmeticError("no sign change")
    for _ in range(4 * ctx.prec):
        for s, value in ((a, fa), (b, fb)):
            if abs(value) <= residual:
                return s
        m = ((a + b) / 2).mid()
        fm = f(m).mid()
        c = (m + (m - a) * fa.sgn() * fm / (fm * fm - fa * fb).sqrt()).mid()
        fc = f(c).mid()
        if not fm * fc > 0:
            a, fa = m, fm
        elif fa * fc > 0:
            a, fa = b, fb
        b, fb = c, fc
    raise ArithmeticError("the root was not found")
