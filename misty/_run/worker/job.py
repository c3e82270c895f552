"""Run one step as a job: turn arguments into a call, and a fault into the right outcome.

A fault in a sample's own data is that sample's verdict. It is stored in place of the outputs, so
that the other samples and the cohort go on. Any other fault fails the job, and is tried again.
"""

import inspect
import json
import sys
import time
import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from misty._base.errors import InputError
from misty._numerics.threads import limit_threads
from misty._run.console import describe
from misty._run.reruns.fingerprint import module_of
from misty._store.parquet import About, read_about, write_parquet, write_result

#: For each step that can fail a sample: the input that carries its record, and the outputs.
SAMPLE_STEPS = {
    "ingest": (None, ["events"]),
    "transform": ("events", ["transformed"]),
    "project": ("transformed", ["projected"]),
    "histogram": ("projected", ["histogram"]),
    "cluster": ("histogram", ["labels", "summary", "clusters"]),
}
# The same data would raise these again.
_LASTING = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)


def step_function(step: str) -> Callable[..., None]:
    return getattr(import_module(f"misty._steps.{module_of(step)}"), step)


def run_job(step: str, words: list[str]) -> int:
    """Run a step on `settings=STAMP`, `threads=N` and `name=PATH` words. Return the exit status."""
    started = time.perf_counter()
    given = dict(word.partition("=")[::2] for word in words)
    try:
        with limit_threads(int(given.pop("threads", 1))):
            arguments = _arguments(step, given)
            if step in SAMPLE_STEPS:
                _run_sample_step(step, arguments)
            else:
                step_function(step)(**arguments)
    except InputError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(describe(error))
    except MemoryError:
        return _fail("out of memory. Run fewer jobs at once, or give each more memory.")
    print(f"{step} took {time.perf_counter() - started:.2f} s", file=sys.stderr)
    return 0


def _arguments(step: str, given: dict[str, str]) -> dict[str, Any]:
    stamp = given.pop("settings", None)
    arguments = (json.loads(Path(stamp).read_bytes())["settings"] if stamp else {}) | given
    parameters = inspect.signature(step_function(step)).parameters
    paths = [name for name, each in parameters.items() if each.kind != each.KEYWORD_ONLY]
    if stamp is None or not set(paths) <= set(arguments) <= set(parameters):
        usage = " ".join(f"{name}=PATH" for name in ["settings", *paths])
        raise InputError(f"{step}: wrong arguments. Give {usage} [threads=N].")
    return arguments | {name: Path(arguments[name]) for name in paths}


def _run_sample_step(step: str, arguments: dict[str, Any]) -> None:
    carrier, outputs = SAMPLE_STEPS[step]
    about = read_about(arguments[carrier]) if carrier else _first_record(arguments)
    reason = about.get("failed") or _attempt(step, arguments, about["file"])
    if reason:
        print(f"failed: {reason}", file=sys.stderr)
        verdict = {key: about[key] for key in ("sample", "file", "warnings")} | {"failed": reason}
        for path in (arguments[name] for name in outputs):
            if path.suffix == ".tsv":
                write_result(path, pd.DataFrame(columns=["cluster", "events", "percent"]), verdict)
            else:
                write_parquet(path, {}, verdict)


def _attempt(step: str, arguments: dict[str, Any], file: str) -> str | None:
    """Run the step, and return why the sample fails, if it does."""
    try:
        step_function(step)(**arguments)
    except InputError as error:
        return str(error)
    except _LASTING as error:
        traceback.print_exc()
        return (
            f"{file}: Misty's {step} step broke on this file ({error!r}). "
            f"Please report it, with the sample's logs/{step}.log."
        )
    return None


def _first_record(arguments: dict[str, Any]) -> About:
    return {"sample": arguments["sample"], "file": arguments["source"].name, "warnings": []}


def _fail(message: str) -> int:
    print(f"error: {message}", file=sys.stderr)
    return 1
