"""The warnings that come with a doubtful result."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

WARNS_OF_CONVERGENCE = ContextVar("warns_of_convergence", default=True)


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it reached its tolerance.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = fit(datasets.galaxy(), "em", max_iter=1)
        >>> result.converged, caught[0].category is ConvergenceWarning
        (False, True)
    """


class FitWarning(UserWarning):
    """A fit ended, but there is a reason to doubt it.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     result = fit_mixture([*Stable(2).rvs(50, rng=0), *[9.0] * 20], 2)  # 20 ties
        >>> caught[0].category is FitWarning, str(caught[0].message) in result.doubts
        (True, True)
    """


@contextmanager
def without_convergence_warnings() -> Iterator[None]:
    """For a caller that issues its own. Unlike a warning filter, this holds for one thread only."""
    token = WARNS_OF_CONVERGENCE.set(False)
    try:
        yield
    finally:
        WARNS_OF_CONVERGENCE.reset(token)


def warn_caller(message: str) -> None:
    """Issue a `FitWarning` from the line that called into this package, however far up it is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("alphastable."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)
