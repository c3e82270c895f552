"""The commands of each scheduler. Add your site's queue or account to `submit`.

These scripts run under the host's own python3, which may be as old as 3.6.
"""

import os
import shutil
import subprocess
from pathlib import Path
from typing import List, NamedTuple, Optional

#: Each job's script, its output and, once it has ended, its exit status.
JOBS = Path(".snakemake/cluster").absolute()


class Scheduler(NamedTuple):
    submit: str
    #: Finds the job's id in what `submit` prints.
    job_id: str
    status: str
    #: Matches what `status` prints once the job has left the queue.
    gone: str
    cancel: str


SCHEDULERS = {
    "pbs": Scheduler(
        submit="qsub -V -N misty -j oe -o {log} -l select=1:ncpus={cores}:mem={megabytes}mb "
        "-l walltime={hours}:{minutes:02}:00 {script}",
        job_id=r"\d\S*",
        status="qstat -f {id}",
        gone=r"job_state = [CF]|Unknown Job Id|Job has finished",
        cancel="qdel {id}",
    ),
    "torque": Scheduler(
        submit="qsub -V -N misty -j oe -o {log} -l nodes=1:ppn={cores},mem={megabytes}mb "
        "-l walltime={hours}:{minutes:02}:00 {script}",
        job_id=r"\d\S*",
        status="qstat -f {id}",
        gone=r"job_state = C|Unknown Job Id",
        cancel="qdel {id}",
    ),
    # Without h_stack, each thread's stack would be as large as h_vmem, and none could start.
    "sge": Scheduler(
        submit="qsub -V -terse -S /bin/sh -N misty -j y -o {log} -pe smp {cores} "
        "-l h_vmem={megabytes_a_core}M,h_rt={hours}:{minutes:02}:00,h_stack=16M {script}",
        job_id=r"\d+",
        status="qstat -j {id}",
        gone=r"do not exist",
        cancel="qdel {id}",
    ),
    "lsf": Scheduler(
        submit="bsub -J misty -o {log} -n {cores} -W {hours}:{minutes:02} -M {megabytes}MB "
        "-R span[hosts=1] -R rusage[mem={megabytes}MB] {script}",
        job_id=r"(?<=Job <)\d+",
        status="bjobs {id}",
        gone=r"\b(DONE|EXIT)\b|is not found",
        cancel="bkill {id}",
    ),
    "slurm": Scheduler(
        submit="sbatch --parsable -J misty -o {log} -c {cores} --mem={megabytes}M "
        "-t {hours}:{minutes:02}:00 {script}",
        job_id=r"\d+",
        status="scontrol show job {id}",
        gone=r"Invalid job id|JobState=(COMPLETED|CANCELLED|TIMEOUT|OUT_OF|DEADLINE|\w*FAIL)",
        cancel="scancel {id}",
    ),
}


def this_cluster() -> Scheduler:
    """Return the scheduler that $MISTY_SCHEDULER names, or else the one whose commands are here."""
    name = os.environ.get("MISTY_SCHEDULER") or _found()
    if name not in SCHEDULERS:
        raise SystemExit(f"MISTY_SCHEDULER is {name!r}. Choose from: {', '.join(SCHEDULERS)}.")
    return SCHEDULERS[name]


def command(template: str, **values: object) -> List[str]:
    return [word.format(**values) for word in template.split()]


def ask(words: List[str], errors: Optional[int] = subprocess.STDOUT) -> subprocess.CompletedProcess:
    """Run a command, and keep what it prints. With `errors=None`, its errors are shown instead."""
    return subprocess.run(words, stdout=subprocess.PIPE, stderr=errors, universal_newlines=True)


def _found() -> str:
    if shutil.which("bsub"):
        return "lsf"
    if not shutil.which("qsub"):
        raise SystemExit("Neither qsub nor bsub is on the PATH. Start the run on a submit host.")
    if "SGE_ROOT" in os.environ:
        return "sge"
    # PBS Pro answers `pbs_version = 19.1`, and Torque `Version: 6.1`.
    version = ask(["pbsnodes", "--version"]).stdout if shutil.which("pbsnodes") else ""
    return "torque" if "Version:" in version else "pbs"
