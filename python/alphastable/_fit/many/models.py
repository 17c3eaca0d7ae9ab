"""The argument `model` of `fit_many` and `fit_rolling`, with its options."""

import inspect
import reprlib
from collections.abc import Callable
from functools import cache
from typing import Any

from alphastable._fit.problem import PROBLEMS, Problem


def checked(
    model: Callable[..., Any], given: dict[str, Any]
) -> tuple[type[Problem[Any]], dict[str, Any]]:
    """The problem that a `fit_` function solves, and all its options, given or by default."""
    if not any(model is function for function in PROBLEMS):
        names = ", ".join(sorted(function.__name__ for function in PROBLEMS))
        raise TypeError(f"model must be one of the functions {names}, got {reprlib.repr(model)}")
    kind = PROBLEMS[model]
    options = _defaults(model) | kind.BATCH_OPTIONS
    if unknown := given.keys() - options.keys():
        raise TypeError(f"{min(unknown)!r} is not an option of {model.__name__}")
    options |= given
    for name, value in options.items():
        if value is inspect.Parameter.empty:
            raise TypeError(f"{model.__name__} needs the option {name!r}")
    return kind, options


@cache
def _defaults(model: Callable[..., Any]) -> dict[str, Any]:
    _, *arguments = inspect.signature(model).parameters.values()
    return {argument.name: argument.default for argument in arguments}
