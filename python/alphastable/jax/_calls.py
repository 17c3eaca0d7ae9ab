"""The core's functions as JAX functions, which can be differentiated twice."""

import ctypes
import math
import threading
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.buffer_callback import buffer_callback
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from alphastable._base import checks
from alphastable._base.types import AnyArray
from alphastable._expansions import Expansion
from alphastable._laws.expansions import OPERANDS, Function

Operands = tuple[jax.Array, ...]

# Not a `custom_jvp`, whose rule is lost once a `scan` has been differentiated.
_primitive = Primitive("alphastable_expand")
_primitive.multiple_results = True
_thread = threading.local()


def call(function: Function, param: int, *operands: Any) -> jax.Array:
    """The function at an argument and the four parameters, in the dtype that they promote to."""
    return expand(Expansion(function, checks.form(param)), *map(jnp.asarray, operands))[0]


@partial(jax.jit, static_argnums=0)
def expand(expansion: Expansion, *operands: jax.Array) -> Operands:
    """The value or the derivatives, in the order of `Expansion.shape`."""
    dtype = jnp.result_type(float, *operands)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"the argument and the parameters must be real, got {dtype}")
    # With equal ranks, the operands still broadcast after `vmap` has put an axis before each.
    rank, working = max(a.ndim for a in operands), jnp.promote_types(dtype, jnp.float32)
    operands = tuple(jnp.array(a, working, ndmin=rank) for a in operands)
    return tuple(column.astype(dtype) for column in _expand(expansion, *operands))


def _expand(expansion: Expansion, *operands: jax.Array) -> Operands:
    """An array for each value or derivative: XLA would copy the slices of a single one."""
    return tuple(_primitive.bind(*operands, expansion=expansion))


@_primitive.def_abstract_eval
def _types(*operands: Any, expansion: Expansion) -> list[Any]:
    """Each result has the type of the operands' sum: its shape, its sharding, and the axes of a
    `shard_map` along which it varies. A callback's own results would have only the shape."""
    total = jax.make_jaxpr(lambda *terms: sum(terms))(*operands).out_avals[0]
    return [total.update(weak_type=False)] * _count(expansion)


def _count(expansion: Expansion) -> int:
    return math.prod(expansion.shape(()))


def _on_host(*operands: jax.Array, expansion: Expansion) -> Operands:
    points = jnp.broadcast_shapes(*(operand.shape for operand in operands))
    results = (jax.ShapeDtypeStruct(points, operands[0].dtype),) * _count(expansion)
    columns: Operands = jax.lax.platform_dependent(
        *operands,
        cpu=buffer_callback(partial(_fill, expansion), results),
        default=partial(jax.pure_callback, partial(_compute, expansion), results),
    )
    return columns


def _as_one_call(
    operands: Operands, axes: Sequence[int | None], *, expansion: Expansion
) -> tuple[Operands, Sequence[int]]:
    pairs = zip(operands, axes, strict=True)
    batches = (a[None] if axis is None else jnp.moveaxis(a, axis, 0) for a, axis in pairs)
    return _expand(expansion, *batches), (0,) * _count(expansion)


def _jvp(
    operands: Operands, tangents: Operands, *, expansion: Expansion
) -> tuple[Operands, Operands]:
    if expansion.order == 2:
        raise NotImplementedError("a stable law's functions can be differentiated only twice")

    def along(slopes: Operands) -> jax.Array:
        pairs = enumerate(tangents)
        terms = [slopes[i] * step for i, step in pairs if not isinstance(step, ad.Zero)]
        return sum(terms[1:], terms[0]) if terms else jnp.zeros_like(slopes[0])

    # One call gives the value with its gradient.
    first = _expand(expansion.at(1), *operands)
    if expansion.order == 0:
        return first[:1], (along(first[1:]),)
    second = _expand(expansion.at(2), *operands)
    return first, (along(first[1:]), *(along(second[i * OPERANDS :]) for i in range(OPERANDS)))


_primitive.def_impl(_on_host)
mlir.register_lowering(_primitive, mlir.lower_fun(_on_host, multiple_results=True))
batching.primitive_batchers[_primitive] = _as_one_call
ad.primitive_jvps[_primitive] = _jvp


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
