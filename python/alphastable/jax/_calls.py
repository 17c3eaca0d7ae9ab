"""The core's functions as JAX functions, which can be differentiated twice."""

import ctypes
import math
import threading
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero
from jax.experimental.buffer_callback import buffer_callback

from alphastable._base import checks
from alphastable._base.types import AnyArray
from alphastable._laws.expansions import OPERANDS, Expansion, Function

Operands = tuple[jax.Array, ...]

_thread = threading.local()


def call(function: Function, param: int, *operands: Any) -> jax.Array:
    """The function at an argument and the four parameters, in the dtype that they promote to."""
    return _call(Expansion(function, checks.form(param)), *map(jnp.asarray, operands))


@partial(jax.jit, static_argnums=0)
def _call(expansion: Expansion, *operands: jax.Array) -> jax.Array:
    dtype = jnp.result_type(float, *operands)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"the argument and the parameters must be real, got {dtype}")
    # With equal ranks, the operands still broadcast after `vmap` has put an axis before each.
    rank, working = max(a.ndim for a in operands), jnp.promote_types(dtype, jnp.float32)
    operands = tuple(jnp.array(a, working, ndmin=rank) for a in operands)
    return _expand(expansion, *operands)[0].astype(dtype)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _expand(expansion: Expansion, *operands: jax.Array) -> Operands:
    """An array for each value or derivative: XLA would copy the slices of a single one."""

    @custom_vmap
    def on_host(*operands: jax.Array) -> Operands:
        points = jnp.broadcast_shapes(*(operand.shape for operand in operands))
        results = (jax.ShapeDtypeStruct(points, operands[0].dtype),) * math.prod(
            expansion.shape(())
        )
        columns: Operands = jax.lax.platform_dependent(
            *operands,
            cpu=buffer_callback(partial(_fill, expansion), results),
            default=partial(jax.pure_callback, partial(_compute, expansion), results),
        )
        return columns

    @on_host.def_vmap
    def as_one_call(_: int, batched: list[bool], *operands: jax.Array) -> tuple[Operands, Any]:
        columns = _expand(
            expansion, *(a if b else a[None] for a, b in zip(operands, batched, strict=True))
        )
        return columns, (True,) * len(columns)

    return tuple(on_host(*operands))


@partial(_expand.defjvp, symbolic_zeros=True)
def _expand_jvp(
    expansion: Expansion, operands: Operands, tangents: Operands
) -> tuple[Operands, Operands]:
    if expansion.order == 2:
        raise NotImplementedError("a stable law's functions can be differentiated only twice")

    def along(slopes: Operands) -> jax.Array:
        pairs = enumerate(tangents)
        terms = [slopes[i] * step for i, step in pairs if not isinstance(step, SymbolicZero)]
        return sum(terms[1:], terms[0]) if terms else jnp.zeros_like(slopes[0])

    # One call gives the value with its gradient.
    first = _expand(expansion.at(1), *operands)
    if expansion.order == 0:
        return first[:1], (along(first[1:]),)
    second = _expand(expansion.at(2), *operands)
    return first, (along(first[1:]), *(along(second[i * OPERANDS :]) for i in range(OPERANDS)))


def _fill(expansion: Expansion, _: Any, out: Any, *buffers: Any) -> None:
    """On the CPU the core works in XLA's own buffers, at a tenth of `pure_callback`'s overhead."""
    _keep_thread_state()
    expansion.fill(list(map(np.asarray, buffers)), list(map(np.asarray, out)))


def _keep_thread_state() -> None:
    """Python makes and frees a state for each call from one of XLA's threads, which takes as long
    as 2,000 points. A claim on the state that is never released keeps it."""
    if not hasattr(_thread, "kept"):
        _thread.kept = True
        ctypes.pythonapi.PyGILState_Ensure()


def _compute(expansion: Expansion, *operands: jax.Array) -> tuple[AnyArray, ...]:
    out = expansion.compute(list(map(np.asarray, operands)), operands[0].dtype)
    return tuple(out[(*at, ...)] for at in np.ndindex(expansion.shape(())))
