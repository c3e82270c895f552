"""Snakemake goes by dates, so a result that is dated ahead would outlast any change."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

# Snakemake holds dates as floating-point seconds, which tell apart no less than this.
_STEP_NS = 2_000


def bring_dates_back(paths: Iterable[str], clock: Path) -> None:
    """Date the files that lie in the future just before now, keeping their order.

    `clock` is a scratch file on their file system, whose time may differ from this machine's.
    """
    clock.touch()
    now = clock.stat().st_mtime_ns
    ahead = {path: date for path, date in _dates(paths).items() if date > now}
    latest_first = sorted(set(ahead.values()), reverse=True)
    mended = {date: now - _STEP_NS * rank for rank, date in enumerate(latest_first, 1)}
    for path, date in ahead.items():
        os.utime(path, ns=(now, mended[date]))


def latest_date(paths: Iterable[str]) -> float:
    return max(_dates(paths).values(), default=0) / 1e9


def _dates(paths: Iterable[str]) -> dict[str, int]:
    dates = {}
    for path in paths:
        with suppress(FileNotFoundError, NotADirectoryError):
            dates[path] = os.stat(path).st_mtime_ns  # noqa: PTH116 (a Path costs more than this)
    return dates
