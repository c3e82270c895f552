"""Run steps in this process, without Snakemake: to warm a worker up, and to test and measure."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from misty._io.study.sheet import Sample
from misty._run.config.gather import Config, checked
from misty._run.decisions.decide import decide, decide_for
from misty._run.decisions.looks import Looks
from misty._run.reruns.settings import Request, settings_of
from misty._run.worker.job import perform
from misty._steps.registry import SAMPLE_CHAIN, STEPS, WRITERS, Step
from misty._store.paths import fit_path, panel_folder, path_of

COHORT_STEPS = [step.name for step in STEPS.values() if step.scope not in ("fit", "sample")]
FITS = [step.name for step in STEPS.values() if step.scope == "fit"]
#: All but drawing, which takes longest.
TO_CLUSTERS = FITS + [name for name in SAMPLE_CHAIN if name != "report"]
TO_TABLES = [name for name in COHORT_STEPS if name != "cohort_report"]


def run_steps(
    config: Config, steps: Iterable[str] = STEPS, samples: Sequence[Sample] | None = None
) -> Path:
    """Run those of the steps that the config asks for, in order. Return the output folder."""
    config = checked(config, [])
    looks = Looks()
    decisions = decide(config, looks) if samples is None else decide_for(samples, config, looks)
    request = Request(config, decisions)
    request.decide_valleys(looks)
    wanted = set(steps)
    for step in STEPS.values():
        if step.name in wanted and step.wanted(config):
            for part in request.parts_for(step):
                _run_step(step, part)
    return Path(config["outdir"])


def _run_step(step: Step, request: Request) -> None:
    outdir = Path(request.config["outdir"])
    if step.scope == "fit":
        for fit, settings in request.fit_jobs.of_step(step).items():
            perform(step, {name: fit_path(outdir, name, fit) for name in step.writes}, settings)
        return
    for sample in [None] if step.scope == "cohort" else request.samples_for(step):
        fits = request.fit_jobs.of(sample) if sample else {}
        files = {name: fit_path(outdir, name, fits[name]) for name in step.reads if name in fits}
        perform(step, files | _files(step, request, sample), settings_of(step, request, sample))


def _files(step: Step, request: Request, sample: Sample | None) -> dict[str, Path]:
    config = request.config
    outdir = panel_folder(Path(config["outdir"]), request.panel_folder)
    return {
        name: outdir if name == "outdir" else path_of(outdir, name, sample.name if sample else "")
        for name in (*step.reads, *step.writes)
        if name not in WRITERS or (WRITERS[name].wanted(config) and WRITERS[name].scope != "fit")
    }
