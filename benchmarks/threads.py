"""How each step of one large sample gains from threads, and what would hold it back on 32 cores.

    python -m benchmarks.threads [EVENTS]

The serial share is the time outside the tasks that `misty/_numerics/threads.py` hands out. The
figure for 32 cores is a bound worked out from those tasks' own times, dealt to 32 threads in their
order. It leaves out that threads share the memory's bandwidth and the interpreter's lock.
"""

import heapq
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from misty._run.worker.client import STEP_ENVIRONMENT

os.environ.update(STEP_ENVIRONMENT)  # As in a job, and before NumPy reads it.

from benchmarks.commands import write_cohort
from benchmarks.measure import best_seconds, print_table
from misty._numerics import threads
from misty._run import in_process
from misty._run.worker.job import perform
from misty._steps.registry import SAMPLE_CHAIN

_EVENTS, _CHANNELS, _CORES = 4_000_000, 20, 32
_STEPS = [*SAMPLE_CHAIN, "count"]


class _Stopwatch:
    """Stands in for a pool of threads: it does the tasks in turn, and times each."""

    def __init__(self) -> None:
        self.in_tasks = self.on_all_cores = 0.0

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        results, busy = [], [0.0] * _CORES
        with threads.limit_threads(1):
            for item in items:
                start = time.perf_counter()
                results.append(work(item))
                heapq.heapreplace(busy, busy[0] + time.perf_counter() - start)
        self.in_tasks += sum(busy)
        self.on_all_cores += max(busy)
        return results


def _jobs(work: Path, events: int) -> dict[str, Callable[[], None]]:
    """Run a study of one sample, and return for each step a call that does it again."""
    data = write_cohort(work / "data", 1, events, _CHANNELS)
    config = {"samples": str(data), "outdir": str(work / "out")}
    with patch.object(in_process, "perform", wraps=perform) as performed:
        in_process.run_steps(config, [*_STEPS, "atlas"])
    return {call.args[0].name: partial(perform, *call.args) for call in performed.call_args_list}


def _seconds(job: Callable[[], None], count: int) -> float:
    with threads.limit_threads(count):
        return best_seconds(job, repeats=2)


def _serial_and_least_seconds(job: Callable[[], None]) -> tuple[float, float, float]:
    """Return a job's seconds: in all, outside its tasks, and at the least on many cores."""
    watch = _Stopwatch()
    with patch.object(threads, "_pool", lambda _: watch), threads.limit_threads(_CORES):
        seconds = best_seconds(job, repeats=1)
    serial = seconds - watch.in_tasks
    return seconds, serial, serial + watch.on_all_cores


def main(events: int = _EVENTS) -> None:
    cores = threads.thread_count()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    with tempfile.TemporaryDirectory() as name:
        jobs = _jobs(Path(name), events)
        times = {
            step: [
                *(_seconds(jobs[step], n) for n in counts),
                *_serial_and_least_seconds(jobs[step]),
            ]
            for step in _STEPS
        }
    times["all"] = [sum(column) for column in zip(*times.values(), strict=True)]
    rows = [
        {"Step": step, "Seconds on 1 thread": walls[0]}
        | {f"Gain on {n}": walls[0] / wall for n, wall in zip(counts[1:], walls[1:], strict=True)}
        | {
            "Serial share": serial / whole,
            f"Most gain on {_CORES}": whole / least,
            f"Share of the time on {_CORES}": least / times["all"][-1],
        }
        for step, (*walls, whole, serial, least) in times.items()
    ]
    print_table(f"One sample of {events:,} events × {_CHANNELS} channels", rows)
    slowest = sorted(_STEPS, key=lambda step: -times[step][-1])[:3]
    print(f"\nOn {_CORES} cores, most of the time would go to: {', '.join(slowest)}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
