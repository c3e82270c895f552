"""One run of the workflow, as Snakemake starts it: its config, its plan and its ending."""

import atexit
import logging
import os
import shutil
import tempfile
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from misty._base.errors import InputError
from misty._base.memory import release_freed_memory
from misty._run.config.gather import Config, checked, gather, located, merged
from misty._run.config.schema import typed
from misty._run.console import refusals, say
from misty._run.ending import announce_errors, announce_results
from misty._run.outfolder import REQUEST
from misty._run.pace import collect_rarely, keep_group_whole, schedule_locally
from misty._run.plan import Plan, make_plan, stored_plan
from misty._run.progress import Progress
from misty._run.worker.start import expect, start_worker
from misty._store.paths import is_panel_folder, path_of
from misty._store.published import DRAFTS, withdraw

_OWN_CONFIG = Path("config/config.yaml")


class Run:
    def __init__(self, workflow: Any, config: Config) -> None:
        collect_rarely()
        self._workflow = workflow
        self._progress: Progress | None = None
        #: The names of the files that rules have declared a TSV beside.
        self.tables: set[str] = set()
        with refusals():
            self.config = self._read_config(config)
            self.outdir = Path(self.config["outdir"])
            if is_panel_folder(self.outdir.resolve()):
                raise InputError(f"{self.outdir}: this is a panel's place. Choose another outdir.")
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
                self._check_libraries()
                if workflow.executor_plugin is None or workflow.dryrun:
                    scratch = Path(tempfile.mkdtemp(prefix="misty-changed-"))
                    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
                    return make_plan(self.config, self.tables, scratch)
                return self._plan_of_a_real_run()
        except SystemExit as refusal:
            # Snakemake calls this from a task, and would wrap the exit in a traceback.
            os._exit(refusal.code if isinstance(refusal.code, int) else 1)

    def _plan_of_a_real_run(self) -> Plan:
        workflow = self._workflow
        runs_jobs_here = workflow.executor_plugin.common_settings.local_exec
        if has_worker := runs_jobs_here and not self.uses_conda():
            start_worker()
        if workflow.is_main_process:
            plan = make_plan(self.config, self.tables)
        else:
            plan = stored_plan(self.outdir)
            keep_group_whole(workflow, plan.sizes.values())
        release_freed_memory()
        if runs_jobs_here:
            schedule_locally(workflow.scheduling_settings, plan.sizes.values())
        if has_worker and plan.first_step:
            expect(plan.first_step)
        return plan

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

    def _check_libraries(self) -> None:
        """A conda environment brings its own."""
        if "anndata" in self.config["exports"] and not (self.uses_conda() or find_spec("anndata")):
            raise InputError("config: exports: anndata is not installed. Run: pip install anndata")

    def _config_is_from_misty_run(self) -> bool:
        return any(
            Path(file).name == REQUEST for file in self._workflow.overwrite_configfiles or []
        )

    def uses_conda(self) -> bool:
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)
