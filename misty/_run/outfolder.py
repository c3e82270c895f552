"""Take charge of an output folder: lock it, clear what a dead run left, and record the new one."""

import errno
import fcntl
import json
import shutil
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import IO, Any

import yaml

from misty._base.errors import InputError
from misty._base.version import __version__
from misty._io.atomic import PARTIAL, write_if_changed
from misty._run.config.gather import Config
from misty._run.console import say
from misty._steps.registry import STEPS
from misty._store.paths import STATE
from misty._store.version import FORMAT_VERSION

#: The config that `misty run` hands to Snakemake, among its bookkeeping.
REQUEST = "misty-run.json"

_HEADING = "# Written by Misty. To repeat the run, pass this file to --configfile.\n"
_LIBRARIES = ("snakemake", "numpy", "numba", "scipy", "pandas", "pyarrow", "fcsparser")


def check_inputs_are_safe(outdir: Path, inputs: Iterable[Path]) -> None:
    """Refuse a run that would write over a file of the user's."""
    own = outdir / "config.yaml"
    if own.exists() and not own.read_bytes().startswith(_HEADING.encode()):
        raise InputError(
            f"{own}: the run's record would replace this file. Choose another output folder."
        )
    if not own.exists() and not (outdir / STATE / "lock").exists():
        logs = [outdir / f"logs/{name}.log" for name in ("snakemake", *STEPS)]
        for path in filter(Path.exists, [outdir / "provenance.json", *logs]):
            raise InputError(f"{path}: the run would replace this file. Choose another folder.")
    rewritten = [(outdir / name).resolve() for name in ("cohort", "gating", "samples")]
    for path in inputs:
        if any(map(path.resolve().is_relative_to, rewritten)):
            raise InputError(
                f"{path}: this input lies where this run writes its results. "
                "Copy it elsewhere, or choose another output folder."
            )


@cache
def lock(outdir: Path) -> IO[str]:
    """Hold the folder for as long as this process lives. The system frees a dead run's lock."""
    (outdir / STATE).mkdir(parents=True, exist_ok=True)
    file = (outdir / STATE / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{outdir}: another run is using this folder. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
            raise
        say(f"warning: {outdir} cannot be locked on its file system. Start one run at a time.")
    return file


def earlier_format(outdir: Path) -> int | None:
    """Return the format version of the run that the folder holds, if it holds one."""
    if not (outdir / "config.yaml").exists():
        return None
    try:
        return json.loads((outdir / "provenance.json").read_bytes())["format_version"]
    except (OSError, ValueError, LookupError):
        return FORMAT_VERSION


def clear_partial_files(outdir: Path) -> None:
    for pattern in ("", f"{STATE}/**/", "samples/*/", "cohort/**/", "controls/**/"):
        for path in list(outdir.glob(f"{pattern}{PARTIAL}*")):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)


def record_run(outdir: Path, config: Config, inputs: list[dict[str, Any]]) -> None:
    resolved = {**config, "outdir": str(outdir.resolve()), "versions": versions()}
    text = yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True)
    write_if_changed(outdir / "config.yaml", _HEADING + text)
    provenance = {"format_version": FORMAT_VERSION, "versions": versions(), "inputs": inputs}
    write_if_changed(outdir / "provenance.json", json.dumps(provenance, indent=1) + "\n")


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"misty": __version__, "python": python_version(), **libraries}
