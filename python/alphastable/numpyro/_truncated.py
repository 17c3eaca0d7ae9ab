"""NumPyro's truncated distributions, for a law that need not be symmetric.

NumPyro's own reach the upper tail by reflecting the law about `loc`. These keep their arguments,
shapes and supports, and take each tail from its own logarithm.
"""

from __future__ import annotations

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, truncated
from numpyro.distributions.util import validate_sample

from alphastable.jax import _log_odds, _logit


class _Truncation(Distribution):
    supported_types = (Distribution,)
    low: Any = -math.inf
    high: Any = math.inf

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Draws that are differentiable in the parameters and the ends."""
        return self._quantile(_log_odds(key, self.shape(sample_shape), jnp.result_type(float)))

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """The log density."""
        inside = self.base_dist.log_prob(value) - self._log_mass
        return jnp.where((value < self.low) | (value > self.high), -jnp.inf, inside)

    def cdf(self, value: ArrayLike) -> jax.Array:
        """P(X <= value)."""
        below = _log_between(self.base_dist, self.low, self._within(value))
        return jnp.exp(below - self._log_mass)

    def icdf(self, q: ArrayLike) -> jax.Array:
        """The quantile."""
        return self._quantile(_logit(jnp.asarray(q, jnp.result_type(float, jnp.asarray(q)))))

    @property
    def _log_mass(self) -> jax.Array:
        """NaN if there is nothing between the ends."""
        log_mass = _log_between(self.base_dist, self.low, self.high)
        return jnp.where(log_mass == -jnp.inf, jnp.nan, log_mass)

    def _quantile(self, odds: jax.Array) -> jax.Array:
        law, log_mass = self.base_dist, self._log_mass
        below = jnp.logaddexp(law.log_cdf(self.low), jax.nn.log_sigmoid(odds) + log_mass)
        above = jnp.logaddexp(law.log_sf(self.high), jax.nn.log_sigmoid(-odds) + log_mass)
        return self._within(law._call("quantile", below - above))

    def _within(self, x: ArrayLike) -> jax.Array:
        """`clip` would share the gradient between a point and an end that it equals."""
        return jnp.where(x < self.low, self.low, jnp.where(x > self.high, self.high, x))


class _Left(_Truncation, truncated.LeftTruncatedDistribution):
    pass


class _Right(_Truncation, truncated.RightTruncatedDistribution):
    pass


class _TwoSided(_Truncation, truncated.TwoSidedTruncatedDistribution):
    pass


STAND_INS = {kind.__bases__[1]: kind for kind in (_Left, _Right, _TwoSided)}


def _log_between(law: Any, low: ArrayLike, high: ArrayLike) -> jax.Array:
    """log P(low < X <= high), as a difference in the tail that keeps its digits."""
    below, above = law.log_cdf(low), law.log_sf(high)
    upper = below > above
    whole = jnp.where(upper, law.log_sf(low), law.log_cdf(high))
    part = jnp.where(upper, above, below)
    # The inner choice keeps an empty interval from making the gradient NaN.
    empty = part >= whole
    return jnp.where(
        empty, -jnp.inf, whole + jnp.log(-jnp.expm1(jnp.where(empty, -1, part - whole)))
    )
