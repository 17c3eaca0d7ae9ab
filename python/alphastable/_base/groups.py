"""The series of a pandas groupby or resampler, or of a Polars group_by."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from alphastable._base import checks, tables


def is_grouped(value: Any) -> bool:
    return tables.is_foreign(value) and type(value).__name__.endswith(("GroupBy", "Resampler"))


def split(grouped: Any, as_tables: bool = False) -> tuple[list[Any], list[Any], list[str | None]]:
    """The series, their keys and the titles of those.

    Where a group has several series, the key ends with the column; or with `as_tables`, they stay
    together in a table.
    """
    if not isinstance(grouped, Iterable):
        raise TypeError(
            f"the groups of a {type(grouped).__name__} cannot be listed: group a pandas DataFrame, "
            "or a Polars one that has been collected"
        )
    is_polars = type(grouped).__module__.startswith("polars")
    titles, sources, certain = (_polars_keys if is_polars else _pandas_keys)(grouped)
    found = [(key if isinstance(key, tuple) else (key,), _columns(group)) for key, group in grouped]
    # A key such as `ret > 0` has the name of the column that it comes from, which is still data.
    varying = {name for _, group in found for name, x in group if name in sources and _varies(x)}
    left_out = certain | (sources - varying)
    series: list[Any] = []
    keys = []
    for key, group in found:
        kept = [(name, column) for name, column in group if name not in left_out]
        if as_tables:
            keys.append(key if key[1:] else key[0])
            series.append(tables.Table(None, [name for name, _ in kept]))
            series[-1].columns = [column for _, column in kept]
            continue
        for name, column in kept or [(None, [])]:
            whole = (*key, name) if kept[1:] else key
            keys.append(whole if whole[1:] else whole[0])
            series.append(column)
    if keys and isinstance(keys[0], tuple) and len(keys[0]) > len(titles):
        titles.append("name")
    return series, keys, titles


def _columns(group: Any) -> list[tuple[Any, Any]]:
    """A table's columns but for its times, by name; or a series, which is never a key."""
    if (table := tables.table(group)) is None:
        return [(object(), group)]
    table, _ = table.without_times()
    return list(zip(table.labels, table.columns, strict=True))


def _varies(column: Any) -> bool:
    """Whether a column holds numbers, and more than one."""
    try:
        numbers = checks.real("a key", column)
    except TypeError:
        return False
    return len(np.unique(numbers)) > 1


def _pandas_keys(grouped: Any) -> tuple[list[str | None], set[Any], set[Any]]:
    """The keys' titles, the columns that they may come from, and those that are keys for sure."""
    keys = vars(grouped).get("keys")
    keys = keys if isinstance(keys, list) else [keys]
    names = [key if isinstance(key, str) else getattr(key, "name", None) for key in keys]
    titles = [name if isinstance(name, str) else None for name in names]
    return titles, set(names) - {None}, set(vars(grouped).get("exclusions", ()))


def _polars_keys(grouped: Any) -> tuple[list[str | None], set[Any], set[Any]]:
    """As `_pandas_keys`. Windows by `group_by_dynamic` or `rolling` have their clock for a key."""
    fields = vars(grouped)
    given = fields.get("by", [fields.get("group_by")])
    keys = [key for item in given for key in (item if isinstance(item, list | tuple) else [item])]
    named = fields.get("named_by", {})
    titles: list[str | None] = []
    sources = set()
    for title, key in [*((None, key) for key in keys if key is not None), *named.items()]:
        # A selector or a pattern stands for several columns.
        names = grouped.df.lazy().select(key).collect_schema().names()
        titles += names if title is None else [title]
        sources |= {*names, *(key.meta.root_names() if hasattr(key, "meta") else ())}
    clock = [fields["time_column"]] if isinstance(fields.get("time_column"), str) else []
    return titles + clock, sources, set(clock)
