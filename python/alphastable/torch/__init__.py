"""The stable law as a PyTorch distribution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar, Self

try:
    import torch
    from torch import Tensor
    from torch.distributions import Distribution, biject_to, constraints, transform_to
    from torch.distributions.utils import broadcast_all
except ImportError as error:
    raise ImportError(
        'alphastable.torch needs PyTorch: pip install torch, or pip install ".[torch]" in a clone'
    ) from error

from alphastable._base import checks
from alphastable._laws.expansions import Function
from alphastable.torch._calls import call, promoted

__all__ = ["Stable"]


class _TailIndex(constraints.interval):
    """(0, 2], which PyTorch's closed and half-open intervals are not."""

    def check(self, value: Tensor) -> Tensor:
        return (value > self.lower_bound) & (value <= self.upper_bound)


for _registry in (biject_to, transform_to):
    _registry.register(_TailIndex, lambda _, of=_registry: of(constraints.interval(0.0, 2.0)))


class Stable(Distribution):
    """A stable law, with the arguments of `alphastable.Stable`.

    Its functions and its draws can be differentiated twice, in the argument and in all four
    parameters. Without `validate_args`, an invalid parameter gives NaN. Where a result is not
    finite, its derivatives are zero. Tensors on another device are copied to the host and back.

    Examples:
        >>> import torch
        >>> alpha = torch.tensor(1.0, requires_grad=True)
        >>> Stable(alpha, 0.5).log_prob(torch.tensor(2.0)).backward()
        >>> print(f"{alpha.grad:.4f}")
        0.4820
    """

    arg_constraints: ClassVar = {
        "alpha": _TailIndex(0.0, 2.0),
        "beta": constraints.interval(-1.0, 1.0),
        "loc": constraints.real,
        "scale": constraints.positive,
    }
    support = constraints.real
    has_rsample = True

    def __init__(
        self,
        alpha: Tensor | float,
        beta: Tensor | float,
        *,
        loc: Tensor | float = 0.0,
        scale: Tensor | float = 1.0,
        param: int = 0,
        validate_args: bool | None = None,
    ) -> None:
        given = (alpha, beta, loc, scale)
        tensors = [parameter for parameter in given if isinstance(parameter, Tensor)]
        # `broadcast_all` would give a number the dtype of the first tensor, even if that is whole.
        dtype, device = promoted(*tensors), tensors[0].device if tensors else None
        self.alpha, self.beta, self.loc, self.scale = broadcast_all(
            *(
                p if isinstance(p, Tensor) else torch.as_tensor(p, dtype=dtype, device=device)
                for p in given
            )
        )
        self.param = checks.form(param)
        self._numbers = {i: p for i, p in enumerate(given) if isinstance(p, float)}
        super().__init__(self.alpha.shape, validate_args=validate_args)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, param: {self.param})"

    def expand(self, batch_shape: Sequence[int], _instance: Self | None = None) -> Self:
        """The same laws with a larger batch shape, in no more memory."""
        new: Self = self._get_checked_instance(Stable, _instance)
        shape = torch.Size(batch_shape)
        new.alpha, new.beta, new.loc, new.scale = (p.expand(shape) for p in self._parameters)
        new.param, new._numbers = self.param, self._numbers
        Distribution.__init__(new, shape, validate_args=False)
        new._validate_args = self._validate_args
        return new

    def rsample(self, sample_shape: Sequence[int] = ()) -> Tensor:
        """Draws. They are quantiles at random levels, and so smooth in the parameters."""
        # Levels in float32 would end each tail at 1e-7, and not every device has float64.
        levels = torch.rand(self._extended_shape(sample_shape), dtype=torch.float64, device="cpu")
        odds = torch.logit(levels, eps=2.0**-54).to(self.alpha.device, promoted(*self._parameters))
        return self._call("quantile", odds)

    def log_prob(self, value: Tensor) -> Tensor:
        """The log density, which is -inf outside the support."""
        return self._at("logpdf", value)

    def cdf(self, value: Tensor) -> Tensor:
        """P(X <= value)."""
        return self.log_cdf(value).exp()

    def log_cdf(self, value: Tensor) -> Tensor:
        """log P(X <= value)."""
        return self._at("logcdf", value)

    def log_sf(self, value: Tensor) -> Tensor:
        """log P(X > value)."""
        return self._at("logsf", value)

    def icdf(self, value: Tensor) -> Tensor:
        """The quantile at a level in [0, 1]."""
        q = value.to(promoted(value, *self._parameters))
        # Outside (0, 1), the slope of the log odds times the quantile's zero would be NaN.
        inside = (q > 0) & (q < 1)
        odds = torch.where(inside, torch.where(inside, q, 0.5).logit(), q.detach().logit())
        return self._call("quantile", odds)

    @property
    def mean(self) -> Tensor:
        """For alpha <= 1 it is infinite if only one tail is heavy, else NaN."""
        return self._call("mean", torch.zeros_like(self.loc))

    @property
    def variance(self) -> Tensor:
        """Infinite unless alpha is 2."""
        return torch.where(self.alpha == 2, 2.0 * self.scale**2, math.inf)

    @property
    def _parameters(self) -> tuple[Tensor, ...]:
        return self.alpha, self.beta, self.loc, self.scale

    def _at(self, function: Function, value: Tensor) -> Tensor:
        if self._validate_args:
            self._validate_sample(value)
        return self._call(function, torch.as_tensor(value))

    def _call(self, function: Function, x: Tensor) -> Tensor:
        parameters = list(self._parameters)
        if x.dtype == torch.float64:
            for i, number in self._numbers.items():
                parameters[i] = _unrounded(parameters[i], number)
        return call(function, self.param, x, *parameters)


def _unrounded(parameter: Tensor, number: float) -> Tensor:
    """A parameter that was given as a number, in float64 and with the digits that its own dtype
    lost. The caller may since have changed it, or asked for its gradient."""
    if parameter.dtype == torch.float64 or not parameter.is_floating_point():
        return parameter
    wide = parameter.double()
    # This is zero and carries the gradient, unless the number has overflowed.
    nothing = torch.where(wide.isfinite(), wide - wide.detach(), 0.0)
    return torch.where(parameter == number, number + nothing, wide)
