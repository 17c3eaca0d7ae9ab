"""Taking turns at calls into pandas and scikit-learn.

Both swap the global warning filters for a moment in everyday calls. Two threads that overlap there
put back each other's filters, and the change stays.
"""

import functools
import os
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")
_lock = threading.RLock()


def in_turn(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """The function, for one thread at a time. It must not fit, as that could run in parallel."""

    @functools.wraps(function)
    def alone(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _lock:
            return function(*args, **kwargs)

    return alone


def _renew() -> None:
    """A forked child lacks the thread that may have held the lock."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew)
