"""How a run grows with its samples, and what a dry run and an idle run cost at 5,000."""

import os
import tempfile
import time
from pathlib import Path

from benchmarks.commands import cost, misty_run, warm_up, write_cohort
from benchmarks.measure import print_table
from misty._run.config.gather import checked
from misty._run.outfolder import lock
from misty._run.plan import make_plan

# Small samples, so that Snakemake's and the cohort's own growth cannot hide behind clustering.
_EVENTS, _CHANNELS = 2_000, 6
_MANY = 5_000


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        warm_up(work)
        _whole_runs(work)
        _idle_runs(work)


def _whole_runs(work: Path) -> None:
    seconds = {}
    for samples in (100, 1_000):
        data = write_cohort(work / f"data{samples}", samples, _EVENTS, _CHANNELS)
        seconds[samples] = cost(misty_run(data, work / f"out{samples}")).seconds
    rows = [{"samples": n, "seconds": s, "growth": s / seconds[100]} for n, s in seconds.items()]
    print_table(f"Whole runs, {_EVENTS:,} events × {_CHANNELS} channels a sample", rows)


def _idle_runs(work: Path) -> None:
    """Grow the finished run with empty results: an idle run reads only their dates."""
    data, out = work / "data1000", work / "out1000"
    for number in range(1_000, _MANY):
        new, old = f"s{number:05}", f"s{number % 1_000:05}"
        (data / f"{new}.fcs").hardlink_to(data / f"{old}.fcs")
    dry = cost(misty_run(data, work / "none", "-n"), watch=True)
    _pretend_finished(data, out)
    idle = cost(misty_run(data, out), watch=True)
    rows = [
        {"run": what, "seconds": run.seconds, "megabytes": run.megabytes}
        for what, run in [("dry, all to do", dry), ("nothing to do", idle)]
    ]
    print_table(f"{_MANY:,} samples", rows)


def _pretend_finished(data: Path, out: Path) -> None:
    plan = make_plan(checked({"samples": str(data), "outdir": str(out)}, []))
    lock(out.resolve()).close()
    outputs = ["events", "transformed", "projected", "histogram", "labels", "summary", "clusters"]
    names = [*(f"{name}.parquet" for name in outputs), "clusters.tsv", "report.html"]
    files = [out / "samples" / sample / name for name in names for sample in plan.sizes]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    now = time.time_ns()
    for file in (out / "cohort").rglob("*"):
        os.utime(file, ns=(now, now))


if __name__ == "__main__":
    main()
