"""The stable law as a PyMC distribution."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

try:
    import numba
    import pytensor.tensor as pt
    from pymc.distributions.dist_math import check_icdf_parameters, check_parameters
    from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
    from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
    from pymc.pytensorf import normalize_rng_param
    from pytensor import config
    from pytensor.compile import optdb
    from pytensor.gradient import DisconnectedType, grad_not_implemented
    from pytensor.graph import Apply, Constant, FunctionGraph, Op, node_rewriter
    from pytensor.graph.rewriting.basic import dfs_rewriter
    from pytensor.link.numba.dispatch import basic as numba_link
    from pytensor.tensor import TensorVariable
    from pytensor.tensor.random.basic import logistic
    from pytensor.tensor.random.utils import normalize_size_param
except ImportError as error:
    raise ImportError(
        'alphastable.pymc needs PyMC: pip install pymc, or pip install ".[pymc]" in a clone'
    ) from error

from alphastable._base import checks
from alphastable._base.types import AnyArray
from alphastable._expansions import Expansion
from alphastable._laws.expansions import OPERANDS, Function

__all__ = ["Stable"]


class _Expand(Op):
    """An expansion of operands that have one rank and one dtype, in the form that follows them.

    At order 1 the value and its gradient are two outputs, so that one call serves both.
    """

    __props__ = ("function", "order")

    def __init__(self, function: Function, order: int) -> None:
        self.function, self.order = function, order

    def make_node(self, *operands: TensorVariable) -> Apply:
        inputs = [pt.as_tensor(operand) for operand in operands]
        kind = pt.add(*inputs[:OPERANDS]).type
        outputs = [pt.tensor(dtype=kind.dtype, shape=shape) for shape in self._shapes(kind.shape)]
        return Apply(self, inputs, outputs)

    def infer_shape(self, *context: Any) -> list[Any]:
        """The shapes of the inputs come last, and what comes before them depends on the version."""
        return self._shapes(pt.broadcast_shape(*context[-1][:OPERANDS], arrays_are_shapes=True))

    def _shapes(self, points: tuple[Any, ...]) -> list[Any]:
        if self.order == 1:
            return [points, (OPERANDS, *points)]
        return [(OPERANDS, OPERANDS, *points) if self.order else points]

    def compute(self, *inputs: AnyArray) -> tuple[AnyArray, ...]:
        expansion = Expansion(self.function, int(inputs[OPERANDS]), self.order)
        out = expansion.compute(inputs[:OPERANDS], inputs[0].dtype)
        return (out[0, ...], out[1:]) if self.order == 1 else (out,)

    def perform(self, node: Apply, inputs: Sequence[AnyArray], outputs: Sequence[Any]) -> None:
        for output, array in zip(outputs, self.compute(*inputs), strict=True):
            output[0] = array

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], weights: Sequence[Any]
    ) -> Any:
        if self.order != 1:
            return [grad_not_implemented(self, i, operand) for i, operand in enumerate(inputs)]
        hessian = _Expand(self.function, 2)(*inputs)

        def gradient(i: int) -> TensorVariable:
            terms = []
            if not isinstance(weights[0].type, DisconnectedType):
                terms.append(weights[0] * outputs[1][i])
            if not isinstance(weights[1].type, DisconnectedType):
                # The row of an operand that is not differentiated may have no meaning.
                terms.append(pt.switch(pt.eq(weights[1], 0), 0, weights[1] * hessian[i]).sum(0))
            spread = [axis for axis, one in enumerate(inputs[i].type.broadcastable) if one]
            total = sum(terms[1:], terms[0])
            return total.sum(spread, keepdims=True) if spread else total

        return [*map(gradient, range(OPERANDS)), grad_not_implemented(self, OPERANDS, inputs[-1])]

    # Its name before PyTensor 3.
    L_op = pullback


@numba_link.register_funcify_default_op_cache_key(_Expand)
def _in_numba(op: _Expand, node: Apply, **_: Any) -> Any:
    """Numba's default would do the same, but with a warning and without its cache."""
    kinds = numba.types.Tuple([numba_link.get_numba_type(out.type, "C") for out in node.outputs])
    compute = op.compute

    @numba_link.numba_njit
    def expand(x: Any, alpha: Any, beta: Any, loc: Any, scale: Any, param: Any) -> Any:
        with numba.objmode(outputs=kinds):
            outputs = compute(x, alpha, beta, loc, scale, param)
        return outputs

    # Not a lambda: PyTensor's cache writes the function's name into source code.
    @numba_link.numba_njit
    def only(*operands: Any) -> Any:
        return expand(*operands)[0]

    return expand if len(node.outputs) > 1 else only


@node_rewriter([_Expand])
def _for_jax(graph: FunctionGraph, node: Apply) -> Any:
    """JAX takes its own derivatives, so it needs only the value."""
    # Not on import, since PyTensor's link switches all of JAX to float64.
    from pytensor.link.jax.dispatch import jax_funcify

    jax_funcify.register(_Expand, _in_jax)
    if node.op.order != 1 or graph.clients[node.outputs[1]]:
        return None
    return {node.outputs[0]: _Expand(node.op.function, 0)(*node.inputs)}


optdb.register("alphastable_for_jax", dfs_rewriter(_for_jax), "jax", position=100)


def _in_jax(op: _Expand, node: Apply, **_: Any) -> Any:
    import jax

    from alphastable.jax._calls import expand

    def in_form(param: int, *operands: Any) -> Any:
        expansion = Expansion(op.function, param, op.order)
        columns = expand(expansion, *operands)
        if op.order == 1:
            return columns[0], jax.numpy.stack(columns[1:])
        return jax.numpy.stack(columns).reshape(expansion.shape(columns[0].shape))

    def call(*inputs: Any) -> Any:
        if isinstance(form := node.inputs[OPERANDS], Constant):
            return in_form(int(form.data), *inputs[:OPERANDS])
        forms = [partial(in_form, param) for param in (0, 1)]
        return jax.lax.switch(inputs[OPERANDS], forms, *inputs[:OPERANDS])

    return call


def _call(
    function: Function, param: TensorVariable, *operands: Any, order: int = 1
) -> TensorVariable:
    tensors = [pt.as_tensor(operand) for operand in operands]
    dtype = "float64" if any(t.dtype == "float64" for t in tensors) else config.floatX
    rank = max(tensor.ndim for tensor in tensors)
    inputs = (pt.atleast_Nd(tensor.astype(dtype), n=rank) for tensor in tensors)
    return _Expand(function, order)(*inputs, param.squeeze(), return_list=True)[0]


def _logit(q: TensorVariable) -> TensorVariable:
    """Constant outside (0, 1), where its own slope times the quantile's zero would be NaN."""
    inside = (q > 0) & (q < 1)
    safe, ends = pt.switch(inside, q, 0.5), pt.switch(pt.eq(q, 0), -np.inf, np.inf)
    outside = pt.switch(pt.eq(q, 0) | pt.eq(q, 1), ends, np.nan)
    return pt.switch(inside, pt.log(safe) - pt.log1p(-safe), outside)


def _checked(check: Any, result: TensorVariable, law: Sequence[TensorVariable]) -> TensorVariable:
    alpha, beta, loc, scale = law
    conditions = (
        alpha > 0,
        alpha <= 2,
        abs(beta) <= 1,
        abs(loc) < np.inf,
        scale > 0,
        scale < np.inf,
    )
    message = "0 < alpha <= 2, -1 <= beta <= 1, -inf < loc < inf, 0 < scale < inf"
    return check(result, *conditions, msg=message)


def _log(function: Function, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
    *law, param = parameters
    return _checked(check_parameters, _call(function, param, value, *law), law)


class _StableRV(SymbolicRandomVariable):
    """Quantiles at random levels. The form is the last parameter."""

    name = "stable"
    extended_signature = "[rng],[size],(),(),(),(),()->[rng],()"
    _print_name = ("Stable", "\\operatorname{Stable}")

    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> TensorVariable:
        *law, param = map(pt.as_tensor, parameters)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*law, param, ndims_params=cls.ndims_params)
        # One variable may be given for two parameters.
        inner = [parameter.type() for parameter in (*law, param)]
        # With the parameters' shape, it lets PyTensor refuse a size that does not hold them.
        centre = pt.zeros(implicit_size_from_params(*inner, ndims_params=cls.ndims_params))
        # How a call gives the next generator depends on the version of PyTensor; not so a node.
        next_rng, odds = logistic.make_node(rng, size, centre, 1.0).outputs
        draws = _call("quantile", inner[-1], odds, *inner[:-1], order=0)
        return cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *law, param)


class Stable(Continuous):
    """A stable law: `Stable(name, alpha, beta, *, loc=0, scale=1, param=0, observed=...)`.

    The parameters are those of `alphastable.Stable`, and the other keywords those of any PyMC
    distribution. It has `logp`, `logcdf`, `logccdf` and `icdf`, each with first and second
    derivatives, so it can be censored and truncated.

    Examples:
        >>> import pymc as pm
        >>> print(pm.logp(Stable.dist(1.5, 0.5), [0.0, 2.0]).eval().round(4))
        [-1.2578 -2.3452]
    """

    rv_type = _StableRV
    rv_op = _StableRV.rv_op

    @classmethod
    def dist(
        cls, alpha: Any, beta: Any, *, loc: Any = 0, scale: Any = 1, param: int = 0, **options: Any
    ) -> TensorVariable:
        """The variable outside a model, as `pm.Censored` and `pm.draw` take it."""
        return super().dist([alpha, beta, loc, scale, checks.form(param)], **options)

    @staticmethod
    def support_point(rv: TensorVariable, size: Any, *parameters: TensorVariable) -> TensorVariable:
        """The median, since `loc` may be outside the support."""
        *law, param = parameters
        median = _call("quantile", param, 0.0, *law)
        return median if rv_size_is_none(size) else pt.full(size, median)

    @staticmethod
    def logp(value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        """The log density, for `pm.logp`."""
        return _log("logpdf", value, *parameters)

    @staticmethod
    def logcdf(value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        """log P(X <= value), for `pm.logcdf`."""
        return _log("logcdf", value, *parameters)

    @staticmethod
    def logccdf(value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        """log P(X > value), for `pm.logccdf`."""
        return _log("logsf", value, *parameters)

    @staticmethod
    def icdf(value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        """The quantile, for `pm.icdf`."""
        *law, param = parameters
        quantile = _call("quantile", param, _logit(value), *law)
        return _checked(check_icdf_parameters, quantile, law)
