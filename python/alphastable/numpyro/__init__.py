"""The stable law as a NumPyro distribution."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

try:
    import jax
    import jax.numpy as jnp
    from jax.typing import ArrayLike
    from numpyro.distributions import Distribution, biject_to, constraints
    from numpyro.distributions.distribution import COERCIONS
    from numpyro.distributions.util import promote_shapes, validate_sample
    from numpyro.util import not_jax_tracer
except ImportError as error:
    raise ImportError(
        "alphastable.numpyro needs NumPyro: pip install numpyro, "
        'or pip install ".[numpyro]" in a clone'
    ) from error

from alphastable._base import checks
from alphastable._laws.expansions import Function
from alphastable.jax import ppf, sample
from alphastable.jax._calls import call
from alphastable.numpyro._truncated import STAND_INS

__all__ = ["Stable"]


class _TailIndex(constraints.interval):
    """(0, 2], which NumPyro's closed and open intervals are not."""

    def __call__(self, x: jax.Array) -> jax.Array:
        return (x > self.lower_bound) & (x <= self.upper_bound)


biject_to.register(_TailIndex, lambda _: biject_to(constraints.interval(0.0, 2.0)))


class Stable(Distribution):
    """A stable law, as a likelihood or as a prior. The arguments are `alphastable.Stable`'s.

    Draws are reparametrised in all four parameters. An invalid parameter that is traced, or not
    validated, gives NaN. The declared support is the real line, also where the law's is half of it.

    `TruncatedDistribution` accepts it. So does `LocScaleReparam(shape_params=("alpha", "beta"))`,
    except in S1 at alpha = 1 with skew, where the law is not `loc + scale * X`.

    Examples:
        >>> law = Stable(1.5, 0.5, scale=2.0)
        >>> print(f"{law.log_prob(0.0):.4f} {law.cdf(0.0):.4f}")
        -1.9509 0.4622
    """

    arg_constraints: ClassVar = {
        "alpha": _TailIndex(0.0, 2.0),
        "beta": constraints.interval(-1.0, 1.0),
        "loc": constraints.real,
        "scale": constraints.positive,
    }
    support = constraints.real
    reparametrized_params: ClassVar = list(arg_constraints)
    pytree_data_fields = tuple(arg_constraints)
    pytree_aux_fields = ("param",)

    def __init__(
        self,
        alpha: ArrayLike,
        beta: ArrayLike,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        param: int = 0,
        validate_args: bool | None = None,
    ) -> None:
        self.param = checks.form(param)
        if type(self) in _IN_FORM:
            self.__class__ = _IN_FORM[self.param]
        self.alpha, self.beta, self.loc, self.scale = promote_shapes(alpha, beta, loc, scale)
        shape = jnp.broadcast_shapes(*map(jnp.shape, (alpha, beta, loc, scale)))
        super().__init__(batch_shape=shape, validate_args=validate_args)

    @classmethod
    def infer_shapes(cls, *args: Any, param: Any = None, **shapes: Any) -> Any:
        """The batch and event shapes, from those of the parameters."""
        return super().infer_shapes(*args, **shapes)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Draws that are differentiable in the parameters."""
        return sample(key, self.alpha, self.beta, shape=self.shape(sample_shape), **self._placing)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """The log density."""
        return self._call("logpdf", value)

    def cdf(self, value: ArrayLike) -> jax.Array:
        """P(X <= value)."""
        return jnp.exp(self.log_cdf(value))

    def log_cdf(self, value: ArrayLike) -> jax.Array:
        """log P(X <= value)."""
        return self._call("logcdf", value)

    def log_sf(self, value: ArrayLike) -> jax.Array:
        """log P(X > value)."""
        return self._call("logsf", value)

    def icdf(self, q: ArrayLike) -> jax.Array:
        """The quantile."""
        return ppf(q, self.alpha, self.beta, **self._placing)

    @property
    def mean(self) -> jax.Array:
        """For alpha <= 1 it is infinite if only one tail is heavy, else NaN."""
        return self._call("mean", 0.0)

    @property
    def variance(self) -> jax.Array:
        """Infinite unless alpha is 2."""
        variance = jnp.where(self.alpha == 2, 2.0 * self.scale**2, jnp.inf)
        return jnp.broadcast_to(variance, self.batch_shape)

    @property
    def _placing(self) -> dict[str, Any]:
        return {"loc": self.loc, "scale": self.scale, "param": self.param}

    def _call(self, function: Function, x: ArrayLike) -> jax.Array:
        return call(function, self.param, x, self.alpha, self.beta, self.loc, self.scale)


class _StableS1(Stable):
    """The class of a law in S1. `LocScaleReparam` rebuilds a law by calling its class with another
    `loc` and `scale`, so the class must know the form. Only such a call runs this constructor."""

    def __init__(
        self, alpha: ArrayLike, beta: ArrayLike, *, param: int = 1, **options: Any
    ) -> None:
        super().__init__(alpha, beta, param=param, **options)
        shifted = (self.param == 1) & (self.alpha == 1) & (self.beta != 0)
        if not not_jax_tracer(shifted):
            self.loc = jnp.where(shifted, jnp.nan, self.loc)
        elif np.any(shifted):
            raise ValueError(
                "in S1 at alpha = 1, a skewed law is not loc + scale * X, so it cannot be rebuilt "
                "with another loc and scale, as LocScaleReparam does: use param=0"
            )


_IN_FORM = (Stable, _StableS1)


def _truncate(kind: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Distribution | None:
    """NumPyro asks this before it makes any distribution, and goes on if the answer is None."""
    if kind in STAND_INS and isinstance(args[0] if args else kwargs.get("base_dist"), Stable):
        return STAND_INS[kind](*args, **kwargs)
    return None


# At the front, since other users of the list pop what they have appended.
COERCIONS.insert(0, _truncate)
