"""The warm worker: load the libraries and kernels once, and pass each job to a forked runner.

A fresh Python costs a step far more than its work. The worker listens in a folder that only the
user can enter, and it and its runners end the moment that the run's process does, however that
ends: their standard input is a pipe that only the run holds open.
"""

import gc
import os
import select
import shutil
import socket
import threading
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from misty._base.memory import release_freed_memory
from misty._run.worker.runner import LIFELINE, READY, receive, run_jobs

# Few jobs can run beside the atlas, so the worker has a core to get ready for these.
_AFTER_THE_ATLAS = ("count", "tables", "differential", "cohort_report")


def serve(listener: socket.socket) -> NoReturn:
    # The one other thread only waits on a pipe, and holds no lock that a fork could inherit.
    warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
    worker = _Worker(listener)
    threading.Thread(target=_end_with_the_run, args=[worker.folder], daemon=True).start()
    while True:
        connection, _ = listener.accept()
        with connection:
            message, files = receive(connection)
            step = message.partition(b"\0")[0].decode()
            if step:
                worker.warm(step)
            if step and files:  # Without files, it only says what to expect.
                worker.pass_on(message, [connection.fileno(), *files])
            for file in files:
                os.close(file)
        for later in _AFTER_THE_ATLAS if step == "atlas" else ():
            worker.warm(later)
        _reap(os.WNOHANG)


class _Worker:
    def __init__(self, listener: socket.socket) -> None:
        self._listener = listener
        self.folder = Path(listener.getsockname()).parent
        self._warm: set[str] = set()
        #: A line to each runner. It can be read when the runner is ready, or has ended.
        self._lines: list[socket.socket] = []

    def warm(self, step: str) -> None:
        if step in self._warm:
            return
        self._warm.add(step)
        gc.disable()
        # A fault here comes up again in the job, which has a log to tell of it.
        with suppress(Exception):
            from misty._run.worker.rehearsal import prepare

            prepare(step, self.folder)
        gc.freeze()  # A collection in a runner would copy every page that it visits.
        gc.enable()
        release_freed_memory()
        self._hang_up()  # The runners lack what was just loaded. Each ends after its job.

    def pass_on(self, message: bytes, files: list[int]) -> None:
        """If the runner has just died, the job's script finds that out and does the job itself."""
        with suppress(OSError):
            line = self._ready_line() or self._new_line(files)
            sent = socket.send_fds(line, [message], files)
            line.sendall(message[sent:])

    def _ready_line(self) -> socket.socket | None:
        for line in list(self._lines):
            with suppress(BlockingIOError):
                with suppress(ConnectionError):
                    if line.recv(1, socket.MSG_DONTWAIT) == READY:
                        return line
                self._lines.remove(line)
                line.close()
        return None

    def _new_line(self, held: list[int]) -> socket.socket:
        ours, theirs = socket.socketpair()
        self._lines.append(ours)
        with theirs:
            if os.fork() == 0:
                self._hang_up()
                for file in [self._listener.detach(), *held]:
                    os.close(file)
                run_jobs(theirs)
        return ours

    def _hang_up(self) -> None:
        while self._lines:
            self._lines.pop().close()


def _end_with_the_run(folder: Path) -> None:
    select.select([LIFELINE], [], [])
    shutil.rmtree(folder, ignore_errors=True)
    _reap(0)
    os._exit(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass
