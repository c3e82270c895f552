"""Lines for the person at the terminal, which stay visible when Snakemake's own go to a log."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from misty._base.errors import InputError

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def say(line: str) -> None:
    """Print one line. Control characters in users' names must not steer the terminal."""
    print(_CONTROL.sub(" ", line), file=sys.__stderr__, flush=True)


def describe(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    cause = error.strerror or str(error)
    return f"{place}{cause}. Check the free space and the permissions, then run again."


@contextmanager
def refusals() -> Iterator[None]:
    """Show warnings as plain lines, and end with one on bad input or a fault of the disk."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _warn_once(str(message))
            yield
    except InputError as error:
        say(f"error: {error}")
        raise SystemExit(2) from None
    except BrokenPipeError:
        raise SystemExit(1) from None
    except OSError as error:
        say(f"error: {describe(error)}")
        raise SystemExit(1) from None


@cache
def _warn_once(message: str) -> None:
    say(f"warning: {message}")
