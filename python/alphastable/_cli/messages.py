"""What goes to standard error."""

import os
import sys
from collections.abc import Sequence
from typing import Literal, TextIO

from alphastable._base.labels import printable

BAD_INPUT = 2
# More lines of one kind than this would push the results off the screen.
_MAX_LINES = 20

Level = Literal["error", "warning", "note"]


def say(level: Level, message: object) -> None:
    """Print one line. If nobody reads it, the work still goes on."""
    line = printable(" ".join(str(message).splitlines()))
    try:
        print(f"alphastable: {level}: {line}", file=sys.stderr)
    except BrokenPipeError:
        discard(sys.stderr)


def say_each(level: Level, source: str, messages: Sequence[str]) -> None:
    """Print the first messages about a file, and count the rest."""
    for message in messages[:_MAX_LINES]:
        say(level, f"{source}: {message}")
    if len(messages) > _MAX_LINES:
        say(level, f"{source}: and {len(messages) - _MAX_LINES} more {level}s")


def discard(stream: TextIO) -> None:
    """Keep the interpreter's last flush of a broken stream from failing again, with a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
