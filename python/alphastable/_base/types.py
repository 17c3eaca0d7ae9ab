"""Type aliases, which import nothing at run time that NumPy has not."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
else:
    ArrayLike = Any

Array: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
AnyArray: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Shape: TypeAlias = tuple[int, ...]
Size: TypeAlias = int | Sequence[int] | None
# A scalar where every input is one, else an array. A union would make each caller cast.
Values: TypeAlias = Any
# Whatever `numpy.random.default_rng` takes.
Seed: TypeAlias = Any
