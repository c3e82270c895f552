"""Compare the lab's gates with the vendor's counts, with the drift and with the populations."""

from pathlib import Path

import pandas as pd

from misty._gating.overlap import GateOverlap
from misty._records.gated import GatedSample, GateTablesSettings
from misty._store.counts import read_tally
from misty._store.parquet import read_frame, read_record, write_result
from misty._store.paths import path_of

_COUNTS = ["sample", "population", "origin", "from", "count", "stored", "difference", "differs"]
_DRIFT = ["sample", "population", "channel", "shift", "doubt"]


def gate_tables(
    outdir: Path,
    populations: Path,
    gate_counts: Path,
    gate_drift: Path,
    gate_overlap: Path,
    *,
    settings: GateTablesSettings,
) -> None:
    counts, drift = [], []
    overlap = GateOverlap(read_frame(populations, ["name"])["name"].tolist())
    for sample in settings.sample_names:
        gated = read_record(path_of(outdir, "gates", sample), GatedSample)
        for gate in gated.counts:
            difference = None if gate.stored is None else gate.count - gate.stored
            counted = (gate.count, gate.stored, difference, gate.differs)
            counts.append((sample, gate.path, gated.origin, gated.lender, *counted))
        drift += [
            (sample, path, channel, shift, plot.doubt)
            for plot in gated.drift
            for path in plot.paths
            for channel, shift in zip(plot.channels, plot.shifts, strict=True)
        ]
        if tally := read_tally(path_of(outdir, "tally", sample)):
            overlap.add(tally)
    whole = {"count": "Int64", "stored": "Int64", "difference": "Int64", "differs": bool}
    write_result(gate_counts, pd.DataFrame(counts, columns=_COUNTS).astype(whole))
    write_result(gate_drift, pd.DataFrame(drift, columns=_DRIFT).astype({"shift": float}))
    write_result(gate_overlap, overlap.table())
