"""How a run can learn that its Slurm jobs have ended. `profiles/slurm` asks this."""

import os
import re
import subprocess
from functools import cache

from misty._base.shipped import PROFILES

# The Slurm plugin asks ever more rarely while jobs wait: at last every 180 seconds.
_LONGEST_PAUSE = 180
_MARGIN = 60


@cache
def status_command() -> str | None:
    """Return `sacct` or `squeue`, or None if Slurm would forget a job before either is asked."""
    settings = _cluster_settings()
    if settings.get("AccountingStorageType", "(null)") not in ("accounting_storage/none", "(null)"):
        return "sacct"
    remembered = int(re.sub(r"\D.*", "", settings.get("MinJobAge", "")) or 0)
    # With a MinJobAge of 0, no job is ever forgotten.
    return None if 0 < remembered < _LONGEST_PAUSE + _MARGIN else "squeue"


def generic_command(name: str) -> str:
    """Return a script of the generic profile, which learns of a job's end from a file."""
    os.environ["MISTY_SCHEDULER"] = "slurm"
    return str(PROFILES / "generic" / f"{name}.py")


def _cluster_settings() -> dict[str, str]:
    try:
        shown = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True)
    except OSError:
        return {}
    return dict(re.findall(r"^(\w+)\s*= (.*)$", shown.stdout, re.MULTILINE))
