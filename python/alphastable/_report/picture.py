"""What a plot is handed."""

from typing import Any, NamedTuple

from alphastable._base.types import Array


class Picture(NamedTuple):
    """A sample, and the law that it is taken to follow."""

    title: str
    name: str | None
    columns: tuple[str, ...] | None
    law: Any
    data: Array
    weights: Array | None = None
