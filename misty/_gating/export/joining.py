"""Put Misty's gates and the lab's into one strategy."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from misty._base.spelling import name_key
from misty._io.gates.parts import strategy_of
from misty._records.gates import DrawnGate, GateAxis, GateBox, GateMatrix, GateScale, Strategy

KEPT = "excluded"  # The channel of Misty's exported FCS files that is 0 for a kept event.


def kept_gate() -> DrawnGate:
    axis = GateAxis(KEPT, scale=GateScale("linear", 16.0))
    return DrawnGate("Kept by Misty", "", GateBox(((-0.5, 0.5),), on_values=True), (axis,))


def joined(
    gates: Sequence[DrawnGate], matrices: Mapping[str, GateMatrix], lab: Strategy | None
) -> Strategy:
    """Return Misty's gates and then the lab's, which share Misty's matrix if theirs is the same."""
    if lab is None:
        return strategy_of(gates, matrices, [])
    same = {
        theirs: ours
        for theirs, matrix in lab.matrices.items()
        for ours in matrices
        if _alike(matrix, matrices[ours])
    }

    def shared(axis: GateAxis) -> GateAxis:
        if axis.matrix not in same:
            return axis
        outputs = {name_key(name): name for name in matrices[same[axis.matrix]].outputs}
        channel = outputs.get(name_key(axis.channel), axis.channel)
        return replace(axis, channel=channel, matrix=same[axis.matrix])

    theirs = [replace(gate, axes=tuple(map(shared, gate.axes))) for gate in lab.gates]
    return strategy_of([*gates, *theirs], {**matrices, **lab.matrices}, [])


def with_one_matrix(strategy: Strategy) -> Strategy:
    """Return the gates that need no matrix but the first, since FlowJo gives a sample one."""
    others = list(strategy.matrices)[1:]
    lost = [g.path for g in strategy.gates if any(axis.matrix in others for axis in g.axes)]
    warnings = [f"{path} has another matrix, so it is not in the workspace." for path in lost]
    gates = [gate for gate in strategy.gates if gate.path not in lost]
    return strategy_of(gates, strategy.matrices, warnings)


def _alike(first: GateMatrix, second: GateMatrix) -> bool:
    names = [[name_key(name) for name in one.outputs + one.detectors] for one in (first, second)]
    return names[0] == names[1] and np.allclose(first.weights, second.weights, atol=1e-6)
