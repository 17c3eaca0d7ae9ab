"""Streams of draws, which can be read from any index."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from alphastable_rs import _native

from alphastable._base import buffers, checks
from alphastable._base.arrays import BLOCK, allocate
from alphastable._base.types import AnyArray, Array, Values
from alphastable._base.value import Value

_Buffer = TypeVar("_Buffer", bound=AnyArray)

_LENGTH = 2**64 - 1
_SEED_DIGITS = 32
# Making this many draws takes about as long as a call of the core.
_DRAWS_PER_CALL = 1000


class Stream(Value):
    """An endless sequence of independent draws, as `stream` returns it for any univariate law.

    Draw i is the law's quantile at a uniform number that depends only on the seed and i. So a
    slice is the same in any process and on any number of threads, and costs the same wherever it
    starts; and laws that share a seed have common random numbers.

    The relative error of a draw's tail probability is below 1e-10, besides what rounding the draw
    to a float causes. Each tail reaches a probability of 2**-65, or 2.7e-20.

    Examples:
        >>> stream = Stable(1.5, 0.5).stream(rng=0)
        >>> far = stream[10**12 : 10**12 + 1000]
        >>> stream[10**12 + 999] == float(far[-1])
        True
        >>> import numpy as np
        >>> stream.fill(np.empty((2, 500), np.float32), start=10**12).shape
        (2, 500)
    """

    __slots__ = ("_inverted", "_law", "_words")
    # Python would otherwise iterate by index, for ever.
    __iter__ = None

    def __init__(self, law: Any, seed: str) -> None:
        if not hasattr(law, "stream"):
            raise TypeError(f"law must be a univariate law, got {reprlib.repr(law)}")
        law._single("the law of a stream")
        if not isinstance(seed, str) or len(seed) != _SEED_DIGITS or seed.strip("0123456789abcdef"):
            raise ValueError(
                f"seed must be {_SEED_DIGITS} hexadecimal digits, got {reprlib.repr(seed)}; "
                "law.stream(rng=...) takes a number"
            )
        self._law, self._words = law, (int(seed[:16], 16), int(seed[16:], 16))
        self._inverted: _native.Inverted | None = None

    @property
    def law(self) -> Any:
        """The law of each draw."""
        return self._law

    @property
    def seed(self) -> str:
        """The 128 bits that were taken from `rng`. `Stream(other, seed)` shares them."""
        return seed_of(*self._words)

    def __getitem__(self, index: int | slice) -> Values:
        """One draw, or a new array of those in a slice, which must have an end."""
        if not isinstance(index, slice):
            first = checks.count("an index", index, least=0, most=_LENGTH - 1)
            return self.fill(np.empty(()), first).item()
        if index.stop is None:
            raise ValueError("a slice of a stream must have an end, as in stream[:1000]")
        start = 0 if index.start is None else _position("a slice's start", index.start)
        stop = _position("a slice's end", index.stop)
        step = 1 if index.step is None else checks.count("a slice's step", index.step, most=_LENGTH)
        out = allocate((max(0, (stop - start + step - 1) // step),))
        if step == 1:
            return self.fill(out, start)
        count = BLOCK // step if step < _DRAWS_PER_CALL else 1
        for first in range(0, out.size, count):
            part = out[first : first + count]
            run = np.empty((part.size - 1) * step + 1)
            part[:] = self.fill(run, start + first * step)[:: min(step, run.size)]
        return out

    def fill(self, out: _Buffer, start: int = 0) -> _Buffer:
        """Write the draws from index `start` on into `out`, in C order, and return it.

        `out` is a contiguous array of float64, or of float32 for the same draws rounded.
        """
        target, first = buffers.writable(out).reshape(-1), _position("start", start)
        _position("start + out.size", first + target.size)
        if self._inverted is None:
            self._inverted = _inverted(self._law)
        self._inverted.fill(self._words, first, target)
        return out

    def to_dask(self, n: int, chunks: Any = 2**20) -> Any:
        """The first `n` draws as a lazy Dask array, whose values do not depend on `chunks`.

        `chunks` is the length of a chunk, or whatever else Dask takes for it.
        """
        head = _Head(self, (checks.count("n", n, least=0, most=2**63 - 1),))
        if isinstance(chunks, int | np.integer) and chunks != -1:
            checks.count("chunks", chunks, most=_LENGTH)
        try:
            from dask.array import from_array
        except ImportError as error:
            raise ImportError(
                'to_dask needs Dask: pip install dask, or pip install ".[dask]" in a clone'
            ) from error
        return from_array(head, chunks, fancy=False, meta=np.empty(0))

    def _state(self) -> dict[str, Any]:
        return {"law": self._law, "seed": self.seed}


def seed_of(key: int, nonce: int) -> str:
    """Two 64-bit words as text, which no reader of JSON can round."""
    return f"{key:016x}{nonce:016x}"


@lru_cache(maxsize=16)
def _inverted(law: Any) -> _native.Inverted:
    """Streams of one law share its table, as do the copies that a cluster's tasks unpickle."""
    return _native.Inverted((law._KIND, law._law))


def _position(name: str, value: Any) -> int:
    return checks.count(name, value, least=0, most=_LENGTH)


@dataclass(frozen=True)
class _Head:
    """The start of a stream, as the array that Dask reads its chunks from."""

    stream: Stream
    shape: tuple[int]
    dtype = np.dtype(np.float64)
    ndim = 1

    def __getitem__(self, index: tuple[int | slice]) -> Array:
        # Dask hands on the slices that are taken of its array, which may run backwards.
        wanted = range(*self.shape)[index[0]]
        if isinstance(wanted, int):
            return np.array(self.stream[wanted])
        if not wanted:
            return np.empty(0)
        low, high = sorted((wanted[0], wanted[-1]))
        draws: Array = self.stream[low : high + 1 : abs(wanted.step)]
        return draws if wanted.step > 0 else draws[::-1]

    def __dask_tokenize__(self) -> tuple[str, tuple[int]]:
        return self.stream.to_json(), self.shape
