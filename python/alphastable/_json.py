"""Saving laws and results as JSON.

A document is an object with a "format" number, a "type" that names a class, and that class's
fields. Laws within it are objects with a "type" too, and arrays are nested lists.
"""

from __future__ import annotations

import math
import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from alphastable._value import Value

FORMAT = 1
KINDS: dict[str, type[Value]] = {}

_NON_FINITE = ("NaN", "Infinity", "-Infinity")
# In these fields a string such as "NaN" is only a string.
_TEXT_FIELDS = ("name", "columns", "error")
# Nested lists cannot tell shape (0, 3) from (0,).
_EMPTY_ARRAY = "empty"


def to_json(value: Value) -> str:
    import json

    # `json.dumps` stays in C, where Ctrl-C would wait for the whole of a large sample.
    encoder = json.JSONEncoder(allow_nan=False)
    return "".join(encoder.iterencode({"format": FORMAT, **_encode(value)}))


def from_json(text: str | bytes) -> Any:
    """Restore a law or a result from the text that its `to_json` gave.

    Raises ValueError if the text is damaged, or was written in a newer format.
    """
    import json

    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"text must be a string of JSON, got {reprlib.repr(text)}")
    try:
        document = json.loads(text, parse_float=_interruptible_float)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"text is not valid JSON: {error}") from None
    version = document.pop("format", None) if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError('text is not a saved law or result: it has no valid "format" number')
    if version > FORMAT:
        raise ValueError(
            f"text was saved in format {version}, which is newer than format {FORMAT}: "
            "upgrade alphastable-rs to read it"
        )
    try:
        return _restore(document)
    except KeyError as error:
        raise ValueError(f"the saved text is damaged: it lacks the field {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"the saved text is damaged: {error}") from None


def _interruptible_float(text: str) -> float:
    """The parser is in C, and sees Ctrl-C only when it calls a function written in Python."""
    return float(text)


def _encode(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, np.ndarray):
        if value.size == 0 and value.ndim > 1:
            return {"type": _EMPTY_ARRAY, "shape": value.shape}
        return value.tolist() if np.isfinite(value).all() else _encode(value.tolist())
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    if isinstance(value, dict):
        return {name: _encode(item) for name, item in value.items()}
    if hasattr(value, "_document"):
        return {"type": type(value).__name__, **_encode(value._document())}
    return value


def _decode(value: Any) -> Any:
    if isinstance(value, str):
        return float(value) if value in _NON_FINITE else value
    if isinstance(value, list):
        return [item if type(item) is float else _decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.get("type") == _EMPTY_ARRAY:
        return np.empty(0).reshape(value["shape"])
    return _restore(value) if "type" in value else _decode_fields(value)


def _decode_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: item if name in _TEXT_FIELDS else _decode(item) for name, item in fields.items()}


def _restore(document: dict[str, Any]) -> Value:
    kind = document.pop("type")
    if kind not in KINDS:
        raise ValueError(f"{reprlib.repr(kind)} is not a type of law or result")
    return KINDS[kind]._from_document(_decode_fields(document))
