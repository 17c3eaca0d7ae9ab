"""Writing laws and results as JSON.

A document is an object with a "format" number, a "type" that names a class, and that class's
fields. Laws within it are objects with a "type" too, and arrays are nested lists.
"""

import math
from typing import Any

import numpy as np

from alphastable._base.value import formats

NON_FINITE = ("NaN", "Infinity", "-Infinity")
# Nested lists cannot tell shape (0, 3) from (0,).
EMPTY_ARRAY = "empty"
# Numbers that are written in one call, which takes some milliseconds.
_BLOCK = 1 << 15


def to_json(value: Any) -> str:
    import json

    # `json.dumps` stays in C, where Ctrl-C would wait for the whole of a large sample.
    def text(item: Any) -> str:
        if not (isinstance(item, np.ndarray) and item.size > _BLOCK and len(item) > 1):
            return json.dumps(_encode(item), allow_nan=False) if _is_small(item) else slowly(item)
        step = max(1, _BLOCK * len(item) // item.size)
        return f"[{', '.join(text(item[i : i + step])[1:-1] for i in range(0, len(item), step))}]"

    def slowly(item: Any) -> str:
        return "".join(json.JSONEncoder(allow_nan=False).iterencode(_encode(item)))

    document = {"format": formats.current(), "type": type(value).__name__, **value._document()}
    return "{" + ", ".join(f'"{name}": {text(item)}' for name, item in document.items()) + "}"


def _is_small(item: Any) -> bool:
    return item.size <= _BLOCK if isinstance(item, np.ndarray) else isinstance(item, str | float)


def _encode(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, np.ndarray):
        if value.size == 0 and value.ndim > 1:
            return {"type": EMPTY_ARRAY, "shape": value.shape}
        return value.tolist() if np.isfinite(value).all() else _encode(value.tolist())
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    if isinstance(value, dict):
        return {name: _encode(item) for name, item in value.items()}
    if hasattr(value, "_document"):
        return {"type": type(value).__name__, **_encode(value._document())}
    return value
