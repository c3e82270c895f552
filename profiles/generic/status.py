#!/usr/bin/env python3
"""Print running, success or failed. A job that the scheduler killed has left no exit status."""

import re
import sys
import time

from schedulers import JOBS, ask, command, this_cluster

# A shared file system may show a new file this much later.
LATENCY_SECONDS = 20

scheduler = this_cluster()
job_id, _, name = sys.argv[1].rpartition("@")
ending, missed = JOBS / f"{name}.exit", JOBS / f"{name}.gone"

if ending.exists() and ending.read_text():
    print("success" if ending.read_text().strip() == "0" else "failed")
elif missed.exists():
    print("failed" if time.time() - missed.stat().st_mtime > LATENCY_SECONDS else "running")
else:
    if re.search(scheduler.gone, ask(command(scheduler.status, id=job_id)).stdout):
        missed.touch()
    print("running")
