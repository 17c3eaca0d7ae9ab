"""The order of a model's estimates in one flat vector.

Parameters follow each other as in `FitResult.params`, each in C order. Of a dispersion matrix
only the upper triangle counts.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from alphastable._base.types import AnyArray, Array

Params = dict[str, Any]


def flatten(params: Params) -> Array:
    return np.concatenate([_distinct(name, np.asarray(v)).ravel() for name, v in params.items()])


def unflatten(vector: Array, like: Params) -> Params:
    """The inverse of `flatten`, with the shapes of `like`."""
    params: Params = {}
    first = 0
    for name, value in like.items():
        if isinstance(value, float):
            params[name], first = float(vector[first]), first + 1
            continue
        shape = _distinct(name, value).shape
        last = first + int(np.prod(shape))
        part, first = vector[first:last].reshape(shape), last
        params[name] = _symmetric(part, value.shape) if name == "dispersion" else part.copy()
    return params


def positions(params: Params) -> list[tuple[str, Sequence[int]]]:
    """The parameter and the index of each entry of the flat vector."""
    return [
        (name, index)
        for name, value in params.items()
        for index in np.ndindex(np.shape(value))
        if name != "dispersion" or index[-2] <= index[-1]
    ]


def by_parameter(k: int, widths: Sequence[int]) -> AnyArray:
    """Indices that reorder a vector from component by component to parameter by parameter."""
    table = np.arange(k * sum(widths)).reshape(k, -1)
    return np.concatenate([part.ravel() for part in np.split(table, np.cumsum(widths)[:-1], 1)])


def _distinct(name: str, value: Array) -> Array:
    return value[..., *np.triu_indices(value.shape[-1])] if name == "dispersion" else value


def _symmetric(triangle: Array, shape: tuple[int, ...]) -> Array:
    rows, columns = np.triu_indices(shape[-1])
    matrix = np.empty(shape)
    matrix[..., rows, columns] = matrix[..., columns, rows] = triangle
    return matrix
