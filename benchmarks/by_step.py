"""Where the steps of `end_to_end` spend their CPU time, on one thread and without Snakemake."""

import os
import signal
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from benchmarks.measure import print_table
from misty._run.worker.client import STEP_ENVIRONMENT

_KINDS = ("reading", "computing", "writing", "drawing")
_SECONDS_BETWEEN_LOOKS = 0.001


def main() -> None:
    os.environ.update(STEP_ENVIRONMENT)  # Before NumPy starts its threads.
    from benchmarks.commands import write_cohort
    from benchmarks.end_to_end import CHANNELS, EVENTS, SAMPLES
    from misty._numerics.threads import limit_threads
    from misty._run.in_process import run_steps

    with tempfile.TemporaryDirectory() as name, limit_threads(1):
        warm = write_cohort(Path(name, "warm"), 2, 10_000, CHANNELS)
        run_steps({"samples": str(warm), "outdir": f"{name}/warm-out"})
        data = write_cohort(Path(name, "data"), SAMPLES, EVENTS, CHANNELS)
        seconds = _watch()
        run_steps({"samples": str(data), "outdir": f"{name}/out"})
        signal.setitimer(signal.ITIMER_PROF, 0)
    steps = dict.fromkeys(step for step, _ in seconds if step)
    rows = [{"step": step} | {kind: seconds[step, kind] for kind in _KINDS} for step in steps]
    rows.append({"step": "all"} | {k: sum(seconds[step, k] for step in steps) for k in _KINDS})
    shown = [{k: v if k == "step" else f"{v:.1f}" for k, v in row.items()} for row in rows]
    print_table(f"CPU-seconds for {SAMPLES} files of {EVENTS:,} events × {CHANNELS}", shown)


def _watch() -> dict[tuple[str, str], float]:
    """Book the CPU time from now on by step and kind of work, going by the stack."""
    seconds: dict[tuple[str, str], float] = defaultdict(float)
    last = time.process_time()

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal last
        frames = list(_outwards(frame))
        steps = (f.f_locals["step"].name for f in frames if f.f_code.co_name == "_run_step")
        kind = next(filter(None, map(_kind, frames)), "computing")
        now = time.process_time()
        seconds[next(steps, ""), kind] += now - last
        last = now

    signal.signal(signal.SIGPROF, look)
    signal.setitimer(signal.ITIMER_PROF, _SECONDS_BETWEEN_LOOKS, _SECONDS_BETWEEN_LOOKS)
    return seconds


def _outwards(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _kind(frame: FrameType) -> str | None:
    file, function = frame.f_code.co_filename, frame.f_code.co_qualname
    if "misty/_report/" in file:
        return "drawing"
    if "misty/_store/" not in file and "misty/_io/" not in file:
        return None
    writes = any(word in function for word in ("writ", "atomic", "tsv", "_cell", "as_text"))
    return "writing" if writes else "reading"


if __name__ == "__main__":
    main()
