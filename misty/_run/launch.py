"""Start the shipped workflow from any folder, as `misty run` does.

Snakemake works inside the output folder, so no path of the user's enters a rule.
"""

import json
import logging
import os
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.shipped import PROFILES, WORKFLOW
from misty._io.atomic import write_if_changed
from misty._run import outfolder
from misty._run.config.gather import Config, named_files
from misty._run.console import say
from misty._run.ending import announce_results
from misty._run.outfolder import REQUEST
from misty._run.pace import collect_rarely
from misty._run.worker.start import expect
from misty._store.paths import STATE, path_of

# Cluster plugins put the working folder into a shell command, quoted against spaces at best.
_UNSAFE_ON_CLUSTERS = set("\"'`$\\{};&|<>()\n")


def launch(config: Config, *, profile: str | None, options: Sequence[str]) -> int:
    """Run the workflow, and return 0 if it finished and no sample failed."""
    outdir = Path(config["outdir"]).resolve()
    options = [*_profile_options(profile, outdir), *options]
    outfolder.check_inputs_are_safe(outdir, named_files(config).values())
    outfolder.lock(outdir)
    if profile is None and not path_of(outdir, "cohort_page").exists():
        expect("ingest")
    heard = _Listener()
    log = outdir / "logs" / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    file = log.open("w", buffering=1, errors="backslashreplace")
    with redirect_stderr(file):
        finished = _snakemake(config, outdir, outdir / STATE, options, heard)
    with suppress(OSError):
        file.close()
    if finished:
        return 1 if announce_results(outdir) else 0
    if heard.interrupted:
        raise KeyboardInterrupt
    heard.say_errors()
    say(f"Snakemake's log: {log}")
    return 1


def preview(config: Config, *, profile: str | None, options: Sequence[str]) -> int:
    """Show what would run, and change nothing."""
    outdir = Path(config["outdir"]).resolve()
    options = [*_profile_options(profile, outdir), "--dry-run", "--quiet", *options]
    heard = _Listener()
    with tempfile.TemporaryDirectory() as name, redirect_stdout(StringIO()) as unseen:
        scratch = Path(name)
        with redirect_stderr(unseen):
            workdir = outdir if outdir.is_dir() else scratch
            finished = _snakemake(config, workdir, scratch, options, heard)
    if not finished:
        heard.say_errors()
        return 1
    print("These jobs would run:" if heard.jobs else "Nothing to do.")
    for rule, count in heard.jobs.items():
        print(f"{count:>7,} {rule}")
    return 0


def _snakemake(
    config: Config, workdir: Path, state: Path, options: Sequence[str], heard: logging.Filter
) -> bool:
    collect_rarely()
    from snakemake.cli import main
    from snakemake.logging import logger

    write_if_changed(state / REQUEST, json.dumps({**config, "outdir": "."}))
    arguments = [
        *("--snakefile", str(WORKFLOW / "Snakefile")),
        *("--workflow-profile", str(PROFILES / "default")),
        *("--directory", str(workdir)),
        *("--configfile", str(state / REQUEST)),
        "--drop-metadata",  # The stamps hold all that decides a rerun.
        *options,
    ]
    logger.addFilter(heard)
    try:
        main(arguments)
    except SystemExit as ending:
        return not ending.code
    return True


def _profile_options(profile: str | None, outdir: Path) -> list[str]:
    os.environ.pop("SNAKEMAKE_PROFILE", None)  # A run goes to a cluster only when it is told to.
    if profile is None:
        return []
    if unsafe := _UNSAFE_ON_CLUSTERS & set(str(outdir)):
        raise InputError(
            f"{outdir}: a cluster's shell would misread {min(unsafe)!r} in this path. "
            "Choose a plainer output folder."
        )
    from snakemake.cli import get_profile_dir

    shipped = {path.name: path for path in PROFILES.iterdir() if path.name != "default"}
    # A folder of the user's comes first, then Misty's own, then those that Snakemake knows by name.
    places = [profile] if Path(profile).exists() else []
    places += [str(shipped[profile])] if profile in shipped else [profile]
    for _, file in filter(None, map(get_profile_dir, places)):
        return ["--profile", str(file.resolve())]
    raise InputError(
        f"--profile: {profile!r} is neither a Snakemake profile nor one of Misty's. "
        + did_you_mean(profile, shipped)
    )


class _Listener(logging.Filter):
    """Keeps Snakemake's count of jobs, and errors that no job's log has, such as sbatch's."""

    _CTRL_C = ("KeyboardInterrupt", "Terminating processes on user request")
    _ROUTINE = ("RuleException:", "Exiting because", "At least one job did not")

    def __init__(self) -> None:
        super().__init__()
        self.jobs: dict[str, int] = {}
        self.interrupted = False
        self._errors: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        if any(text in str(record.msg) for text in self._CTRL_C):
            self.interrupted = True
        elif stats := getattr(record, "stats", None):
            self.jobs = {rule: n for rule, n in stats.items() if rule not in ("all", "total")}
        elif record.levelno >= logging.ERROR and not hasattr(record, "jobid"):
            message = record.getMessage().strip()
            if message.startswith("Traceback"):
                message = message.splitlines()[-1]
            if message not in self._errors and not any(text in message for text in self._ROUTINE):
                self._errors.append(message)
        return True

    def say_errors(self) -> None:
        for message in self._errors[:3]:
            say(f"error: {message[:600]}")
