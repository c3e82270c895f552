"""`misty run` beside a script that pools the same files and runs batch FlowSOM."""

import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.commands import Cost, cost, misty_run, warm_up, write_cohort
from benchmarks.measure import best_seconds, print_table
from misty._io.digest import hash_file

SAMPLES, EVENTS, CHANNELS = 20, 500_000, 20


def main() -> None:
    script = [sys.executable, str(Path(__file__).with_name("pooled_flowsom.py"))]
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        warm_up(work)
        cost([*script, str(work / "warm"), str(work / "warm.tsv")])
        data = write_cohort(work / "data", SAMPLES, EVENTS, CHANNELS)
        ours = _cost(misty_run(data, work / "out"), work / "out")
        lean = _cost(
            misty_run(data, work / "lean", "--config", "intermediates=false"), work / "lean"
        )
        floor = best_seconds(lambda: [hash_file(file) for file in data.iterdir()], repeats=1)
        peer = _cost([*script, str(data), str(work / "peer/table.tsv")], work / "peer")
        disk = {name: _megabytes(work / name) for name in ("data", "out", "lean")}
    rows = [
        {"": what, "seconds": seconds, "CPU-seconds": cpu, "peak megabytes": megabytes}
        for what, (seconds, cpu, megabytes) in [
            ("`misty run`", ours),
            ("with `intermediates: false`", lean),
            ("pooled batch FlowSOM", peer),
            ("FlowSOM over Misty", tuple(a / b for a, b in zip(peer, ours, strict=True))),
        ]
    ]
    print_table(f"{SAMPLES} FCS files of {EVENTS:,} events × {CHANNELS} channels", rows)
    print(f"\nThe floor, reading and hashing the files once, is {floor:.2f} s.")
    for name, what in (("out", "The results"), ("lean", "Without intermediates they")):
        print(f"{what} take {disk[name]:,.0f} MB: {disk[name] / disk['data']:.2f} of the input.")


def _cost(command: list[str], results: Path) -> Cost:
    """Run twice from nothing: watching the memory takes a good part of a core."""
    results.mkdir()
    megabytes = cost(command, watch=True).megabytes
    shutil.rmtree(results)
    results.mkdir()
    return cost(command)._replace(megabytes=megabytes)


def _megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*")) / 1e6


if __name__ == "__main__":
    main()
