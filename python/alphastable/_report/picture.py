"""What a plot is handed."""

from typing import Any, NamedTuple

from alphastable._base.types import AnyArray, Array


class Picture(NamedTuple):
    """A sample, and the law that it is taken to follow."""

    title: str
    name: str | None
    columns: tuple[str, ...] | None
    law: Any
    data: Array
    weights: Array | None = None


class Course(NamedTuple):
    """Estimates over time. `ends` has the lower and upper ends of their intervals at `chosen`."""

    title: str
    name: str | None
    times: Any
    estimates: dict[str, Array]
    chosen: AnyArray
    ends: Array
