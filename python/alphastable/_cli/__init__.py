"""The `alphastable` command."""

import io
import sys
import warnings
from collections.abc import Sequence

from alphastable._cli import backtest, checking, demo, fitting, sampling
from alphastable._cli.arguments import parse
from alphastable._cli.messages import BAD_INPUT, discard, say

_COMMANDS = {
    "backtest": backtest.run,
    "check": checking.run,
    "demo": demo.run,
    "fit": fitting.run,
    "sample": sampling.run,
}
# As a shell reports a death by SIGINT and by SIGPIPE.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    if sys.stdout is None:
        say("error", "standard output is closed")
        return BAD_INPUT
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may be outside the terminal's character set.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            status = _COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        discard(sys.stdout)
        return _BROKEN_PIPE
    except OSError as error:
        say("error", f"{error.filename or 'standard output'}: {error.strerror or error}")
        if error.filename is None:
            discard(sys.stdout)
    except MemoryError:
        say("error", "there is not enough memory")
    except (ValueError, ImportError) as error:
        say("error", error)
    else:
        return status
    return BAD_INPUT
