"""Send a file's events through a strategy."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._gating.drawn.channels import AxisValues, MissingChannelError
from misty._gating.drawn.shapes import inside_shape
from misty._records.gates import DrawnGate, GateAxis, GateLogic

# Given a gate and its parent's values on each axis, which of those events are in its shape.
ShapeTest = Callable[[DrawnGate, Sequence[np.ndarray]], np.ndarray]


class GatedEvents(NamedTuple):
    gates: list[DrawnGate]  # Those that could be applied and are not hidden, parents first.
    inside: dict[str, np.ndarray]  # A mask of all the events for each path, hidden ones too.
    warnings: list[str]


def gate_events(
    values: AxisValues,
    *,
    kept: np.ndarray | None = None,
    test: ShapeTest = inside_shape,
) -> GatedEvents:
    """Return the events in each gate. If `kept` is given, no other event is in any."""
    strategy = values.strategy
    inside = {"": np.ones(values.events, bool) if kept is None else kept}
    left_out: dict[str, list[str]] = {}
    parent = _ParentEvents("", inside[""], values)
    for gate in strategy.gates:
        if missing := [path for path in gate.needs if path not in inside]:
            left_out.setdefault(f"it needs {missing[0]}", []).append(gate.path)
        elif isinstance(gate.shape, GateLogic):
            inside[gate.path] = inside[gate.parent] & (_combined(gate.shape, inside) ^ gate.outside)
        else:
            if parent.path != gate.parent:
                parent = _ParentEvents(gate.parent, inside[gate.parent], values)
            try:
                inside[gate.path] = parent.inside(gate, test)
            except MissingChannelError as error:
                left_out.setdefault(str(error), []).append(gate.path)
    del inside[""]
    warnings = [
        f"The gate {', '.join(paths)} was left out, because {reason}."
        for reason, paths in left_out.items()
    ]
    gates = [gate for gate in strategy.gates if gate.path in inside and not gate.hidden]
    if not gates:
        reasons = " ".join([*strategy.warnings, *warnings][:3])
        raise InputError(f"none of the gates fits. {reasons} Give gates drawn for this panel.")
    return GatedEvents(gates, inside, [*strategy.warnings, *warnings, *values.notes])


class _ParentEvents:
    """The events of one parent. Siblings mostly follow each other, and share their axes."""

    def __init__(self, path: str, mask: np.ndarray, values: AxisValues) -> None:
        self.path, self.values = path, values
        self.rows = None if mask.all() else np.flatnonzero(mask)
        self.columns: dict[GateAxis, np.ndarray] = {}

    def inside(self, gate: DrawnGate, test: ShapeTest) -> np.ndarray:
        with np.errstate(all="ignore"):  # Infinities and NaN are values like others here.
            for axis in gate.axes:
                if axis not in self.columns:
                    self.columns[axis] = self.values.of(axis, self.rows)
            passed = test(gate, [self.columns[axis] for axis in gate.axes]) ^ gate.outside
        if self.rows is None:
            return passed
        mask = np.zeros(self.values.events, bool)
        mask[self.rows] = passed
        return mask


def _combined(logic: GateLogic, inside: dict[str, np.ndarray]) -> np.ndarray:
    terms = [inside[path] ^ flip for path, flip in zip(logic.inputs, logic.negated, strict=True)]
    return (np.logical_or if logic.operator == "or" else np.logical_and).reduce(terms)
