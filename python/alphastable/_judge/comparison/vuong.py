"""Whether two fitted laws can be told apart: the tests of Vuong (1989)."""

import math

import numpy as np
from alphastable_rs import _native

from alphastable._base.types import Array

# The families that each holds, if only as a limit.
_HOLDS = {
    "stable": "norm cauchy levy levy_l landau",
    "tempered": "stable norm cauchy levy levy_l landau invgauss wald",
    "t": "norm cauchy",
    "nct": "t norm cauchy",
    "jf_skew_t": "t norm cauchy",
    "norminvgauss": "norm cauchy levy invgauss wald",
    "genhyperbolic": "norminvgauss t norm cauchy laplace gamma invgauss invgamma",
    "johnsonsu": "lognorm norm",
    "skewnorm": "norm halfnorm",
    "exponnorm": "norm expon",
    "gennorm": "norm laplace uniform",
    "laplace_asymmetric": "laplace expon",
    "lognorm": "norm",
    "gamma": "norm expon",
    "invgauss": "norm levy wald",
    "weibull_min": "expon rayleigh gumbel_l",
    "genextreme": "gumbel_r",
    "genpareto": "expon uniform pareto lomax",
    "pareto": "expon",
    "lomax": "expon",
    "beta": "uniform gamma norm expon",
}


def are_nested(one: str, other: str) -> bool:
    return one in _HOLDS.get(other, "").split() or other in _HOLDS.get(one, "").split()


def pvalue(gains: Array, weights: Array, sizes: tuple[int, int], nested: bool) -> float:
    """The chance of such `gains` in log-likelihood of one law over another, were both as good.

    `sizes` are their numbers of parameters.
    """
    total = float(weights @ gains)
    if nested:
        # The gains of laws that coincide have no variance, and their sum is not normal. The smaller
        # law is mostly on a bound of the larger, where the chi-square law errs on the safe side.
        extra = sizes[0] - sizes[1]
        return _chi_square(2 * total * math.copysign(1, extra), abs(extra))
    squares = float(weights @ np.square(gains - total / weights.sum()))
    if not squares > 0:
        return 1.0
    # Families may overlap, as in the normal law, and then be nested in all but name. The gain must
    # also be more than the leader's shapes could give by chance.
    shapes = sizes[total < 0] - 2
    return max(math.erfc(abs(total) / math.sqrt(2 * squares)), _chi_square(2 * abs(total), shapes))


def _chi_square(statistic: float, df: int) -> float:
    return _native.chi_square_tail(max(statistic, 0.0), max(df, 1), None)
