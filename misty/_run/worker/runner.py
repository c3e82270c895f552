"""A process forked from the warm worker, which does jobs one after another.

A fork for each job would cost a small sample more than its steps do: every page of Python's objects
that a job reads is copied, since reading counts a reference.
"""

import os
import select
import socket
import sys
import threading
import traceback
from contextlib import suppress
from typing import NoReturn

from misty._run.worker.client import STARTED

#: Standard input, which reaches its end when the run does.
LIFELINE = 0
READY = b"R"


def receive(connection: socket.socket) -> tuple[bytes, list[int]]:
    """Return a message, which is empty if it broke off, and the open files that came with it."""
    message, files, _, _ = socket.recv_fds(connection, 65_536, 4)
    while message and not message.endswith(b"\0\0") and (more := connection.recv(65_536)):
        message += more
    return message if message.endswith(b"\0\0") else b"", files


def run_jobs(line: socket.socket) -> NoReturn:
    """Do the jobs that come over the worker's line, until it hangs up."""
    try:
        while LIFELINE not in select.select([line.fileno(), LIFELINE], [], [])[0]:
            message, files = receive(line)
            if not message or not _do(line, os.fsdecode(message[:-2]).split("\0"), *files):
                break
    finally:
        os._exit(0)


def _do(
    line: socket.socket, words: list[str], client: int, folder: int, output: int, errors: int
) -> bool:
    """Do one job in the client's folder and with its log. Return whether to take another."""
    connection, done = socket.socket(fileno=client), threading.Event()
    connection.sendall(STARTED)
    threading.Thread(target=_end_with_the_client, args=[connection, done], daemon=True).start()
    os.fchdir(folder)
    os.close(folder)
    _write_to(output, errors)
    status, goes_on = 1, False
    try:
        from misty._run.worker.job import run_job
        from misty._steps.registry import STEPS

        status = run_job(words[0], words[1:])
        # The cohort's steps leave much memory behind, and a fault may leave anything.
        goes_on = status == 0 and STEPS[words[0]].scope in ("sample", "recount", "bundle")
    except BaseException:
        traceback.print_exc()
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    _write_to(os.open(os.devnull, os.O_WRONLY), os.open(os.devnull, os.O_WRONLY))
    with suppress(OSError):  # Before the client ends, so that the next job finds this runner.
        line.sendall(READY if goes_on else b"")
    done.set()
    connection.sendall(bytes([status]))
    return goes_on


def _write_to(output: int, errors: int) -> None:
    for number, file in enumerate((output, errors), 1):
        os.dup2(file, number)
        os.close(file)


def _end_with_the_client(connection: socket.socket, done: threading.Event) -> None:
    select.select([connection.fileno(), LIFELINE], [], [])
    if not done.is_set():
        os._exit(1)
    connection.close()
