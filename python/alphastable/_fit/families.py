"""The families of univariate laws that can be fitted, and the ranges of parameters."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from alphastable._base import checks
from alphastable._laws.stable import Stable
from alphastable._laws.tempered import Tempered


class Range(NamedTuple):
    """The values of a parameter. An end that `domain` holds is a bound that a fit can reach."""

    domain: checks.Domain = checks.FINITE
    least: float = -math.inf
    most: float = math.inf


# In the order in which any family has them.
RANGES = {
    "alpha": Range(checks.PARAMETERS["alpha"], 0, 2),
    "beta": Range(checks.PARAMETERS["beta"], -1, 1),
    "left": Range(checks.NON_NEGATIVE, 0),
    "right": Range(checks.NON_NEGATIVE, 0),
    "loc": Range(),
    "scale": Range(checks.POSITIVE, 0),
}


class Family(NamedTuple):
    """`name` is the argument `law`. `kind` takes the `shape` by position, then loc and scale."""

    name: str
    words: str
    kind: type[Any]
    names: tuple[str, ...]

    @property
    def shape(self) -> tuple[str, ...]:
        return self.names[:-2]

    def law(self, values: Sequence[Any], param: int = 0) -> Any:
        """The law with these values of `names`."""
        *shape, loc, scale = values
        if param:
            return self.kind(*shape, loc=loc, scale=scale, param=param)
        return self.kind(*shape, loc=loc, scale=scale)

    def params(self, law: Any) -> dict[str, Any]:
        return {name: getattr(law, name) for name in self.names}


FAMILIES = {
    "stable": Family("stable", "stable", Stable, (*Stable._DOMAINS,)),
    "tempered": Family("tempered", "tempered stable", Tempered, (*Tempered._DOMAINS,)),
}


def of(law: Any, name: str = "dist") -> Family:
    """The family of a law."""
    for family in FAMILIES.values():
        if isinstance(law, family.kind):
            return family
    kinds = " or ".join(family.kind.__name__ for family in FAMILIES.values())
    raise TypeError(f"{name} must be of type {kinds}, got {reprlib.repr(law)}")


def chosen(given: Mapping[str, Any], lack: str | None = None) -> dict[str, Any]:
    """A model's law, param and pins, from the arguments of a `fit_` function.

    The pins are those of the shape, and of loc and scale if they are arguments. `lack` names an
    option that only the stable law can go with.
    """
    family = FAMILIES[checks.choice("law", given["law"], [*FAMILIES])]
    param = checks.form(given.get("param", 0))
    if family.kind is not Stable and (lack := lack or ("param=1" if param else None)):
        raise ValueError(f"{lack} needs law='stable', got law={family.name!r}")
    pins: list[float | None] = []
    for name, (domain, _, _) in RANGES.items():
        value = given.get(name)
        if name in family.names and name in given:
            pins.append(None if value is None else checks.number(name, value, domain))
        elif value is not None:
            raise ValueError(f"{name} is not a parameter of law={family.name!r}")
    return {"law": family.name, "param": param, "pins": pins}


def described(law: Any) -> dict[str, Any]:
    """A model's law and param."""
    return {"law": of(law).name, "param": form(law) or 0}


def form(law: Any) -> int | None:
    return law.param if isinstance(law, Stable) else None


def title(law: Any, template: str) -> str:
    """The template with the family's words in it, and then any form."""
    text, param = template.format(of(law).words), form(law)
    return text[0].upper() + text[1:] + ("" if param is None else f" in S{param} (param={param})")


def standard(laws: Any) -> tuple[Any, Any]:
    """The laws in a form in which loc and scale only move and stretch them, and that of 0 and 1.

    Where they differ in shape, as tempered steps of unequal lengths do, it has the median one.
    """
    family, laws = of(laws), laws.to_param(0) if form(laws) else laws
    return laws, family.law([*(np.median(getattr(laws, name)) for name in family.shape), 0.0, 1.0])


def joined(laws: Sequence[Any], counts: Sequence[int]) -> Any:
    """One law with array parameters, from so many of each of these, which have one form."""
    family, pairs = of(laws[0]), [*zip(laws, counts, strict=True)]
    columns = [
        np.concatenate([np.broadcast_to(getattr(law, name), count) for law, count in pairs])
        for name in family.names
    ]
    return family.law(columns, form(laws[0]) or 0)
