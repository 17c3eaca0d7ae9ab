"""A NumPy .npy file to columns."""

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from ..model import FileError, Floats

MAGIC = npy_format.MAGIC_PREFIX


def read_matrix(data: bytes) -> Floats:
    """Return the array with one series in each column. Nothing is ever unpickled."""
    stream = io.BytesIO(data)
    try:
        # Not `numpy.load`, which allocates whatever size a damaged header claims.
        if npy_format.read_magic(stream) == (1, 0):
            shape, by_column, dtype = npy_format.read_array_header_1_0(stream)
        else:
            shape, by_column, dtype = npy_format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise FileError(f"the .npy file is damaged ({error})") from None
    if dtype.kind not in "fiu":
        held = "Python objects, which are never unpickled" if dtype.hasobject else dtype
        raise FileError(f"the array holds {held}; it must hold real numbers")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise FileError(f"the array has shape {shape}; it must be 1-D or 2-D, and not empty")
    if math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise FileError(f"the .npy file is damaged (its size does not match its shape {shape})")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    matrix = values.reshape((shape[0], -1), order="F" if by_column else "C")
    with np.errstate(over="ignore"):  # the caller names the row of any infinite value
        return matrix.astype(np.float64)
