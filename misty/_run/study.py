"""What the rules know of Misty: the files and the commands of a run's steps."""

import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.io import flag

from misty._run.plan import Plan
from misty._run.reruns.fingerprint import script_of
from misty._run.reruns.settings import stamp_name
from misty._run.run import Run
from misty._steps.registry import STEPS, WRITERS
from misty._store.paths import as_tsv, fit_path, panel_folder, pattern_of

#: Given a job's wildcards, returns its input files.
Inputs = Callable[[Any], list[str]]


@dataclass(frozen=True)
class Study:
    run: Run
    #: "" for the rules of the largest panel, or the wildcard for those of the others.
    panel: str = ""

    @property
    def plan(self) -> Plan:
        return self.run.plan

    @property
    def outdir(self) -> Path:
        return self.run.outdir

    @property
    def logs(self) -> Path:
        return self.outdir / "logs/panels" / self.panel if self.panel else self.outdir / "logs"

    @property
    def has_frozen_atlas(self) -> bool:
        return "atlas" in self.run.config

    def file(self, name: str) -> str:
        """Return the pattern of one of `FILES`."""
        return str(self.outdir / pattern_of(name, self.panel))

    def tsv(self, name: str) -> str:
        """Return the pattern of the TSV that is written beside one of `FILES`."""
        self.run.tables.add(name)
        return as_tsv(self.file(name))

    def if_wanted(self, name: str) -> str | list[str]:
        """Return the pattern of one of `FILES`, or no file if the config does not ask for it."""
        return self.file(name) if WRITERS[name].wanted(self.run.config) else []

    def fit(self, name: str) -> Inputs:
        """Return the fit of this kind that the job's sample uses, if it uses one."""

        def path(wildcards: Any) -> list[str]:
            fit = self.plan.fits.get(wildcards.sample, {}).get(name)
            return [] if fit is None else [str(fit_path(self.outdir, name, fit))]

        return path

    def targets(self, wildcards: Any) -> list[str]:
        return self.plan.targets(self.run.config)

    def every_sample(self, *names: str) -> Inputs:
        """Return these files of each sample of the job's panel, as far as they are wanted."""
        wanted = [name for name in names if WRITERS[name].wanted(self.run.config)]
        return lambda wildcards: [
            path for name in wanted for path in self.plan.paths(name, wildcards.get("panel", ""))
        ]

    def every_panel(self, *names: str) -> Inputs:
        """Return these files of every panel, if there are several."""
        return lambda _: [
            path
            for name in names
            for path in self.plan.all_paths(name)
            if len(self.plan.panels) > 1
        ]

    def settings(self, step: str) -> Callable[[Any], str]:
        """Return an input function for a step's stamp."""
        name = stamp_name(STEPS[step], self.panel)
        # A storage plugin is to leave the stamps where the plan has put them.
        return lambda wildcards: flag(str(self.plan.stamp(name.format(**wildcards))), "local")

    def command(self, step: str) -> Callable[..., str]:
        """Return a params function for the command that starts a step's script on its files."""
        python = "python" if self.run.uses_conda() else sys.executable
        names = ["settings", *STEPS[step].reads, *STEPS[step].writes]
        own = STEPS[step].writes[0]

        def command(wildcards: Any, input: Any, output: Any) -> str:
            # A table is declared in both of its formats, and an unwanted file as an empty list.
            paths = {name: _first(files) for name, files in {**input, **output}.items()}
            # A storage plugin has the job work on local copies.
            root = Path(paths[own]).parents[pattern_of(own, self.panel).count("/")]
            paths["outdir"] = panel_folder(root, wildcards.get("panel", ""))
            words = [f"{name}={paths[name]}" for name in names if paths[name]]
            return shlex.join([python, str(script_of(step)), *words])

        return command


def _first(files: Any) -> Any:
    return next(iter(files), None) if isinstance(files, list) else files
