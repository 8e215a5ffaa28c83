"""Turn any exception into one message and an exit status that cannot be mistaken for the answer "no"."""

import errno
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import typer

from quotamatch.cli.output import say
from quotamatch.errors import QuotamatchError
from quotamatch.hints import spelled

# The statuses that sysexits.h and the shells use. Python would exit with 1, which here is the answer "no".
_FAULT, _INTERRUPTED, _BROKEN_PIPE = 70, 130, 141


@contextmanager
def ending_cleanly(exit_with: Callable[[int], BaseException]) -> Iterator[None]:
    try:
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except typer.Exit:
        raise
    except QuotamatchError as error:
        say(f"Error: {spelled(str(error))}")
        raise exit_with(error.exit_status) from None
    except KeyboardInterrupt:
        say("Interrupted.")
        raise exit_with(_INTERRUPTED) from None
    except MemoryError:
        say("Error: There is not enough memory for this market.")
        raise exit_with(2) from None
    except OSError as error:
        if _is_closed_pipe(error, _abandon_output()):
            raise exit_with(_BROKEN_PIPE) from None
        say(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}.")
        raise exit_with(2) from None
    except Exception:
        say(f"{traceback.format_exc()}\nThis is a fault in quotamatch, not in your input. Please report it.")
        raise exit_with(_FAULT) from None


def _is_closed_pipe(error: OSError, is_output_broken: bool) -> bool:
    """On Windows, a write to a pipe that nobody reads fails as an invalid argument."""
    if error.errno == errno.EINVAL and error.filename is None:
        return is_output_broken or (sys.platform == "win32" and not sys.stdout.isatty())
    return isinstance(error, BrokenPipeError)


def _abandon_output() -> bool:
    """Whether standard output is broken. It then goes to the null device, or the flush at exit would fail again."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False
