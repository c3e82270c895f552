"""What a rule's script does: hand its job to the run's warm worker, or else do it here.

This module starts with every job, so it imports next to nothing: `os` and `socket` would double
the time that it takes. For the same reason the rules start Python with `-S`, without `site`.
"""

import _socket
import posix
import sys

ADDRESS = "MISTY_WORKER"
STARTED = b"S"
INTERRUPTED = 130  # What a shell reports after Ctrl-C.
# Steps take their threads from the rule. One BLAS thread also keeps sums in one order.
STEP_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # Arrow's own allocator keeps freed memory, which NumPy then cannot use.
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    # For glibc: reuse the memory of small arrays, and give that of large ones back at once.
    "MALLOC_MMAP_THRESHOLD_": "8000000",
    "MALLOC_TRIM_THRESHOLD_": "32000000",
}


def run_step(step: str) -> int:
    """Run a step on the command line's `name=value` arguments, and return its exit status."""
    try:
        status = _hand_over([step, *sys.argv[1:]])
        if status is None:
            return _run_here(step)
    except KeyboardInterrupt:
        return INTERRUPTED
    sys.stderr.flush()
    posix._exit(status)  # Python's own tidying up would add a sixth.


def message_of(words: list[str]) -> bytes:
    return ("\0".join(words) + "\0\0").encode(sys.getfilesystemencoding(), "surrogateescape")


def _hand_over(words: list[str]) -> int | None:
    """Return the job's exit status, or None if no worker took it."""
    connection = _socket.socket(_socket.AF_UNIX)
    try:
        connection.connect(posix.environ[ADDRESS.encode()])
        files = [posix.open(".", posix.O_RDONLY), 1, 2]
        packed = b"".join(file.to_bytes(4, sys.byteorder) for file in files)
        connection.sendmsg([message_of(words)], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, packed)])
        if connection.recv(1) != STARTED:
            return None
    except (KeyError, OSError):
        return None
    if status := connection.recv(1):
        return status[0]
    print("error: the job was killed, perhaps for lack of memory.", file=sys.stderr)
    return 1


def _run_here(step: str) -> int:
    import os
    import site

    if sys.flags.no_site:
        site.main()
    os.environ.update(STEP_ENVIRONMENT)
    from misty._run.worker.job import run_job

    return run_job(step, sys.argv[1:])
