"""From the `rng` argument to the keys of the core's random streams."""

from __future__ import annotations

import reprlib

import numpy as np

from alphastable._base.types import Seed

# NumPy reads a seed array word by word, without end if it is a huge view.
_MAX_SEED_WORDS = 1 << 20


def generator(rng: Seed) -> np.random.Generator:
    if type(rng) is np.random.Generator:
        return rng
    if isinstance(rng, np.ndarray) and rng.size > _MAX_SEED_WORDS:
        raise ValueError(f"rng must have at most {_MAX_SEED_WORDS} entries, got {rng.size}")
    if isinstance(rng, np.random.RandomState):
        # `default_rng` does the same, but only from NumPy 2.2.
        return np.random.Generator(rng._bit_generator)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(
            "rng must be None, a non-negative integer, a SeedSequence or a Generator, "
            f"got {reprlib.repr(rng)}"
        ) from None


def key(source: np.random.Generator) -> list[int]:
    """256 fresh bits."""
    bits = source.bit_generator
    # Where the raw words have 64 bits they are the same numbers, at a tenth of the cost.
    if type(bits) is np.random.PCG64:
        words = bits.random_raw(4)
    else:
        words = source.integers(2**64, size=4, dtype=np.uint64)
    listed: list[int] = words.tolist()
    return listed
