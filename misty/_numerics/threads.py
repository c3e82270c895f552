"""Spread kernels over threads, with results that do not depend on how many there are."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

import numba

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """Return the threads in force: the limit, or else numba's count of usable cores."""
    return _limit.get() or numba.config.NUMBA_NUM_THREADS


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Use at most this many threads inside the block. None changes nothing."""
    token = _limit.set(threads or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def map_tasks(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Call `work` on each item, and return the results in order. Nested calls run serially."""
    items = list(items)
    if thread_count() == 1 or len(items) < 2:
        return [work(item) for item in items]
    return list(_pool(thread_count()).map(work, items))


def map_blocks(work: Callable[[int, int], _Result], n: int, block: int = 65_536) -> list[_Result]:
    """Call `work(start, stop)` on fixed blocks of `range(n)`, so that sums keep their order."""
    if 0 < n <= block:
        return [work(0, n)]
    return map_tasks(lambda start: work(start, min(start + block, n)), range(0, n, block))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, initializer=_limit.set, initargs=(1,))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
