"""What compiling the kernels adds to an install's first run, on two samples of 10,000 events."""

import os
import tempfile
from pathlib import Path

from benchmarks.commands import cost, misty_run, write_cohort
from benchmarks.measure import print_table


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        data = write_cohort(work / "data", 2, 10_000, 12)
        env = os.environ | {"NUMBA_CACHE_DIR": str(work / "kernels")}
        env.pop("NUMBA_CACHE_LOCATOR_CLASSES", None)  # It would overrule the folder.
        first, second = (cost(misty_run(data, work / out), env) for out in ("first", "second"))
    rows = [
        {"Run": what, "Seconds": seconds, "CPU-seconds": cpu}
        for what, (seconds, cpu, _) in [
            ("The first", first),
            ("With the kernels cached", second),
            ("The difference", [a - b for a, b in zip(first, second, strict=True)]),
        ]
    ]
    print_table("`misty run` with no kernel compiled, and again into another folder", rows)


if __name__ == "__main__":
    main()
