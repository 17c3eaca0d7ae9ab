"""The `out` argument of the samplers."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from alphastable._base import checks
from alphastable._base.arrays import allocate
from alphastable._base.types import AnyArray, Array, Shape, Size


def writable(out: Any) -> AnyArray:
    """`out` as a plain array, if the core can fill it."""
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, got {reprlib.repr(out)}")
    if out.dtype not in (np.float64, np.float32):
        raise TypeError(f"out must have dtype float64 or float32, got {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out must be writable, got a read-only array")
    if not out.flags.c_contiguous:
        raise ValueError(f"out must be contiguous in C order, got strides {out.strides}")
    if not out.flags.aligned:
        raise ValueError(f"out must be aligned in memory to its {out.itemsize}-byte entries")
    return np.asarray(out)


def drawn(
    write: Callable[[Array], object], size: Size, out: AnyArray | None, one: Shape = ()
) -> AnyArray:
    """`out`, or a new array, after `write` has filled it with draws that each have shape `one`."""
    if out is None:
        draws = allocate(checks.size(size) + one)
        write(draws)
        return draws
    target = writable(out)
    leading = target.shape[: target.ndim - len(one)] if size is None else checks.size(size)
    if target.shape != leading + one:
        wanted = f"a shape that ends in {one}" if size is None else f"shape {leading + one}"
        raise ValueError(f"out must have {wanted}, got shape {target.shape}")
    if target.dtype == np.float64:
        write(target)
    else:
        # Heavy tails reach beyond the largest float32, and round to infinity.
        draws = drawn(write, leading, None, one)
        with np.errstate(over="ignore", under="ignore"):
            target[...] = draws
    return out
