"""The core's functions as PyTorch functions, which can be differentiated twice.

An operator hides the core from the compiler and from `vmap`. Autograd functions give it its
derivatives, since an operator's own would serve neither forward mode nor `torch.func`.
"""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from functools import reduce
from typing import Any

import torch
from torch import Tensor
from torch.autograd import forward_ad

from alphastable._expansions import Expansion
from alphastable._laws.expansions import Function

_OPERATOR = "alphastable::expand"
torch.library.define(_OPERATOR, "(str function, int param, int order, Tensor[] operands) -> Tensor")
_expand = torch.ops.alphastable.expand.default


@torch.library.impl(_OPERATOR, "default")
def _on_host(function: Function, param: int, order: int, operands: Sequence[Tensor]) -> Tensor:
    arrays = [operand.numpy(force=True) for operand in operands]
    out = Expansion(function, param, order).compute(arrays, arrays[0].dtype)
    return torch.from_numpy(out).to(_device(operands))


@torch.library.register_fake(_OPERATOR)
def _shaped(function: Function, param: int, order: int, operands: Sequence[Tensor]) -> Tensor:
    points = torch.broadcast_shapes(*(operand.shape for operand in operands))
    shape = Expansion(function, param, order).shape(points)
    return operands[0].new_empty(shape, device=_device(operands))


@torch.library.register_vmap(_OPERATOR)
def _as_one_call(
    _: Any, axes: Any, function: Function, param: int, order: int, operands: Sequence[Tensor]
) -> tuple[Tensor, int]:
    pairs = zip(operands, axes[-1], strict=True)
    batches = [a[None] if axis is None else a.movedim(axis, 0) for a, axis in pairs]
    rank = max(batch.ndim for batch in batches)
    batches = [a.reshape(a.shape[0], *[1] * (rank - a.ndim), *a.shape[1:]) for a in batches]
    return _expand(function, param, order, batches), len(
        Expansion(function, param, order).shape(())
    )


def _device(operands: Sequence[Tensor]) -> torch.device:
    """A scalar on the CPU may go with tensors that are elsewhere."""
    return next((a.device for a in operands if a.device.type != "cpu"), operands[0].device)


# The compiler's front end would stop at a forward-mode rule. Its back end sees through this.
@torch.compiler.allow_in_graph
def call(function: Function, param: int, *operands: Tensor) -> Tensor:
    """The function at an argument and the four parameters, in the dtype that they promote to."""
    dtype = promoted(*operands)
    working = torch.promote_types(dtype, torch.float32)
    # One call gives the value with its gradient, if that is likely to be wanted.
    order = int(torch.is_grad_enabled() and any(operand.requires_grad for operand in operands))
    value, _ = _Value.apply(function, param, order, *(_as(working, a) for a in operands))
    return _as(dtype, value)


def _as(dtype: torch.dtype, tensor: Tensor) -> Tensor:
    return tensor if tensor.dtype == dtype else tensor.to(dtype)


def promoted(*operands: Tensor) -> torch.dtype:
    """As in arithmetic, a floating tensor with axes prevails over one without."""
    if any(operand.is_complex() for operand in operands):
        raise TypeError("the argument and the parameters must be real, got a complex tensor")
    floating = [operand for operand in operands if operand.is_floating_point()]
    dtypes = [a.dtype for a in floating if a.ndim] or [a.dtype for a in floating]
    return reduce(torch.promote_types, dtypes) if dtypes else torch.get_default_dtype()


class _Value(torch.autograd.Function):
    """The value; and its gradient at order 1, as a constant that `_Gradient` makes a function."""

    generate_vmap_rule = True

    @staticmethod
    def forward(function: Function, param: int, order: int, *operands: Tensor) -> Any:
        out = _expand(function, param, order, operands)
        # Not a view, so that the caller may change it in place.
        return (out[0].clone(), out[1:]) if order else (out, out.new_empty(0))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, Tensor]) -> None:
        ctx.settings = inputs[:3]
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(output[1], *inputs[3:])
        ctx.save_for_forward(output[1], *inputs[3:])

    @staticmethod
    def backward(ctx: Any, weight: Tensor | None, _: None) -> Any:
        if weight is None:
            return (None,) * len(ctx.needs_input_grad)
        saved = ctx.saved_tensors
        # Unless this pass is itself differentiated, the saved gradient serves as it is.
        nested = (
            torch.is_grad_enabled()
            or forward_ad._current_level >= 0
            or torch._C._are_functorch_transforms_active()
        )
        slopes = (
            saved[0] if ctx.settings[2] and not nested else _Gradient.apply(*ctx.settings, *saved)
        )
        wanted = zip(slopes.unbind(), saved[1:], ctx.needs_input_grad[3:], strict=True)
        return (
            None,
            None,
            None,
            *(_pulled(weight * s, a) if needed else None for s, a, needed in wanted),
        )

    @staticmethod
    def jvp(ctx: Any, *steps: Tensor | None) -> Any:
        # PyTorch runs a rule without forward mode, so `jacfwd` of `jacfwd` would be silently zero.
        with forward_ad._set_fwd_grad_enabled(True):
            # There is only one level, which compiled code enters without telling `forward_ad`.
            saved = (forward_ad.unpack_dual(a, level=0).primal for a in ctx.saved_tensors)
            return _along(_Gradient.apply(*ctx.settings, *saved), steps[3:]), None


class _Gradient(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(
        function: Function, param: int, order: int, known: Tensor, *operands: Tensor
    ) -> Any:
        # Not a view, to which compiled forward mode cannot give a tangent.
        return (known if order else _expand(function, param, 1, operands)[1:]).clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        ctx.settings = inputs[:2]
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[4:])
        ctx.save_for_forward(*inputs[4:])

    @staticmethod
    def backward(ctx: Any, weights: Tensor | None) -> Any:
        if weights is None:
            return (None,) * len(ctx.needs_input_grad)
        operands, needs = ctx.saved_tensors, ctx.needs_input_grad[4:]
        hessian = _Hessian.apply(*ctx.settings, *operands)
        # The row of an operand that is not differentiated may have no meaning.
        slopes = _along(
            hessian, [w if need else None for w, need in zip(weights, needs, strict=True)]
        )
        wanted = zip(slopes.unbind(), operands, needs, strict=True)
        return *[None] * 4, *(_pulled(s, a) if needed else None for s, a, needed in wanted)

    @staticmethod
    def jvp(ctx: Any, *steps: Tensor | None) -> Tensor:
        return _along(_Hessian.apply(*ctx.settings, *ctx.saved_tensors), steps[4:])


class _Hessian(torch.autograd.Function):
    """It has no rules, so that a third derivative is an error and not a zero."""

    generate_vmap_rule = True

    @staticmethod
    def forward(function: Function, param: int, *operands: Tensor) -> Tensor:
        return _expand(function, param, 2, operands)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, *_: Any) -> Any:
        raise NotImplementedError("a stable law's functions can be differentiated only twice")

    jvp = backward


# `apply` asks for the signature at every call, and working it out takes as long as 1,000 points.
for _function in (_Value, _Gradient, _Hessian):
    vars(_function.forward)["__signature__"] = inspect.signature(_function.forward)


def _along(slopes: Tensor, steps: Sequence[Tensor | None]) -> Tensor:
    terms = [slopes[i] * step for i, step in enumerate(steps) if step is not None]
    return sum(terms[1:], terms[0]) if terms else torch.zeros_like(slopes[0])


def _pulled(gradient: Tensor, operand: Tensor) -> Tensor:
    pulled = gradient.sum_to_size(operand.shape)
    return pulled if pulled.device == operand.device else pulled.to(operand.device)
