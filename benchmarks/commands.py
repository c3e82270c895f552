"""Simulated cohorts on disk, and what a command costs with all of its processes."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from misty._io.fcs.write import write_fcs

BIN = Path(sys.executable).parent
_POPULATIONS = 8
_RANGE = 262_144


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    #: The peak of the summed proportional set sizes, which count a shared page once.
    megabytes: float


def write_cohort(folder: Path, samples: int, events: int, channels: int) -> Path:
    """Write FCS files of eight populations, each dim or bright in every channel."""
    folder.mkdir(parents=True)
    bright = np.random.default_rng(0).random((_POPULATIONS, channels)) < 0.4
    names = [f"FL{number + 1}-A" for number in range(channels)]
    markers = [f"CD{number + 1}" for number in range(channels)]
    for sample in range(samples):
        rng = np.random.default_rng([1, sample])
        shares = rng.dirichlet(np.geomspace(200, 10, _POPULATIONS))
        signal = bright[rng.choice(_POPULATIONS, events, p=shares)]
        values = rng.normal(0, 100, signal.shape) + signal * rng.lognormal(9, 0.4, signal.shape)
        path = folder / f"s{sample:05}.fcs"
        write_fcs(path, values.astype("f4"), names, markers=markers, ranges=[_RANGE] * channels)
    return folder


def misty_run(data: Path, out: Path, *more: str) -> list[str]:
    return [str(BIN / "misty"), "run", str(data), "-o", str(out), *more]


def warm_up(work: Path) -> None:
    """Compile the kernels, so that no measurement includes it."""
    cost(misty_run(write_cohort(work / "warm", 2, 10_000, 12), work / "warm-out"))


def cost(command: Sequence[str], env: Mapping[str, str] | None = None, watch: bool = False) -> Cost:
    """Run a command. Watching its memory takes some CPU, so that is on request."""
    os.sync()  # What was written before must not hold this command up.
    cpu, start, peak = _cpu_of_children(), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(command, env=env, stdout=said, stderr=said)
        while watch and process.poll() is None:
            peak = max(peak, _memory(process.pid))
            time.sleep(0.05)
        if process.wait():
            said.seek(0)
            raise SystemExit(said.read())
    return Cost(time.perf_counter() - start, _cpu_of_children() - cpu, peak / 1e6)


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _memory(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.Error):
                total += process.memory_full_info().pss
    return total
