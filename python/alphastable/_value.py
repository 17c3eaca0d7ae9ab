"""What laws and results have in common: they are values, defined by their state."""

from typing import Any, Self

import numpy as np

from alphastable import _json


class Value:
    """An immutable object that is compared, hashed, pickled and saved through `_state`."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        _json.KINDS.setdefault(cls.__name__, cls)

    def _state(self) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        raise NotImplementedError

    def _document(self) -> dict[str, Any]:
        """What is saved as JSON."""
        return self._state()

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        """The inverse of `_document`, for text that may be damaged."""
        value = cls(**document)
        if missing := value._document().keys() - document.keys():
            raise KeyError(min(missing))
        return value

    def to_json(self) -> str:
        """Strict JSON, from which `from_json` restores this object exactly.

        Numbers that JSON lacks are written as the strings "NaN", "Infinity" and "-Infinity".
        """
        return _json.to_json(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self._state())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return bool(hashable(self._state()) == hashable(other._state()))

    def __hash__(self) -> int:
        return hash(hashable(self._state()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._state().items())
        return f"{type(self).__name__}({arguments})"


def hashable(state: Any) -> Any:
    """A stand-in for `state` that compares by value, with NaN equal to itself."""
    if isinstance(state, dict):
        return tuple((name, hashable(value)) for name, value in state.items())
    if isinstance(state, tuple | list):
        return tuple(map(hashable, state))
    if isinstance(state, np.ndarray):
        # One bit pattern for every NaN, and for both zeros.
        return state.shape, np.where(np.isnan(state), np.nan, state + 0.0).tobytes()
    return "NaN" if isinstance(state, float) and state != state else state


def _rebuild(kind: type[Value], state: dict[str, Any]) -> Value:
    return kind(**state)
