"""The warm worker: load the libraries and kernels once, then fork for each job.

A fresh Python costs a step far more than its work. The worker listens in a folder that only the
user can enter, and it and its jobs end the moment that the run's process does, however that ends:
their standard input is a pipe that only the run holds open.
"""

import atexit
import gc
import os
import select
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NoReturn

from misty._base.shipped import WORKFLOW
from misty._run.worker.client import ADDRESS, STARTED, STEP_ENVIRONMENT

_LIFELINE = 0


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


def serve(listener: socket.socket) -> NoReturn:
    # The one other thread only waits on a pipe, and holds no lock that a fork could inherit.
    warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
    folder = Path(listener.getsockname()).parent
    threading.Thread(target=_end_with_the_run, args=[folder], daemon=True).start()
    while True:
        connection, _ = listener.accept()
        with connection:
            message, files, _, _ = socket.recv_fds(connection, 65_536, 3)
            while message and not message.endswith(b"\0\0") and (more := connection.recv(65_536)):
                message += more
            if message.endswith(b"\0\0"):
                step, *arguments = os.fsdecode(message[:-2]).split("\0")
                _warm(step, folder)
                if os.fork() == 0:
                    listener.close()
                    _work(connection, files, step, arguments)
            for file in files:
                os.close(file)
        _reap(os.WNOHANG)


@cache
def _warm(step: str, scratch: Path) -> None:
    # A fault here comes up again in the job, which has a log to tell of it.
    with suppress(Exception):
        from misty._run.worker.rehearsal import prepare

        prepare(step, scratch)
    gc.freeze()  # A collection in a job would copy every page that it visits.


def _work(connection: socket.socket, files: list[int], step: str, arguments: list[str]) -> NoReturn:
    status = 1
    try:
        connection.sendall(STARTED)
        threading.Thread(target=_end_with_the_client, args=[connection], daemon=True).start()
        folder, output, errors = files
        os.fchdir(folder)
        os.dup2(output, 1)
        os.dup2(errors, 2)
        from misty._run.worker.job import run_job

        status = run_job(step, arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
            connection.sendall(bytes([status]))
        os._exit(status)


def _end_with_the_client(connection: socket.socket) -> None:
    select.select([connection.fileno(), _LIFELINE], [], [])
    os._exit(1)


def _end_with_the_run(folder: Path) -> None:
    os.read(_LIFELINE, 1)
    shutil.rmtree(folder, ignore_errors=True)
    _reap(0)
    os._exit(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass
