"""Checking the fields of a saved result, which may have been damaged."""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from alphastable._base import checks, samples
from alphastable._base.arrays import unwrap

_Reader = Callable[[str, Any], Any]
_ANY = checks.Domain("a number", lambda x: np.full(np.shape(x), True))


def read(name: str, value: Any) -> Any:
    """The value of a result's field, from its form in JSON."""
    return _READERS[name](name, value)


def _of_type(kind: type[Any]) -> _Reader:
    def reader(name: str, value: Any) -> Any:
        checks.instance(name, value, kind)
        return value

    return reader


def _optional(reader: _Reader) -> _Reader:
    return lambda name, value: None if value is None else reader(name, value)


def _several(reader: _Reader, length: int | None = None) -> _Reader:
    def read_all(name: str, values: Any) -> tuple[Any, ...]:
        checks.instance(name, values, list)
        if length not in (None, len(values)):
            raise ValueError(f"{name} must have {length} entries, got {reprlib.repr(values)}")
        return tuple(reader(name, value) for value in values)

    return read_all


def _numbers(name: str, value: Any) -> Any:
    return checks.array(name, _several(_number)(name, value), _ANY)


def _per_value(name: str, value: Any) -> Any:
    return unwrap(checks.array(name, value, checks.NOT_NAN))


def _bic(name: str, pair: Any) -> tuple[int, float]:
    k, bic = pair
    return checks.count(name, k), _number(name, bic)


_text = _of_type(str)
_number = partial(checks.number, domain=_ANY)
_count = partial(checks.count, least=0)

_READERS: dict[str, _Reader] = {
    "name": _optional(_text),
    "columns": _optional(_several(_text)),
    "error": _optional(_text),
    "method": _text,
    "family": _text,
    # A law has checked itself, and its result checks that it is of the right kind.
    "dist": lambda _, law: law,
    "data": partial(checks.array, domain=checks.FINITE),
    "weights": lambda _, weights: samples.checked_weights(weights),
    "loglik": _number,
    "converged": _of_type(bool),
    "trace": _numbers,
    "doubts": _several(_text),
    "n_free": _count,
    "left_out": _count,
    "standard_errors": _numbers,
    "correlation": _numbers,
    "reasons": _several(_text),
    "factors": _several(_number, 5),
    "pinned": _several(_optional(_number), 4),
    "bounds": _optional(_several(_number, 2)),
    "censored": _optional(_several(_per_value, 2)),
    "resolution": _optional(_per_value),
    "pins": _several(_optional(_number)),
    "x": partial(checks.array, domain=checks.FINITE),
    "scale_x": partial(checks.array, domain=checks.FINITE),
    "intercept": _of_type(bool),
    "coefficients": _numbers,
    "names": _several(_several(_text), 2),
    "named": _several(_of_type(bool), 2),
    # These have checked themselves too.
    "formulas": lambda _, formulas: formulas,
    "times": partial(checks.array, domain=checks.FINITE),
    "dated": _of_type(bool),
    "max_iter": checks.count,
    "tol": partial(checks.number, domain=checks.POSITIVE),
    "bic_by_k": _several(_bic),
}
