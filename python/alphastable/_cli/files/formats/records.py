"""JSON to sheets: records, columns or rows, as pandas and the web's services write them."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from ..cells import Sheet
from ..model import FileError, quoted
from ..numbers import is_number, spelt
from ..times.written import is_date

_START = re.compile(rb'\s*(\{\s*"|\[\s*[\[{])')
# A header of text may begin so too.
_LIST_START = re.compile(rb"\s*\[\s*(-?\d|null)")
_Rows = list[Sequence[Any]]


def read_sheets(text: bytes) -> dict[str, Sheet]:
    """Return each table by its path, the longest first; nothing if the text is not JSON."""
    if not (_START.match(text) or _LIST_START.match(text)):
        return {}
    try:
        tables = sorted(_tables(_document(text.decode()), ""), key=lambda table: -len(table[2]))
    except (ValueError, RecursionError) as error:
        if not _START.match(text):
            return {}
        raise FileError(f"the JSON is damaged ({error})") from None
    if not tables:
        raise FileError("the JSON holds no table: expected records, columns or rows")
    return {
        f"entry {quoted(path)}" if path else "": Sheet.of(
            (list(map(spelt, row)) for row in [names or (), *rows]), first=0
        )
        for path, names, rows in tables
    }


def _document(text: str) -> Any:
    """Return the one value, or the list of those that stand one to a line."""
    first, end = json.JSONDecoder().raw_decode(text := text.strip())
    rest = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    return [first, *rest] if rest else first


def _is_cell(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_cell, value))


def _is_row_label(key: str) -> bool:
    return is_number(key) or is_date(key)


def _tables(node: Any, path: str) -> Iterator[tuple[str, Sequence[Any] | None, _Rows]]:
    """Yield the path, the names and the rows of each table."""
    if isinstance(node, list) and node:
        if _is_column(node):
            yield path, None, [[value] for value in node]
        elif all(isinstance(item, list) for item in node):
            yield path, None, node
        elif len(node) == 1 and (inner := list(_tables(node[0], path))):
            yield from inner
        elif all(isinstance(item, dict) for item in node):
            yield path, *_from_records(node)
        else:
            for position, item in enumerate(node):
                yield from _tables(item, f"{path}[{position}]")
    elif isinstance(node, dict) and node:
        if table := _from_mapping(node):
            yield path, *table
        else:
            for key, item in node.items():
                yield from _tables(item, f"{path}.{key}".removeprefix("."))


def _from_records(records: Sequence[dict[str, Any]]) -> tuple[list[str], _Rows]:
    flat = list(map(_flattened, records))
    names = list(dict.fromkeys(name for record in flat for name in record))
    return names, [list(map(record.get, names)) for record in flat]


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{inner}": item for inner, item in _flattened(value).items()}
        elif _is_cell(value):
            flat[name] = value
    return flat


def _from_mapping(node: dict[str, Any]) -> tuple[Sequence[Any], _Rows] | None:
    """Return the table that an object is itself, if it is one."""
    values = list(node.values())
    names = node.get("columns") or node.get("column_names")
    rows = node.get("data")
    if names and _is_column(names) and isinstance(rows, list) and all(map(_is_column, rows)):
        if _is_column(index := node.get("index", [])):
            return ["", *names], [[key, *row] for key, row in zip(index, rows, strict=True)]
        return names, rows
    if all(isinstance(value, dict) and value for value in values):
        by_column = all(_is_row_label(next(iter(value))) for value in values)
        if by_column and (len(values[0]) >= len(node) or not _is_row_label(next(iter(node)))):
            keys = dict.fromkeys(key for value in values for key in value)
            return ["", *node], [[key, *(value.get(key) for value in values)] for key in keys]
        if all(map(_is_row_label, node)):
            names, rows = _from_records(values)
            return ["", *names], [[key, *row] for key, row in zip(node, rows, strict=True)]
    if all(map(_is_cell, values)) and all(map(_is_row_label, node)):
        return ["", "value"], list(node.items())
    columns = _columns(node)
    if longest := max(map(len, columns.values()), default=0):
        kept = {name: column for name, column in columns.items() if len(column) == longest}
        # Short lists beside a table of another shape only describe it.
        others = (item for item in values if isinstance(item, list) and not _is_column(item))
        if all(len(item) < longest for item in others):
            return list(kept), list(zip_longest(*kept.values()))
    return None


def _columns(node: dict[str, Any]) -> dict[str, list[Any]]:
    """Return an object's lists of cells, with any as long that lie deeper, as prices may."""
    own = {name: value for name, value in node.items() if _is_column(value)}
    length = max(map(len, own.values()), default=None)
    pending = [value for value in node.values() if not _is_column(value)]
    while length and pending:
        item = pending.pop(0)
        if isinstance(item, list) and len(item) == 1:
            pending += item
        for name, value in item.items() if isinstance(item, dict) else ():
            if _is_column(value) and len(value) == length:
                own.setdefault(name, value)
            else:
                pending.append(value)
    return own
