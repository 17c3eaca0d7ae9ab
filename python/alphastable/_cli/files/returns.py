"""Prices to returns."""

from typing import Literal

import numpy as np

from .model import FileError, Floats, Indices, quoted


def check_prices(prices: Floats, name: str, row_numbers: Indices) -> None:
    """Refuse a price of zero or less."""
    if (wrong := np.flatnonzero(prices <= 0)).size:
        raise FileError(
            f"the price {prices[wrong[0]]:g} in column {quoted(name)} is not positive, "
            "as --returns needs",
            row_numbers[wrong[0]],
        )


def to_returns(prices: Floats, kind: Literal["log", "simple"]) -> Floats:
    """Return the change from each price to the next, NaN where either is missing."""
    if kind == "log":
        # NumPy may round the log of a reversed view differently, and a file's order must not count.
        return np.diff(np.log(np.ascontiguousarray(prices)))
    with np.errstate(over="ignore"):  # the fit refuses an infinite value
        return np.diff(prices) / prices[:-1]
