"""Compare the lab's gates with the vendor's counts, with the drift and with the populations."""

from pathlib import Path

import pandas as pd
from msgspec.structs import replace

from misty._gating.drawn.outlines import outline_of
from misty._gating.overlap import GateOverlap
from misty._records.gated import GateDrawing, GateDrawings, GatedSample, GateTablesSettings
from misty._records.gates import DrawnGate
from misty._store.counts import Counts
from misty._store.parquet import read_frame, read_record, write_result
from misty._store.paths import path_of

_COUNTS = [
    "sample",
    "population",
    "parent",
    "origin",
    "from",
    "count",
    "stored",
    "difference",
    "differs",
]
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
    counted_samples = Counts(outdir)
    counts, drift = [], []
    drawn: dict[str, set[DrawnGate]] = {}
    overlap = GateOverlap(read_frame(populations, ["name"])["name"].tolist())
    for sample in settings.sample_names:
        gated = read_record(path_of(outdir, "gates", sample), GatedSample)
        for node, gate in zip(gated.nodes, gated.counts, strict=True):
            difference = None if gate.stored is None else gate.count - gate.stored
            counted = (gate.count, gate.stored, difference, gate.differs)
            counts.append((sample, gate.path, node.parent, gated.origin, gated.lender, *counted))
        for shaped in gated.strategy.gates if gated.strategy else ():
            versions = drawn.setdefault(shaped.path, set())
            if len(versions) < 2:
                versions.add(replace(shaped, stored=None))
        drift += [
            (sample, path, channel, shift, plot.doubt)
            for plot in gated.drift
            for path in plot.paths
            for channel, shift in zip(plot.channels, plot.shifts, strict=True)
        ]
        if tally := counted_samples.tally(sample):
            overlap.add(tally)
    drawings = GateDrawings([_drawing(versions) for versions in drawn.values()])
    whole = {"count": "Int64", "stored": "Int64", "difference": "Int64", "differs": bool}
    write_result(gate_counts, pd.DataFrame(counts, columns=_COUNTS).astype(whole), drawings)
    write_result(gate_drift, pd.DataFrame(drift, columns=_DRIFT).astype({"shift": float}))
    write_result(gate_overlap, overlap.table())


def _drawing(versions: set[DrawnGate]) -> GateDrawing:
    gate = min(versions, key=repr)
    edge = outline_of(gate) if len(versions) == 1 else None
    outline = () if edge is None else tuple(map(tuple, edge.tolist()))
    return GateDrawing(gate.path, tuple(axis.channel for axis in gate.axes), outline)
