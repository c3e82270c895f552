#!/usr/bin/env python3
"""Submit a Snakemake job script, and print `ID@NAME`: the scheduler's id and its name in JOBS."""

import json
import re
import shlex
import sys
import uuid
from pathlib import Path

from schedulers import JOBS, ask, command, this_cluster

scheduler = this_cluster()
jobscript = Path(sys.argv[-1])
job = json.loads(re.findall(r"^# properties = (.*)", jobscript.read_text(), re.MULTILINE)[0])
cores, megabytes = job["threads"], job["resources"]["mem_mb"]
hours, minutes = divmod(job["resources"]["runtime"], 60)

JOBS.mkdir(parents=True, exist_ok=True)
script = JOBS / f"{uuid.uuid4().hex}.sh"
ending = shlex.quote(str(script.with_suffix(".exit")))
script.write_text(f"#!/bin/sh\nsh {shlex.quote(str(jobscript.absolute()))}\necho $? > {ending}\n")
script.chmod(0o700)

words = command(
    scheduler.submit,
    script=script,
    log=script.with_suffix(".log"),
    cores=cores,
    megabytes=megabytes,
    megabytes_a_core=-(-megabytes // cores),
    hours=hours,
    minutes=minutes,
)
answer = ask(words, errors=None)
found = re.search(scheduler.job_id, answer.stdout)
if answer.returncode or not found:
    raise SystemExit(f"{' '.join(words)} was refused. Adapt it in schedulers.py.")
print(f"{found[0]}@{script.stem}")
