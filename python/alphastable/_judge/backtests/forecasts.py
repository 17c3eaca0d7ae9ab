"""What a backtest asks of a law with array parameters, be it ours or SciPy's."""

import reprlib
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import labels
from alphastable._base.types import Array
from alphastable._fit.many.rolling import RollingFits

# For each tail, the method for its probability and that for its quantile, with the names that they
# have in SciPy's newer classes.
TAILS = {"lower": (("cdf",), ("ppf", "icdf")), "upper": (("sf", "ccdf"), ("isf", "iccdf"))}


class Verdicts(NamedTuple):
    """For each value: the forecast quantile, the tail's probability there, and its log density."""

    quantiles: Array
    probabilities: Array
    scores: Array


def evaluate(
    name: str, law: Any, y: Array, rows: labels.Labels | None, q: float, tail: str
) -> Verdicts:
    """Apply the argument `name` to the values `y`, which are labelled `rows`. NaN gives NaN."""
    probability, quantile, score = (_method(name, law, x) for x in (*TAILS[tail], ("logpdf",)))
    with np.errstate(all="ignore"):
        quantiles = np.asarray(quantile(q), dtype=float)
        _require_one_each(name, quantiles.shape, len(y))
        order = labels.order(name, _rows_of(law), rows)
        order = np.arange(len(y)) if order is None else order
        in_turn = y[np.argsort(order)]
        found = np.broadcast_arrays(quantiles, probability(in_turn), score(in_turn))
    verdicts = Verdicts(*(np.asarray(x, dtype=float)[order] for x in found))
    if (bad := np.isnan(verdicts).any(axis=0) & ~np.isnan(y)).any():
        raise ValueError(
            f"{name} gives NaN for {np.count_nonzero(bad)} of {len(y)} values, the first at index "
            f"{bad.argmax()}: its parameters there may be missing or invalid"
        )
    return verdicts


def _method(name: str, law: Any, choices: tuple[str, ...]) -> Any:
    for choice in choices:
        if callable(method := getattr(law, choice, None)):
            return method
    advice = ": call its forecasts()" if isinstance(law, RollingFits) else ""
    raise TypeError(
        f"{name} must be a continuous univariate law, with a method {choices[0]}, "
        f"got {reprlib.repr(law)}{advice}"
    )


def _require_one_each(name: str, shape: tuple[int, ...], n: int) -> None:
    if len(shape) > 1:
        raise ValueError(f"{name} must have one law for each value of y, got the shape {shape}")
    if shape and shape[0] != n:
        here = f", so pass y[{n - shape[0]}:] if that is the window" if 0 < shape[0] < n else ""
        raise ValueError(
            f"{name} has {shape[0]} laws, but y has {n} values. "
            f"fit_rolling(y, window).forecasts() covers y[window:]{here}"
        )


def _rows_of(law: Any) -> labels.Labels | None:
    """The labels of a law's parameters, which a frozen law of SciPy's keeps as they were given."""
    axes: labels.Axes = getattr(law, "_labels", ())
    for parameter in (*getattr(law, "args", ()), *getattr(law, "kwds", {}).values()):
        axes = labels.merged(axes, labels.axes(parameter))
    return axes[0] if axes else None
