"""The warnings that come with a doubtful result."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it reached its tolerance."""


class FitWarning(UserWarning):
    """A fit ended, but there is a reason to doubt it."""
