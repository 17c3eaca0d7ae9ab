"""`alphastable sample`."""

from argparse import Namespace

from alphastable import Stable

_LINES_PER_WRITE = 2**14


def run(arguments: Namespace) -> int:
    """Print the draws with every digit, so that they read back exactly."""
    law = Stable(
        arguments.alpha,
        arguments.beta,
        loc=arguments.loc,
        scale=arguments.scale,
        param=arguments.param,
    )
    draws = law.rvs(arguments.n, rng=arguments.seed)
    for first in range(0, len(draws), _LINES_PER_WRITE):
        print("\n".join(map(repr, draws[first : first + _LINES_PER_WRITE].tolist())))
    return 0
