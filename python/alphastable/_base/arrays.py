"""Allocating outputs, and handing arrays of any layout to the core in bounded memory."""

import math
import mmap
import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from alphastable._base.types import AnyArray, Array, Shape, Values

# Numbers in a block: 4 MB, enough to keep every thread busy, while the half-dozen buffers of a
# call stay well under 50 MB.
BLOCK = 1 << 19

_FLOAT = np.dtype(np.float64)
_AnArray = TypeVar("_AnArray", bound=AnyArray)


def allocate(shape: Shape) -> Array:
    """An uninitialised array. NumPy calls the most impossible sizes a ValueError; we do not."""
    if math.prod(n or 1 for n in shape) > sys.maxsize // _FLOAT.itemsize:
        raise MemoryError(f"cannot allocate an array of shape {shape}")
    return np.empty(shape)


def ensure_room(megabytes: int) -> None:
    """Raise MemoryError unless the system would give this much more memory. None is used."""
    try:
        mmap.mmap(-1, megabytes * 10**6, access=mmap.ACCESS_COPY).close()
    except OSError:
        raise MemoryError(f"cannot allocate {megabytes} MB") from None


def read_only(array: _AnArray) -> _AnArray:
    array.setflags(write=False)
    return array


def private_copy(array: AnyArray) -> Array:
    """A read-only, contiguous float64 copy."""
    if type(array) is np.ndarray and array.dtype is _FLOAT and array.size <= BLOCK:
        return read_only(array.copy())
    copy = allocate(array.shape)
    if array.dtype.itemsize <= _FLOAT.itemsize:
        copy[...] = array
    else:
        # A long double may overflow, to the infinity that stands for it.
        with np.errstate(all="ignore"):
            copy[...] = array
    return read_only(copy)


def unwrap(array: AnyArray) -> Values:
    """The array, or its value if it has no axes."""
    return array if array.ndim else array.item()


def broadcast(array: AnyArray, shape: Shape) -> AnyArray:
    return array if array.shape == shape else np.broadcast_to(array, shape)


def flat(array: AnyArray) -> Array:
    """The array as the core takes it, copied only if it has to be."""
    if not _is_ready(array):
        array = private_copy(array)
    return array.reshape(-1)


def blocks(shape: Shape, width: int = 1) -> Iterator[tuple[Any, ...]]:
    """Indices that cut `shape` into blocks, in C order, when each point takes `width` numbers."""
    if 0 in shape:
        return
    room = max(1, BLOCK // width)
    for axis in reversed(range(len(shape))):
        if shape[axis] > room:
            for outer in np.ndindex(shape[:axis]):
                for first in range(0, shape[axis], room):
                    yield (*outer, slice(first, first + room), ...)
            return
        room //= shape[axis]
    yield (...,)


def fill(kernel: Callable[..., None], out: Array, shape: Shape, *operands: AnyArray) -> None:
    """Run `kernel(*operands, out)` on flat float64 arrays, converting a block at a time.

    The leading axes of `out`, and of each operand that has any, are `shape`.
    """
    if out.size == 0:
        return
    if _is_ready(out) and all(map(_is_ready, operands)):
        kernel(*(operand.reshape(-1) for operand in operands), out.reshape(-1))
        return
    width = max(array.size for array in (out, *operands)) // math.prod(shape)
    for index in blocks(shape, width):
        target = out[index]
        buffer = target if _is_ready(target) else np.empty(target.shape)
        kernel(*(flat(a[index] if a.ndim else a) for a in operands), buffer.reshape(-1))
        if buffer is not target:
            target[...] = buffer


def map_points(
    function: Callable[[Array], AnyArray],
    x: AnyArray,
    *,
    point: Shape = (),
    value: Shape = (),
    work: int = 1,
    dtype: type[np.float64 | np.int64] = np.float64,
) -> AnyArray:
    """Apply a NumPy function of a stack of points to `x`, a block at a time.

    `point` and `value` are the shapes of one argument and one result, and `work` counts the
    temporary numbers that a point needs. Floating-point warnings are off.
    """
    shape = x.shape[: x.ndim - len(point)]
    out = allocate(shape + value).view(dtype)
    with np.errstate(all="ignore"):
        for index in blocks(shape, work):
            target = out[index]
            target[...] = function(flat(x[index]).reshape(-1, *point)).reshape(target.shape)
    return out


def as_complex(pairs: Array) -> Values:
    """Complex values from an array whose last axis holds real and imaginary parts."""
    return unwrap(pairs.view(np.complex128)[..., 0])


def _is_ready(array: AnyArray) -> bool:
    flags = array.flags
    return flags.c_contiguous and flags.aligned and array.dtype == _FLOAT
