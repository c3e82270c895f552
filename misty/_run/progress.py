"""Show how many samples are done and how long the rest will take, from Snakemake's log events."""

import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from misty._run.console import say
from misty._steps.registry import SAMPLE_CHAIN

_SECONDS_BETWEEN_LINES = 5.0


class Progress(logging.Handler):
    def __init__(self, jobs: Iterable[Any], samples: int) -> None:
        super().__init__()
        self._waiting = {job.jobid: job for job in jobs}
        self._samples = samples
        self._left: dict[str, set[int]] = {}
        for number, job in self._waiting.items():
            if job.name in SAMPLE_CHAIN:
                self._left.setdefault(job.wildcards.sample, set()).add(number)
        self._jobs_left = sum(map(len, self._left.values()))
        self._first: tuple[float, int] | None = None
        self._shown = time.monotonic()
        say(f"{samples - len(self._left)} of {samples} samples done")

    def unfinished_logs(self) -> list[Path]:
        return [Path(log) for job in self._waiting.values() for log in job.log]

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) != "job_finished":
            return
        job = self._waiting.pop(vars(record)["job_id"], None)
        if job is None or job.name not in SAMPLE_CHAIN:
            return
        self._jobs_left -= 1
        # The pace counts from the first job's end, which leaves out start-up and compiling.
        self._first = self._first or (time.monotonic(), self._jobs_left)
        self._left[job.wildcards.sample].remove(job.jobid)
        if not self._left[job.wildcards.sample]:
            del self._left[job.wildcards.sample]
            self._show(*self._first)

    def _show(self, since: float, jobs_then: int) -> None:
        now = time.monotonic()
        done = f"{self._samples - len(self._left)} of {self._samples} samples done"
        if not self._left:
            say(f"{done}; finishing the cohort")
        elif (
            now - max(self._shown, since) >= _SECONDS_BETWEEN_LINES and jobs_then > self._jobs_left
        ):
            self._shown = now
            pace = (now - since) / (jobs_then - self._jobs_left)
            say(f"{done}, about {duration(pace * self._jobs_left)} left")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
