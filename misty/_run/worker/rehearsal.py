"""Warm a process up: run the per-sample steps once, so that jobs forked from it start ready."""

from functools import cache
from pathlib import Path

import numpy as np

from misty._cohort.counting.model import CountingModel, likeliest
from misty._io.study.sheet import read_samples
from misty._numerics.threads import limit_threads
from misty._report.page import compile_cohort_templates
from misty._run.in_process import run_steps
from misty._run.worker.compiling import NotCompiled, compile_kernels, only_cached
from misty._run.worker.runner import LIFELINE
from misty._simulate.blood import write_cohort
from misty._steps.registry import SAMPLE_CHAIN, STEPS

# Enough to reach the kernels of every quality check.
_EVENTS = 4_000
# Enough that a model takes its route for many markers, which has further kernels.
_MARKERS = 40


def prepare(step: str, scratch: Path) -> None:
    STEPS[step].function()
    if step in SAMPLE_CHAIN:
        _load_sample_kernels(scratch)
    elif step in ("count", "draw_parents"):
        _load_counting_kernel()
    elif step == "cohort_report":
        compile_cohort_templates()


@cache
def _load_counting_kernel() -> None:
    one, markers = np.ones(1), np.ones(_MARKERS)
    model = CountingModel(markers, one, one, markers[None], np.diag(markers)[None])
    with limit_threads(1):
        likeliest(model, markers[None])


@cache
def _load_sample_kernels(scratch: Path) -> None:
    try:
        with only_cached():
            rehearse(scratch)
    except NotCompiled:
        compile_kernels(LIFELINE)
        rehearse(scratch)


def rehearse(scratch: Path) -> None:
    write_cohort(scratch, per_group=1, events=_EVENTS)
    sheet = scratch / "samples.csv"
    config = {"samples": str(sheet), "outdir": str(scratch / "results")}
    with limit_threads(1):
        run_steps(config, SAMPLE_CHAIN, read_samples(sheet)[:1])
