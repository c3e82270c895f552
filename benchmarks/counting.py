"""CPU time of counting a sample, as a share of its first pass from the file to its page.

python -m benchmarks.counting
"""

import tempfile
import time
from pathlib import Path

from benchmarks.commands import write_cohort
from benchmarks.measure import print_table
from misty._io.study.sheet import read_samples
from misty._numerics.threads import limit_threads
from misty._run.in_process import run_steps
from misty._steps.registry import SAMPLE_CHAIN

SIZES = [(10_000, 12), (100_000, 20), (1_000_000, 40)]
_SAMPLES = 2


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, limit_threads(1):
        _measure(Path(folder, "warm"), *SIZES[0])
        rows = [_measure(Path(folder, str(events)), events, width) for events, width in SIZES]
    print_table("CPU-seconds for a sample, with a hierarchy of 14 cell types", rows)


def _measure(work: Path, events: int, channels: int) -> dict[str, object]:
    data = write_cohort(work / "data", _SAMPLES, events, channels)
    config = {"samples": str(data), "outdir": str(work), "cell_types": _three_levels()}
    samples = read_samples(data)

    def seconds(steps: list[str]) -> float:
        start = time.process_time()
        run_steps(config, [], samples)  # Planning belongs to no step.
        planned = time.process_time()
        run_steps(config, steps, samples)
        return (time.process_time() - planned - (planned - start)) / _SAMPLES

    first_pass, _, counting = map(seconds, [SAMPLE_CHAIN, ["atlas"], ["count"]])
    return {
        "events": events,
        "channels": channels,
        "first pass": first_pass,
        "counting": counting,
        "share": counting / first_pass,
    }


def _three_levels() -> dict[str, dict[str, str]]:
    """Part the events by one marker, each part by a second, and each of those by a third."""
    types, parents = {}, [""]
    for marker in ("CD1", "CD2", "CD3"):
        level = {parent + sign: parent for parent in parents for sign in "+-"}
        for name, parent in level.items():
            types[name] = {"markers": marker + name[-1]} | ({"parent": parent} if parent else {})
        parents = list(level)
    return types


if __name__ == "__main__":
    main()
