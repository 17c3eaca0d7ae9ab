"""The stable law at one point at a time, for code that Numba compiles.

These functions take scalars, inside `@njit` code or outside it, and call the core without Python.
They work with `nogil=True`, `prange` and `cache=True`. Invalid parameters give NaN.
"""

from __future__ import annotations

import ctypes

import numpy as np
from alphastable_rs import _native

try:
    from llvmlite.binding import add_symbol
    from numba import types
    from numba.extending import overload, register_jitable
except ImportError as error:
    raise ImportError(
        'alphastable.numba needs Numba: pip install numba, or pip install ".[numba]" in a clone'
    ) from error

__all__ = ["draw", "logcdf", "logpdf", "logsf", "ppf"]

# The codes and the signature are those of src/entry.rs.
_LOGPDF, _LOGCDF, _LOGSF, _PPF, _DRAW = range(5)
_from_python = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint32, *[ctypes.c_double] * 7)(
    _native.ENTRY
)
# Compiled code calls by name, which is why it can be cached: the address differs in each process.
_SYMBOL = "alphastable_stable"
add_symbol(_SYMBOL, _native.ENTRY)
_from_compiled = types.ExternalFunction(_SYMBOL, types.float64(types.uint32, *[types.float64] * 7))


def _enter(code: int, arguments: tuple[float, ...]) -> float:
    try:
        value: float = _from_python(code, *arguments)
    except ctypes.ArgumentError:
        kinds = {type(argument).__name__ for argument in arguments} - {"float", "int"}
        raise TypeError(
            f"alphastable.numba takes real scalars, got {', '.join(sorted(kinds)) or 'a huge int'}"
            "; the methods of Stable take arrays"
        ) from None
    return value


@overload(_enter)
def _enter_compiled(code, arguments):  # type: ignore[no-untyped-def]
    return lambda code, arguments: _from_compiled(code, *arguments)


@register_jitable
def logpdf(
    x: float, alpha: float, beta: float, loc: float = 0.0, scale: float = 1.0, param: int = 0
) -> float:
    """The log of the density.

    Examples:
        >>> import numba
        >>> import numpy as np
        >>> @numba.njit
        ... def loglik(data, alpha):
        ...     return sum([logpdf(x, alpha, 0.5) for x in data])
        >>> round(loglik(np.array([0.0, 1.0]), 1.5), 3)
        -2.874
    """
    return _enter(_LOGPDF, (x, 0.0, alpha, beta, loc, scale, param))


@register_jitable
def logcdf(
    x: float, alpha: float, beta: float, loc: float = 0.0, scale: float = 1.0, param: int = 0
) -> float:
    """log P(X <= x).

    Examples:
        >>> round(logcdf(1, 1, 0), 4)
        -0.2877
    """
    return _enter(_LOGCDF, (x, 0.0, alpha, beta, loc, scale, param))


@register_jitable
def logsf(
    x: float, alpha: float, beta: float, loc: float = 0.0, scale: float = 1.0, param: int = 0
) -> float:
    """log P(X > x).

    Examples:
        >>> round(logsf(1, 1, 0), 4)
        -1.3863
    """
    return _enter(_LOGSF, (x, 0.0, alpha, beta, loc, scale, param))


@register_jitable
def ppf(
    x: float, alpha: float, beta: float, loc: float = 0.0, scale: float = 1.0, param: int = 0
) -> float:
    """The quantile at the probability x; NaN outside [0, 1].

    Examples:
        >>> round(ppf(0.99, 1.5, 0.5), 3)
        10.292
    """
    return _enter(_PPF, (x, 0.0, alpha, beta, loc, scale, param))


@register_jitable
def draw(
    generator: np.random.Generator,
    alpha: float,
    beta: float,
    loc: float = 0.0,
    scale: float = 1.0,
    param: int = 0,
) -> float:
    """One draw by the method of Chambers, Mallows and Stuck, from two of the generator's numbers.

    A generator must not be shared between threads: give each turn of a `prange` its own.

    Examples:
        >>> import numpy as np
        >>> draw(np.random.default_rng(0), 0.5, 1, param=1) > 0
        True
    """
    return _enter(_DRAW, (generator.random(), generator.random(), alpha, beta, loc, scale, param))
