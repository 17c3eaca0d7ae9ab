"""Stable laws as JAX functions, for `jit`, `vmap`, and derivatives up to the second.

The argument and the four parameters broadcast, and any of them may be differentiated. An invalid
parameter gives NaN. Where a result is not finite, its derivatives are zero.
"""

from __future__ import annotations

from collections.abc import Sequence

try:
    import jax
    import jax.numpy as jnp
    from jax.typing import ArrayLike

    from alphastable.jax._calls import call
except ImportError as error:
    raise ImportError(
        'alphastable.jax needs JAX: pip install jax, or pip install ".[jax]" in a clone'
    ) from error

__all__ = ["logcdf", "logpdf", "logsf", "ppf", "sample"]


def logpdf(
    x: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    param: int = 0,
) -> jax.Array:
    """The log density, which is -inf outside the support.

    Examples:
        >>> import jax
        >>> slope = jax.grad(lambda alpha: logpdf(2.0, alpha, 0.5))
        >>> print(f"{logpdf(2.0, 1.5, 0.5):.4f} {slope(1.0):.4f}")
        -2.3452 0.4820
    """
    return call("logpdf", param, x, alpha, beta, loc, scale)


def logcdf(
    x: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    param: int = 0,
) -> jax.Array:
    """log P(X <= x).

    Examples:
        >>> print(f"{logcdf(0.0, 1.5, 0.0):.4f}")
        -0.6931
    """
    return call("logcdf", param, x, alpha, beta, loc, scale)


def logsf(
    x: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    param: int = 0,
) -> jax.Array:
    """log P(X > x).

    Examples:
        >>> print(f"{logsf(1.0, 1.0, 0.0):.4f}")
        -1.3863
    """
    return call("logsf", param, x, alpha, beta, loc, scale)


def ppf(
    q: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    param: int = 0,
) -> jax.Array:
    """The quantile at q in [0, 1].

    Examples:
        >>> print(f"{ppf(0.75, 1.0, 0.0, scale=3.0):.4f}")
        3.0000
    """
    q = jnp.asarray(q, jnp.result_type(float, *map(jnp.asarray, (q, alpha, beta, loc, scale))))
    return call("quantile", param, _logit(q), alpha, beta, loc, scale)


def sample(
    key: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    param: int = 0,
    shape: int | Sequence[int] | None = None,
) -> jax.Array:
    """Random draws. They are quantiles at random levels, and so smooth in the parameters.

    Args:
        key: A key of `jax.random`.
        shape: That of the result, to which the parameters must broadcast. By default, one draw
            from each law.

    Examples:
        >>> import jax
        >>> sample(jax.random.key(0), 1.5, 0.5, shape=(2, 3)).shape
        (2, 3)
    """
    law = [jnp.asarray(parameter) for parameter in (alpha, beta, loc, scale)]
    least = jnp.broadcast_shapes(*(parameter.shape for parameter in law))
    size = least if shape is None else tuple(shape) if isinstance(shape, Sequence) else (shape,)
    if jnp.broadcast_shapes(size, least) != size:
        raise ValueError(f"shape must hold the parameters' shape {least}, got {size}")
    return call("quantile", param, _log_odds(key, size, jnp.result_type(float, *law)), *law)


def _logit(q: jax.Array) -> jax.Array:
    """Constant outside (0, 1), where its own slope times the quantile's zero would be NaN."""
    inside = (q > 0) & (q < 1)
    safe, ends = jnp.where(inside, q, 0.5), jnp.where(q == 0, -jnp.inf, jnp.inf)
    outside = jnp.where((q == 0) | (q == 1), ends, jnp.nan)
    return jnp.where(inside, jnp.log(safe) - jnp.log1p(-safe), outside)


def _log_odds(key: ArrayLike, shape: tuple[int, ...], dtype: jnp.dtype) -> jax.Array:
    """Those of uniform levels with 64 bits: `random.logistic` would end a tail at 1e-7."""
    high, low = jax.random.bits(key, (2, *shape), jnp.uint32)
    wide = jnp.promote_types(dtype, jnp.float32)
    tail = (high.astype(wide) + (low | 1).astype(wide) * 2.0**-32) * 2.0**-33
    odds = jnp.log(tail) - jnp.log1p(-tail)
    return jnp.where(low & 1 == 1, odds, -odds).astype(dtype)
