"""The warnings that come with a doubtful result."""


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
