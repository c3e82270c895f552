"""Gate one file: by its own gates, by a model of gated samples, or by its group's gates."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from misty._base.hints import listed
from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.choice import FileIdentity, choose_gates
from misty._gating.drawn.evaluate import gate_events
from misty._gating.learning.adapting import Adapter, StrategyModel
from misty._records.counts import GateNode
from misty._records.gated import GateCount, GatedSample, PlotDrift
from misty._records.gates import DrawnGate, Workspace


def gate_file(
    file: FileIdentity,
    columns: Mapping[str, np.ndarray],
    workspace: Workspace,
    model: StrategyModel | None = None,
    group: str | None = None,
) -> tuple[GatedSample, dict[str, np.ndarray]]:
    """Return what was done, and a mask of all the file's events for each of its nodes."""
    chosen = choose_gates(workspace, file, group)
    origin, lender = ("own", chosen.sample) if chosen.sample else ("group", chosen.group)
    notes, drift = list(chosen.notes), []
    examples = [example.sample for example in model.examples] if model else []
    if (
        model
        and not chosen.sample
        and model.suits(file.keywords, chosen.strategy if group else None)
    ):
        origin, lender = "learned" if model.learned else "moved", ", ".join(examples)
        values, adapter = (
            AxisValues(model.strategy, columns, file.keywords, lent=True),
            Adapter(model),
        )
        gated = gate_events(values, test=adapter.test)
        strategy, drift = adapter.strategy, adapter.drift
        notes = _doubts(drift)
    else:
        values = AxisValues(chosen.strategy, columns, file.keywords, lent=not chosen.sample)
        gated, strategy = gate_events(values), chosen.strategy
        if model and not chosen.sample:
            notes.append(
                f"Its markers or its group are not those of {listed(examples)}, so it got the "
                f"gates of the group {chosen.group!r} as they were drawn."
            )
    source = "learned" if origin == "learned" else "imported"
    counts = [
        GateCount(gate.path, int(np.count_nonzero(gated.inside[gate.path])), gate.stored)
        for gate in gated.gates
    ]
    applied = tuple(gate for gate in strategy.gates if gate.path in gated.inside)
    used = {name: values.matrix(name) for name in {a.matrix for g in applied for a in g.axes}}
    record = GatedSample(
        warnings=[*notes, *gated.warnings, *_differences(counts, workspace.form)],
        nodes=[_node(gate, source) for gate in gated.gates],
        origin=origin,
        lender=lender,
        counts=counts,
        drift=drift,
        strategy=replace(
            strategy, gates=applied, matrices={k: m for k, m in sorted(used.items()) if m}
        ),
    )
    return record, gated.inside


def _node(gate: DrawnGate, source: str) -> GateNode:
    channels = tuple(axis.channel for axis in gate.axes)
    return GateNode(gate.path, gate.parent, source, all_events=True, markers=channels)


def _doubts(drift: Sequence[PlotDrift]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for plot in drift:
        by_reason.setdefault(plot.doubt, []).extend(plot.paths)
    return [
        f"Check the gate {listed(paths, most=3)}: {reason}. If it is wrong, gate this sample too."
        for reason, paths in by_reason.items()
        if reason
    ]


def _differences(counts: Sequence[GateCount], form: str) -> list[str]:
    differing = [f"{c.path} has {c.count:,}, not {c.stored:,}" for c in counts if c.differs]
    if not differing:
        return []
    return [
        f"Counts differ from those that {form} stored: {listed(differing, most=3)}. "
        "Events on a gate's edge explain a few. For more, open the sample there and save again."
    ]
