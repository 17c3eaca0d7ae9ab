"""What laws and results have in common: they are values, defined by their state."""

import copyreg
from typing import Any, Self

import numpy as np

from alphastable._base.value import encoding, formats

# Every kind of value, by the name under which it is saved.
KINDS: dict[str, type["Value"]] = {}


class Value:
    """An immutable object that is compared, hashed, pickled and saved through `_state`."""

    __slots__ = ()

    def __init_subclass__(cls, saved: bool = True) -> None:
        super().__init_subclass__()
        if saved:
            KINDS.setdefault(cls.__name__, cls)

    def _state(self) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        raise NotImplementedError

    def _labelling(self) -> dict[str, Any]:
        """The arguments that label the state, as they are saved. Equality ignores them."""
        return {}

    def _fields(self) -> dict[str, Any]:
        """The state by the names under which it is saved, none of which is private."""
        state = {name.lstrip("_"): value for name, value in self._state().items()}
        return state | self._labelling()

    @classmethod
    def _arguments(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """The inverse of `_fields`."""
        return fields

    def _document(self) -> dict[str, Any]:
        """What is saved as JSON."""
        return self._fields()

    @classmethod
    def _from_document(cls, document: dict[str, Any]) -> Self:
        """The inverse of `_document`, for text that may be damaged."""
        value = cls(**cls._arguments(document))
        if missing := value._document().keys() - document.keys():
            raise KeyError(min(missing))
        return value

    def to_json(self) -> str:
        """Strict JSON, from which `from_json` restores this object exactly.

        Numbers that JSON lacks are written as the strings "NaN", "Infinity" and "-Infinity".
        """
        return encoding.to_json(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Only the class is named, so that nothing private is ever needed to load a pickle.
        return copyreg.__newobj__, (type(self),), (formats.current(), self._fields())  # type: ignore[attr-defined]

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, fields = state
        formats.require_known(version)
        kind = type(self)
        kind.__init__(self, **kind._arguments(formats.upgraded(kind.__name__, fields, version)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return bool(hashable(self._state()) == hashable(other._state()))

    def __hash__(self) -> int:
        return hash(hashable(self._state()))

    def __repr__(self) -> str:
        state = self._state()
        if hasattr(self, "names") and (names := self._labelling().get("names")):
            state["names"] = names
        arguments = ", ".join(f"{name}={value!r}" for name, value in state.items())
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
