"""Start a run's warm worker, from the run's own process."""

import atexit
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from misty._base.shipped import WORKFLOW
from misty._run.worker.client import ADDRESS, STEP_ENVIRONMENT, message_of


@cache
def start_worker() -> None:
    """Start a worker for this process's jobs. Without one, they start plainly."""
    os.environ.pop(ADDRESS, None)  # That of the submitting machine, in a cluster job.
    if os.environ.get("MISTY_NO_WORKER"):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        address = Path(tempfile.mkdtemp(prefix="misty-")) / "worker"
        atexit.register(shutil.rmtree, address.parent, ignore_errors=True)
        listener.bind(str(address))
        listener.listen(1024)
        worker = subprocess.Popen(
            [sys.executable, WORKFLOW / "scripts/worker.py", str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | STEP_ENVIRONMENT,
            process_group=0,  # Ctrl-C is for Snakemake, which then stops the jobs.
        )
        atexit.register(worker.communicate)
        os.environ[ADDRESS] = str(address)


def expect(step: str) -> None:
    """Have the worker get ready for a step, while this process is still planning."""
    start_worker()
    with suppress(KeyError, OSError), socket.socket(socket.AF_UNIX) as connection:
        connection.connect(os.environ[ADDRESS])
        connection.sendall(message_of([step]))
