"""What goes to standard error."""

import sys
from typing import Literal

BAD_INPUT = 2


def say(level: Literal["error", "warning", "note"], message: object) -> None:
    """Print one line."""
    print(f"alphastable: {level}: {' '.join(str(message).splitlines())}", file=sys.stderr)
