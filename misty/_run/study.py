"""What the Snakefile knows of Misty: one object that answers its rules' questions."""

import atexit
import logging
import os
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import flag

from misty._base.errors import InputError
from misty._run.config.gather import Config, checked, gather, located, merged
from misty._run.config.schema import typed
from misty._run.console import refusals, say
from misty._run.ending import announce_errors, announce_results
from misty._run.outfolder import REQUEST
from misty._run.plan import Plan, make_plan, stored_plan
from misty._run.progress import Progress
from misty._run.reruns.fingerprint import script_of
from misty._run.reruns.settings import stamp_name
from misty._run.worker.server import start_worker
from misty._steps.registry import STEPS, WRITERS
from misty._store.paths import FILES, as_tsv, path_of
from misty._store.published import DRAFTS, withdraw

_OWN_CONFIG = Path("config/config.yaml")


class Study:
    def __init__(self, workflow: Any, config: Config) -> None:
        self._workflow = workflow
        self._progress: Progress | None = None
        self._tables: set[str] = set()
        with refusals():
            self._config = self._read_config(config)
            self.outdir = Path(self._config["outdir"])
            if set("{}") & set(str(self.outdir)):
                raise InputError(
                    f"{self.outdir}: Snakemake reads braces in a path as wildcards. "
                    "Choose another outdir, or use `misty run`."
                )

    @cached_property
    def plan(self) -> Plan:
        """The plan, made on first use: only then does Snakemake know whether it will run jobs."""
        workflow = self._workflow
        try:
            with refusals():
                if workflow.executor_plugin is None or workflow.dryrun:
                    scratch = Path(tempfile.mkdtemp(prefix="misty-changed-"))
                    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
                    return make_plan(self._config, self._tables, scratch)
                if workflow.executor_plugin.common_settings.local_exec:
                    # The rate limiter spares a cluster's scheduler. Here it would only start a
                    # chain of timers for each job, whose cost grows with the square of the jobs.
                    workflow.scheduling_settings.max_jobs_per_timespan = None
                if not self._uses_conda():
                    start_worker()
                if workflow.is_main_process:
                    return make_plan(self._config, self._tables)
                return stored_plan(self.outdir)
        except SystemExit as refusal:
            # Snakemake calls this from a task, and would wrap the exit in a traceback.
            os._exit(refusal.code if isinstance(refusal.code, int) else 1)

    def wants(self, step: str) -> bool:
        return STEPS[step].wanted(self._config)

    def file(self, name: str) -> str:
        """Return the pattern of one of `FILES`."""
        return str(self.outdir / FILES[name])

    def tsv(self, name: str) -> str:
        """Return the pattern of the TSV that is written beside one of `FILES`."""
        self._tables.add(name)
        return as_tsv(self.file(name))

    def targets(self, wildcards: Any) -> list[str]:
        return self.plan.targets(self._config)

    @property
    def has_frozen_atlas(self) -> bool:
        return "atlas" in self._config

    def if_wanted(self, name: str) -> str | list[str]:
        """Return the pattern of one of `FILES`, or no file if the config does not ask for it."""
        return self.file(name) if WRITERS[name].wanted(self._config) else []

    def every_sample(self, *names: str) -> Callable[[Any], list[str]]:
        """Return an input function for these files of every sample, as far as they are wanted."""
        wanted = [name for name in names if WRITERS[name].wanted(self._config)]
        return lambda _: [path for name in wanted for path in self.plan.paths(name)]

    def settings(self, step: str) -> Callable[[Any], str]:
        """Return an input function for a step's stamp."""
        name = stamp_name(STEPS[step])
        # A storage plugin is to leave the stamps where the plan has put them.
        return lambda wildcards: flag(str(self.plan.stamp(name.format(**wildcards))), "local")

    def command(self, step: str) -> Callable[..., str]:
        """Return a params function for the command that starts a step's script on its files."""
        python = "python" if self._uses_conda() else sys.executable
        names = ["settings", *STEPS[step].reads, *STEPS[step].writes]
        own = STEPS[step].writes[0]

        def command(wildcards: Any, input: Any, output: Any) -> str:
            declared = {**input, **output}
            # A table is declared in both of its formats, and an unwanted file as an empty list.
            paths = {name: _first(files) for name, files in declared.items()}
            # A storage plugin has the job work on local copies.
            paths["outdir"] = Path(paths[own]).parents[FILES[own].count("/")]
            words = [f"{name}={paths[name]}" for name in names if paths[name]]
            return shlex.join([python, str(script_of(step)), *words])

        return command

    def start(self, logger: logging.Logger) -> None:
        jobs = list(self._workflow.dag.needrun_jobs())
        # Should the run fail, no result of an earlier one may stand beside this one's config.
        for path in (Path(output) for job in jobs for output in job.output):
            if path.name == DRAFTS:
                withdraw(path)
            else:
                path.unlink(missing_ok=True)
        self._progress = Progress(jobs, len(self.plan.sizes))
        logger.addHandler(self._progress)

    def show_results(self) -> None:
        # `misty run` ends every run this way itself, also one with nothing to do.
        if not self._config_is_from_misty_run() and path_of(self.outdir, "cohort_page").exists():
            with refusals():
                announce_results(self.outdir)

    def show_errors(self) -> None:
        announce_errors(self._progress.unfinished_logs() if self._progress else [])

    def _read_config(self, parsed: Config) -> Config:
        """Read the config again, as text: Snakemake's own reading has lost `007` and `NO`."""
        if not self._workflow.modifier.is_main_snakefile():  # A module's is the one handed in.
            return checked(located(typed(parsed, "the module's config"), Path()), [])
        files = [Path(file) for file in self._workflow.overwrite_configfiles or []]
        assignments = self._workflow.config_settings.config_args or []
        if files or assignments:
            config = gather(files, assignments)
        else:
            config = located(typed(parsed, "config"), Path())
        if _OWN_CONFIG.exists() and not self._config_is_from_misty_run():
            own = gather([_OWN_CONFIG], [])
            if config.get("samples") in (None, own.get("samples")) or "samples" not in own:
                config, files = merged(own, config), [_OWN_CONFIG, *files]
            elif self._workflow.is_main_process:
                say(f"{_OWN_CONFIG} describes other samples, so it is not used.")
        return checked(config, files)

    def _config_is_from_misty_run(self) -> bool:
        return any(
            Path(file).name == REQUEST for file in self._workflow.overwrite_configfiles or []
        )

    def _uses_conda(self) -> bool:
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)


def _first(files: Any) -> Any:
    return next(iter(files), None) if isinstance(files, list) else files
