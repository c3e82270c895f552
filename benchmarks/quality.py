"""What quality control removes from simulated blood: of the faulty events, and of the good ones."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from misty._records.preparation import TransformSettings
from misty._records.source import IngestSettings
from misty._simulate.blood import Fault, Tube, simulate_tube, write_tube
from misty._steps.ingest import ingest
from misty._steps.transform import transform
from misty._store.parquet import read_frame

SIZES = (10_000, 100_000)
SEEDS = range(5)
FAULTS = {
    "clog: a fifth of the rate": Fault(0.4, 0.45, rate=0.2),
    "clog with signals down 30%": Fault(0.4, 0.42, rate=0.1, gain=0.7),
    "burst: 3 times the rate": Fault(0.6, 0.7, rate=3),
    "burst at the start: 10 times": Fault(0, 0.05, rate=10),
    "all signals down 20%": Fault(0.8, 1, gain=0.8),
    "one channel down by half": Fault(0.3, 0.4, gain=0.5, channels=["FITC-A"]),
    "all signals sink to a third": Fault(0.75, 1, gain=1 / 3, gradual=True),
}


def main() -> None:
    rows = []
    for events in SIZES:
        for name, share in (("no fault", 0.0), ("5% doublets", 0.05)):
            tubes = [simulate_tube(events, seed=s, doublets=share) for s in SEEDS]
            rows.append(_row(name, tubes))
        for name, fault in FAULTS.items():
            tubes = [simulate_tube(events, seed=s, doublets=0, faults=[fault]) for s in SEEDS]
            rows.append(_row(name, tubes))
    print_table(f"Percent of events removed, in the worst of {len(SEEDS)} tubes", rows)


def _row(name: str, tubes: list[Tube]) -> dict[str, object]:
    outcomes = [(_removed(tube), tube.faulty | (tube.population == "doublet")) for tube in tubes]
    return {
        "fault": name,
        "events": len(tubes[0].events),
        "of the faulty": min(
            (100 * gone[bad].mean() for gone, bad in outcomes if bad.any()), default=""
        ),
        "of the good": max(100 * gone[~bad].mean() for gone, bad in outcomes),
    }


def _removed(tube: Tube) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        source, events, out = (Path(folder, name) for name in ("tube.fcs", "events", "out"))
        write_tube(source, tube.events)
        ingest(events, settings=IngestSettings("tube", source))
        transform(events, out, settings=TransformSettings())
        return (read_frame(out, ["excluded"])["excluded"] != "").to_numpy()


if __name__ == "__main__":
    main()
