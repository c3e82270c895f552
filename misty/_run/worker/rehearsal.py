"""Warm a process up: run the per-sample steps once, so that jobs forked from it start ready."""

import inspect
from functools import cache
from pathlib import Path

from numba.core import event

from misty._io.study.sheet import read_samples
from misty._numerics.threads import limit_threads
from misty._run.config.gather import checked
from misty._run.console import say
from misty._run.reruns.settings import stamps_by_name
from misty._run.shipped import SAMPLE_CHAIN
from misty._run.worker.job import step_function
from misty._simulate.blood import write_cohort

# Enough to reach the kernels of every quality check.
_EVENTS = 4_000


def prepare(step: str, scratch: Path) -> None:
    step_function(step)
    if step in SAMPLE_CHAIN:
        _rehearse(scratch)


@cache
def _rehearse(scratch: Path) -> None:
    write_cohort(scratch, per_group=1, events=_EVENTS)
    sheet = scratch / "samples.csv"
    stamps = stamps_by_name(checked({"samples": str(sheet)}, []), read_samples(sheet)[:1])
    settings = {stamp.step: stamp.settings for stamp in stamps.values()}
    with limit_threads(1), event.install_listener("numba:compile", _CompileNotice()):
        for step in SAMPLE_CHAIN:
            function = step_function(step)
            arguments = dict(settings[step])
            for name, parameter in inspect.signature(function).parameters.items():
                if parameter.kind != parameter.KEYWORD_ONLY:
                    arguments[name] = Path(arguments.get(name, scratch / f"{name}.out"))
            function(**arguments)


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, compiling: event.Event) -> None:
        if not self.told and compiling.data["dispatcher"].py_func.__module__.startswith("misty"):
            self.told = True
            say("Compiling the kernels. This takes a minute or so, once for each install.")

    def on_end(self, compiling: event.Event) -> None:
        pass
