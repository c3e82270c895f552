"""CPU time of a whole run on small samples: with the warm worker, and a fresh Python per step.

Fresh starts are slow, so their cost for each sample is the difference between two shorter runs.
That leaves out their start-up and cohort steps, which the worker's figure includes.
"""

import os
import tempfile
from pathlib import Path

from benchmarks.commands import cost, misty_run, warm_up, write_cohort
from benchmarks.measure import print_table

_SAMPLES, _FEW, _MORE = 384, 2, 12


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        warm_up(work)
        warm = _cpu_seconds(work, _SAMPLES, {}) / _SAMPLES
        few, more = (_cpu_seconds(work, n, {"MISTY_NO_WORKER": "1"}) for n in (_FEW, _MORE))
    fresh = (more - few) / (_MORE - _FEW)
    row = {"with the worker": warm, "a fresh Python for each step": fresh, "share": warm / fresh}
    print_table(f"CPU-seconds for each of {_SAMPLES} samples of 10,000 events × 12 channels", [row])


def _cpu_seconds(work: Path, samples: int, env: dict[str, str]) -> float:
    data = write_cohort(work / f"data{samples}", samples, 10_000, 12)
    return cost(misty_run(data, work / f"out{samples}"), os.environ | env).cpu_seconds


if __name__ == "__main__":
    main()
