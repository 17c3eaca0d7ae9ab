"""Restoring laws and results from JSON, which may be old or damaged."""

import reprlib
from typing import Any

import numpy as np

from alphastable._base.value import KINDS, Value, formats
from alphastable._base.value.encoding import EMPTY_ARRAY, NON_FINITE

# In these fields a string such as "NaN" is only a string.
_TEXT_FIELDS = ("name", "names", "columns", "labels", "rows", "error", "_names")


def from_json(text: str | bytes) -> Any:
    """Restore a law or a result from the text that its `to_json` gave.

    Raises ValueError if the text is damaged, or was written in a newer format.

    Examples:
        >>> law = Stable(1.5, 0.5, scale=2)
        >>> from_json(law.to_json()) == law
        True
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
    formats.require_known(version)
    try:
        return _restore(document, version)
    except KeyError as error:
        raise ValueError(f"the saved text is damaged: it lacks the field {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"the saved text is damaged: {error}") from None


def _interruptible_float(text: str) -> float:
    """The parser is in C, and sees Ctrl-C only when it calls a function written in Python."""
    return float(text)


def _decode(value: Any, version: int) -> Any:
    if isinstance(value, str):
        return float(value) if value in NON_FINITE else value
    if isinstance(value, list):
        return [item if type(item) is float else _decode(item, version) for item in value]
    if not isinstance(value, dict):
        return value
    if value.get("type") == EMPTY_ARRAY:
        return np.empty(0).reshape(value["shape"])
    return _restore(value, version) if "type" in value else _decode_fields(value, version)


def _decode_fields(fields: dict[str, Any], version: int) -> dict[str, Any]:
    return {
        name: item if name in _TEXT_FIELDS else _decode(item, version)
        for name, item in fields.items()
    }


def _restore(document: dict[str, Any], version: int) -> Value:
    kind = document.pop("type")
    if kind not in KINDS:
        raise ValueError(f"{reprlib.repr(kind)} is not a type of law or result")
    fields = formats.upgraded(kind, _decode_fields(document, version), version)
    return KINDS[kind]._from_document(fields)
