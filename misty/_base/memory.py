"""Hand freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_freed_memory() -> None:
    """glibc keeps what a process has freed, for later. Other C libraries lack this call."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
