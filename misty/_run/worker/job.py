"""Run one step as a job: turn arguments into a call, and a fault into the right outcome.

A fault in a sample's own data is that sample's verdict. It is stored in place of the outputs, so
that the other samples and the cohort go on. Any other fault fails the job, and is tried again.

A fault of Misty's own on one sample lets the others go on too, but the next run tries again.
"""

import json
import sys
import time
import traceback
from pathlib import Path
from typing import Any

import pandas as pd

from misty._base.errors import InputError
from misty._io.atomic import write_text
from misty._numerics.threads import limit_threads
from misty._records.record import Frozen, extended, from_plain
from misty._records.sample import Failure, SampleRecord
from misty._records.source import IngestSettings
from misty._run.console import describe
from misty._steps.registry import STEPS, WRITERS, Step
from misty._store.parquet import keeping_files_open, read_sample, write_parquet, write_result
from misty._store.paths import BROKE, outdir_of
from misty._store.published import DRAFTS, publishing

# The same data would raise these again, until Misty or a library is mended.
_BUGS = (ArithmeticError, AssertionError, LookupError, TypeError, ValueError)


def run_job(name: str, words: list[str]) -> int:
    """Run a step on `settings=STAMP`, `threads=N` and `name=PATH` words. Return the exit status."""
    started, step = time.perf_counter(), STEPS[name]
    given = dict(word.partition("=")[::2] for word in words)
    try:
        with limit_threads(int(given.pop("threads", 1))):
            perform(step, *_arguments(step, given))
    except InputError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(describe(error))
    except MemoryError:
        return _fail("out of memory. Run fewer jobs at once, or give each more memory.")
    print(f"{name} took {time.perf_counter() - started:.2f} s", file=sys.stderr)
    return 0


@keeping_files_open()
def perform(step: Step, files: dict[str, Path], settings: Frozen | None) -> None:
    """Call a step. If it refuses a sample, or an earlier step did, store why."""
    arguments: dict[str, Any] = files if settings is None else {**files, "settings": settings}
    if not step.fails_sample:
        with publishing([files[name] for name in step.writes if files[name].name == DRAFTS]):
            step.function()(**arguments)
        return
    if isinstance(settings, IngestSettings):
        record = SampleRecord(sample=settings.sample, file=settings.source.name, warnings=[])
    else:
        record = read_sample(files[step.reads[-1]], SampleRecord)
    if not isinstance(record, Failure):
        reason = _attempt(step, arguments, record.file)
        if reason is None:
            return
        record = extended(record, Failure, failed=reason)
    print(f"failed: {record.failed}", file=sys.stderr)
    for name in step.writes:
        if name == "clusters":
            write_result(
                files[name], pd.DataFrame(columns=["cluster", "events", "percent"]), record
            )
        else:
            write_parquet(files[name], {}, record)


def _attempt(step: Step, arguments: dict[str, Any], file: str) -> str | None:
    """Run the step, and return why the sample fails, if it does."""
    try:
        step.function()(**arguments)
    except InputError as error:
        return str(error)
    except _BUGS as error:
        traceback.print_exc()
        write_text(arguments[step.writes[0]].with_name(BROKE), step.name)
        return (
            f"{file}: Misty's {step.name} step broke on this file ({error!r}). The next run tries "
            f"again. Please report it, with the sample's logs/{step.name}.log."
        )
    return None


def _arguments(step: Step, given: dict[str, str]) -> tuple[dict[str, Path], Frozen | None]:
    names = ["settings", *(name for name in step.reads if name != "outdir"), *step.writes]
    # What only some configs ask for may be absent.
    optional = [name for name in step.reads if name in WRITERS and WRITERS[name].when]
    files = {name: Path(path) for name, path in given.items() if path}
    if not set(names) - set(optional) <= set(files) <= {*names, *step.reads}:
        usage = " ".join(f"[{name}=PATH]" if name in optional else f"{name}=PATH" for name in names)
        raise InputError(f"{step.name}: wrong arguments. Give {usage} [threads=N].")
    if "outdir" in step.reads:  # A storage plugin has the job work on local copies.
        files.setdefault("outdir", outdir_of(files[step.writes[0]], step.writes[0]))
    stored = json.loads(files.pop("settings").read_bytes())["settings"]
    return files, from_plain(stored, step.settings) if step.settings else None


def _fail(message: str) -> int:
    print(f"error: {message}", file=sys.stderr)
    return 1
