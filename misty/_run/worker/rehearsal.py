"""Warm a process up: run the per-sample steps once, so that jobs forked from it start ready."""

from functools import cache
from pathlib import Path

import numpy as np
from numba.core import event

from misty._cohort.counting.model import CountingModel, likeliest
from misty._io.study.sheet import read_samples
from misty._numerics.threads import limit_threads
from misty._run.console import say
from misty._run.in_process import run_steps
from misty._simulate.blood import write_cohort
from misty._steps.registry import SAMPLE_CHAIN, STEPS

# Enough to reach the kernels of every quality check.
_EVENTS = 4_000


def prepare(step: str, scratch: Path) -> None:
    STEPS[step].function()
    if step in SAMPLE_CHAIN:
        _rehearse(scratch)
    elif step in ("count", "draw_parents"):
        _load_counting_kernel()


@cache
def _load_counting_kernel() -> None:
    one = np.ones(1)
    with limit_threads(1):
        likeliest(CountingModel(one, one, one, one[None], one[None, None]), one[None])


@cache
def _rehearse(scratch: Path) -> None:
    write_cohort(scratch, per_group=1, events=_EVENTS)
    sheet = scratch / "samples.csv"
    config = {"samples": str(sheet), "outdir": str(scratch / "results")}
    with limit_threads(1), event.install_listener("numba:compile", _CompileNotice()):
        run_steps(config, SAMPLE_CHAIN, read_samples(sheet)[:1])


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.told and compiling.data["dispatcher"].py_func.__module__.startswith("misty"):
            self.told = True
            say("Compiling the kernels. This takes a minute or so, once for each install.")

    def on_end(self, compiling: event.Event) -> None:
        pass
