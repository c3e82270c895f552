"""A million events through a FlowJo workspace of 30 gates, beside FlowKit, on one thread."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import flowkit
import numpy as np

import misty
from benchmarks.measure import print_table
from misty._gating.drawn.scales import to_value
from misty._io.fcs.write import write_fcs
from misty._io.gates.parts import gate_matrix
from misty._io.gates.write_flowjo import flowjo_text
from misty._records.gates import (
    DrawnGate,
    GateAxis,
    GateBox,
    GateScale,
    GridPolygon,
    Strategy,
    WorkspaceSample,
)
from misty._simulate.blood import PANEL, SCATTER, SPILLOVER, simulate_tube

EVENTS = 1_000_000
DYES = list(PANEL)
_LINEAR = GateScale("linear", 262144.0)
_BIEX = GateScale("biex", 262144.0, decades=4.42, width=2.0)
_CUT = 1500.0


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fcs, workspace = Path(folder, "tube.fcs"), Path(folder, "gates.wsp")
        names = [*SCATTER, *DYES]
        write_fcs(fcs, simulate_tube(EVENTS).events[:, : len(names)], names)
        strategy = _strategy()
        workspace.write_text(
            flowjo_text([WorkspaceSample(fcs.name, (fcs.name,), strategy, {}, EVENTS)])
        )

        def ours() -> list[int]:
            return sorted(misty.read_gating(workspace).apply(fcs).sum())

        def theirs() -> list[int]:
            sample = flowkit.Sample(str(fcs), filename_as_id=True)
            analysis = flowkit.Workspace(str(workspace), fcs_samples=[sample])
            analysis.analyze_samples(use_mp=False)
            return sorted(analysis.get_analysis_report()["count"])

        our_counts = ours()  # This also loads the kernels.
        our_time = min(_cpu_seconds(ours)[0] for _ in range(3))
        their_time, their_counts = _cpu_seconds(theirs)
    apart = np.abs(np.subtract(our_counts, their_counts)).max() / EVENTS
    row = {
        "gates": len(strategy.gates),
        "Misty (CPU s)": our_time,
        "FlowKit (CPU s)": their_time,
        "times faster": their_time / our_time,
        "largest difference (% of events)": float(100 * apart),
    }
    print_table(f"From the files to the counts, {EVENTS:,} events (target: 10 times)", [row])


def _cpu_seconds(work: Callable[[], list[int]]) -> tuple[float, list[int]]:
    start = time.process_time()
    counts = work()
    return time.process_time() - start, counts


def _strategy() -> Strategy:
    """Two polygons on scatter, then four plots with three polygons, each with quadrants below."""
    scatter = [GateAxis(name, scale=_LINEAR) for name in SCATTER]
    dyes = [GateAxis(name, "matrix", scale=_BIEX) for name in DYES]
    cells = _octagon("Cells", "", (scatter[0], scatter[-1]), (0.35, 0.3), 0.34)
    singlets = _octagon("Singlets", cells.path, (scatter[0], scatter[1]), (0.35, 0.3), 0.3)
    gates = [cells, singlets]
    for plot in range(4):
        axes = dyes[plot], dyes[plot + 1]
        centres = [(0.25, 0.25), (0.7, 0.25), (0.25, 0.7)]
        drawn = [
            _octagon(f"Plot {plot} gate {n}", singlets.path, axes, centre, 0.22)
            for n, centre in enumerate(centres)
        ]
        sides = [(None, _CUT), (_CUT, None)]
        boxes = [GateBox((x, y), on_values=True) for x in sides for y in sides]
        below = dyes[-1 - plot], dyes[-2 - plot]
        gates += drawn
        gates += [DrawnGate(f"Q{n}", drawn[0].path, box, below) for n, box in enumerate(boxes, 1)]
    matrix = gate_matrix(DYES, DYES, [tuple(row) for row in SPILLOVER.tolist()])
    return Strategy(tuple(gates), {"matrix": matrix})


def _octagon(
    name: str, parent: str, axes: tuple[GateAxis, ...], centre: tuple[float, float], radius: float
) -> DrawnGate:
    angles = np.arange(8) * np.pi / 4
    places = centre[0] + radius * np.cos(angles), centre[1] + radius * np.sin(angles)
    x, y = (to_value(p, a.scale or _LINEAR).tolist() for p, a in zip(places, axes, strict=True))
    return DrawnGate(name, parent, GridPolygon(tuple(zip(x, y, strict=True)), 256), axes)


if __name__ == "__main__":
    main()
