"""The parts of a portfolio's expected shortfall under an elliptical law."""

from importlib.util import find_spec
from typing import Any, Literal

import numpy as np

from alphastable._base import checks, labels
from alphastable._base.types import Array, ArrayLike
from alphastable._laws.stable import Stable

_LEVEL = checks.Domain("in (0, 1]", lambda x: (x > 0) & (x <= 1))


def shortfall_parts(
    law: tuple[float, Array, Array],
    w: Array,
    scale: Any,
    q: ArrayLike,
    tail: Literal["lower", "upper"],
) -> Array:
    """For a law's alpha, loc and Cholesky factor, and weights whose projection has this scale."""
    alpha, loc, factor = law
    if alpha <= 1:
        raise ValueError(
            f"contributions need alpha above 1, or the shortfall is infinite, got {alpha}"
        )
    levels = checks.array("q", q, _LEVEL)
    checks.common_shape(q=levels.shape, portfolios=w.shape[:-1])
    depth = np.asarray(Stable(alpha).expected_shortfall(levels, tail))
    # Given the portfolio, the mean of each coordinate is linear in it, with these slopes.
    slopes = (w @ factor / np.asarray(scale)[..., None]) @ factor.T
    parts: Array = w * (loc + depth[..., None] * slopes) + 0.0
    return parts


def labelled(parts: Array, columns: labels.Labels | None, rows: labels.Labels | None) -> Any:
    """A pandas Series or DataFrame, if there are labels for one and pandas is installed."""
    if (columns is None and rows is None) or parts.ndim > 2 or find_spec("pandas") is None:
        return parts
    import pandas

    index = None if columns is None else labels.index(columns, ())
    if parts.ndim == 1:
        return pandas.Series(parts, index)
    has_rows = rows is not None and len(rows) == len(parts)
    return pandas.DataFrame(parts, labels.index(rows, ()) if has_rows else None, index)
