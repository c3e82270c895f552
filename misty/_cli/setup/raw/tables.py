"""Find a table that lies with the event files, such as a barcode key."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from misty._base.errors import InputError
from misty._cli.setup.contribution import Setup

_Table = TypeVar("_Table")
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_MOST_BYTES = 1_000_000


def table_beside(
    setup: Setup, words: str, read: Callable[[Path], _Table]
) -> tuple[Path, _Table] | None:
    """Return the first table with one of the words in its name that `read` takes."""
    folder = setup.source if setup.source.is_dir() else setup.source.parent
    for path in sorted(folder.absolute().iterdir()):
        named = any(word in path.stem.casefold() for word in words.split())
        if named and path.suffix.lower() in _SUFFIXES:
            with suppress(InputError, OSError):
                if path.stat().st_size < _MOST_BYTES:
                    return path, read(path)
    return None
