"""What the rules know of Misty: the files and the commands of a run's steps."""

import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.io import flag

from misty._run.pace import quick
from misty._run.plan import Plan
from misty._run.reruns.fingerprint import script_of
from misty._run.reruns.settings import stamp_name
from misty._run.run import Run
from misty._steps.registry import STEPS, WRITERS
from misty._store.paths import as_tsv, fit_path, pattern_of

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

    def fit(self, name: str) -> Inputs | list[str]:
        """Return the fit of this kind that the job's sample uses, if it uses one."""

        def path(wildcards: Any) -> list[str]:
            fit = self.plan.fits.get(wildcards.sample, {}).get(name)
            return [] if fit is None else [str(fit_path(self.outdir, name, fit))]

        return quick(path) if WRITERS[name].wanted(self.run.config) else []

    def of_bundle(self, *names: str) -> Inputs:
        """Return these files of each sample of the job's bundle, as far as they are wanted."""
        patterns = [self.file(name) for name in names if self.if_wanted(name)]
        return lambda wildcards: [
            pattern.replace("{sample}", folder)
            for pattern in patterns
            for folder in self.plan.bundles[wildcards.bundle]
        ]

    def counted(self, name: str) -> Callable[[Any], str]:
        """Return this file of the bundle that holds the job's sample."""
        return lambda wildcards: self.file(name).format(
            bundle=self.plan.bundle_of[wildcards.sample], panel=wildcards.get("panel")
        )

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
        if STEPS[step].scope == "bundle":
            name = name.replace("{sample}", "{bundle}")
        # A storage plugin is to leave the stamps where the plan has put them.
        return quick(lambda wildcards: flag(self.plan.stamp(name.format(**wildcards)), "local"))

    def command(self, step: str) -> str:
        """Return the shell command that starts a step's script on the job's files."""
        reads = [name for name in STEPS[step].reads if name != "outdir"]
        # A table is declared in both of its formats. An unwanted file gives an empty value.
        files = {name: f"input.{name}" for name in ["settings", *reads]} | {
            name: f"output.{name}{'[0]' * (name in self.run.tables)}" for name in STEPS[step].writes
        }
        words = [f"{name}={{{field}:q}}" for name, field in files.items()]
        start = shlex.join([*self._python(), str(script_of(step))])
        start = start.replace("{", "{{").replace("}", "}}")
        return f"exec {start} {' '.join(words)} threads={{threads}} 2> {{log:q}}"

    def _python(self) -> list[str]:
        if self.run.uses_conda():
            return ["python"]
        # With a safe path, a script finds Misty only through `site`.
        return [sys.executable] if sys.flags.safe_path else [sys.executable, "-S"]
