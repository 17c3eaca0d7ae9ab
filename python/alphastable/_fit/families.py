"""The families of univariate laws that can be fitted, and the ranges of parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from alphastable._base import checks
from alphastable._laws.stable import Stable


class Range(NamedTuple):
    """The values of a parameter. An end that `domain` holds is a bound that a fit can reach."""

    domain: checks.Domain = checks.FINITE
    least: float = -math.inf
    most: float = math.inf


RANGES = {
    "alpha": Range(checks.PARAMETERS["alpha"], 0, 2),
    "beta": Range(checks.PARAMETERS["beta"], -1, 1),
    "loc": Range(),
    "scale": Range(checks.POSITIVE, 0),
}


class Family(NamedTuple):
    """`name` is the argument `law`. `kind` takes the `shape` by position, then loc and scale."""

    name: str
    kind: Callable[..., Any]
    shape: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.shape, "loc", "scale")

    def law(self, values: Sequence[Any], param: int = 0) -> Any:
        """The law with these values of `names`."""
        *shape, loc, scale = values
        return self.kind(*shape, loc=loc, scale=scale, param=param)

    def params(self, law: Any) -> dict[str, Any]:
        return {name: getattr(law, name) for name in self.names}


FAMILIES = {"stable": Family("stable", Stable, ("alpha", "beta"))}


def of(law: Any, name: str = "dist") -> Family:
    """The family of a law."""
    checks.instance(name, law, Stable)
    return FAMILIES["stable"]


def pins(given: Mapping[str, Any], names: Sequence[str]) -> list[float | None]:
    """The checked values of these arguments."""
    return [
        None if given[name] is None else checks.number(name, given[name], RANGES[name].domain)
        for name in names
    ]


def form(law: Any) -> str:
    """For a title."""
    return f" in S{law.param} (param={law.param})"
