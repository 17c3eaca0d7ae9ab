"""Checking the fields of a saved result, which may have been damaged."""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from alphastable._base import checks, samples
from alphastable._base.arrays import unwrap

Reader = Callable[[str, Any], Any]
_ANY = checks.Domain("a number", lambda x: np.full(np.shape(x), True))


def of_type(kind: type[Any]) -> Reader:
    def reader(name: str, value: Any) -> Any:
        checks.instance(name, value, kind)
        return value

    return reader


def optional(reader: Reader) -> Reader:
    return lambda name, value: None if value is None else reader(name, value)


def several(reader: Reader, length: int | None = None) -> Reader:
    def read_all(name: str, values: Any) -> tuple[Any, ...]:
        if not isinstance(values, tuple):
            checks.instance(name, values, list)
        if length not in (None, len(values)):
            raise ValueError(f"{name} must have {length} entries, got {reprlib.repr(values)}")
        return tuple(reader(name, value) for value in values)

    return read_all


def numbers(name: str, value: Any) -> Any:
    return checks.array(name, several(_number)(name, value), _ANY)


def _per_value(name: str, value: Any) -> Any:
    return unwrap(checks.array(name, value, checks.NOT_NAN))


def _bic(name: str, pair: Any) -> tuple[int, float]:
    k, bic = pair
    return checks.count(name, k), _number(name, bic)


_text = of_type(str)
_number = partial(checks.number, domain=_ANY)
_count = partial(checks.count, least=0)

READERS: dict[str, Reader] = {
    "name": optional(_text),
    "columns": optional(several(_text)),
    "error": optional(_text),
    "method": _text,
    "family": _text,
    # A law has checked itself, and its result checks that it is of the right kind.
    "dist": lambda _, law: law,
    "data": partial(checks.array, domain=checks.FINITE),
    "weights": lambda _, weights: samples.checked_weights(weights),
    "loglik": _number,
    "converged": of_type(bool),
    "trace": numbers,
    "doubts": several(_text),
    "n_free": _count,
    "left_out": _count,
    "standard_errors": numbers,
    "correlation": numbers,
    "reasons": several(_text),
    "factors": several(_number, 5),
    "bounds": optional(several(_per_value, 2)),
    "censored": optional(several(_per_value, 2)),
    "resolution": optional(_per_value),
    "pins": several(optional(_number)),
    "x": partial(checks.array, domain=checks.FINITE),
    "scale_x": partial(checks.array, domain=checks.FINITE),
    "intercept": of_type(bool),
    "coefficients": numbers,
    "names": several(several(_text), 2),
    "named": several(of_type(bool), 2),
    # These have checked themselves too.
    "formulas": lambda _, formulas: formulas,
    "times": partial(checks.array, domain=checks.FINITE),
    "dated": of_type(bool),
    "max_iter": checks.count,
    "tol": partial(checks.number, domain=checks.POSITIVE),
    "bic_by_k": several(_bic),
}
