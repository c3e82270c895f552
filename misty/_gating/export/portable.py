"""Restate a strategy in the few shapes that a format has, on values instead of positions."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.outlines import limits_of, outline_of
from misty._gating.export.staircase import staircase_of
from misty._io.gates.parts import strategy_of
from misty._records.gates import (
    DrawnGate,
    GateBox,
    GateLogic,
    GatePolygon,
    GridEllipse,
    GridPolygon,
    Limits,
    Strategy,
)

_FINE_STEPS = 1024  # The finest grid that FlowJo offers.


def for_gatingml(strategy: Strategy) -> Strategy:
    """Return boxes, polygons and Booleans on unscaled axes, with no gate `outside`."""
    gates: list[DrawnGate] = []
    warnings: list[str] = []
    for gate in _exportable(strategy, warnings):
        factors = [axis.factor for axis in gate.axes]
        shape = gate.shape
        if isinstance(shape, GateBox):
            limits = _limits(gate, factors)
            shape = GateBox(tuple(map(_half_open, limits)) if shape.on_values else limits)
        elif not isinstance(shape, GateLogic):
            edge = staircase_of(gate)
            shape = GatePolygon(_vertices((outline_of(gate) if edge is None else edge), factors))
        axes = tuple(replace(a, scale=None, bounds=(None, None), factor=1.0) for a in gate.axes)
        plain = replace(gate, shape=shape, axes=axes, outside=False)
        if gate.outside:
            inner = replace(plain, name=f"{gate.name} (inside)", hidden=True, stored=None)
            plain = replace(plain, shape=GateLogic("and", (inner.path,), (True,)), axes=())
            gates.append(inner)
        gates.append(plain)
    return strategy_of(gates, strategy.matrices, warnings)


def for_flowjo(strategy: Strategy) -> Strategy:
    """Return gates on at most two axes, and Booleans that are one `not` or have none."""
    gates: list[DrawnGate] = []
    warnings: list[str] = []
    for gate in _exportable(strategy, warnings):
        # Like the other gates, those of a channel with a gain are written in scale values.
        gains = [1.0 if axis.is_time else axis.factor for axis in gate.axes]
        axes = tuple(axis if axis.is_time else replace(axis, factor=1.0) for axis in gate.axes)
        if isinstance(gate.shape, GateLogic):
            gates += _without_negations(gate, gate.shape)
        elif isinstance(gate.shape, GateBox):
            box = GateBox(_limits(gate, gains), on_values=True)
            gates += _in_pairs(replace(gate, shape=box, axes=axes))
        elif isinstance(gate.shape, GridPolygon | GridEllipse) and axes == gate.axes:
            gates.append(gate)
        else:
            edge = _vertices(outline_of(gate), gains)
            gates.append(replace(gate, shape=GridPolygon(edge, _FINE_STEPS), axes=axes))
    # Two Booleans may need the same `not`.
    return strategy_of(list({g.path: g for g in gates}.values()), strategy.matrices, warnings)


def _exportable(strategy: Strategy, warnings: list[str]) -> Iterator[DrawnGate]:
    for gate in strategy.gates:
        flat = isinstance(gate.shape, GateBox | GateLogic) or len(gate.axes) == 2
        if flat and not any(axis.ratio for axis in gate.axes):
            yield gate
        else:
            warnings.append(f"{gate.path} is on a ratio or is a solid, and was not exported.")


def _limits(gate: DrawnGate, factors: Sequence[float]) -> tuple[Limits, ...]:
    return tuple(
        (None if low is None else low / factor, None if high is None else high / factor)
        for (low, high), factor in zip(limits_of(gate), factors, strict=True)
    )


def _half_open(limits: Limits) -> Limits:
    """Return limits that include their upper end, as the standard spells them."""
    low, high = limits
    return low, None if high is None else math.nextafter(high, math.inf)


def _vertices(edge: np.ndarray | None, factors: Sequence[float]) -> tuple[tuple[float, ...], ...]:
    assert edge is not None
    return tuple(map(tuple, (edge / factors).tolist()))


def _in_pairs(gate: DrawnGate) -> list[DrawnGate]:
    """Return a box on many axes as the `and` of siblings on two, which keeps its path."""
    assert isinstance(gate.shape, GateBox)
    if len(gate.axes) <= 2:
        return [gate]
    parts = [
        DrawnGate(
            name=f"{gate.name} (part {first // 2 + 1})",
            parent=gate.parent,
            shape=replace(gate.shape, limits=gate.shape.limits[first : first + 2]),
            axes=gate.axes[first : first + 2],
            outside=gate.outside,
        )
        for first in range(0, len(gate.axes), 2)
    ]
    inputs = tuple(part.path for part in parts)
    logic = GateLogic("or" if gate.outside else "and", inputs, (False,) * len(parts))
    return [*parts, replace(gate, shape=logic, axes=(), outside=False)]


def _without_negations(gate: DrawnGate, logic: GateLogic) -> list[DrawnGate]:
    if logic.negated == (True,):
        return [gate]
    helpers, inputs = [], []
    for number, (path, negated) in enumerate(zip(logic.inputs, logic.negated, strict=True), 1):
        helper = DrawnGate(
            f"{gate.name} (part {number})", gate.parent, GateLogic("and", (path,), (True,))
        )
        helpers += [helper] if negated else []
        inputs.append(helper.path if negated else path)
    plain = GateLogic(logic.operator, tuple(inputs), (False,) * len(inputs))
    return [*helpers, replace(gate, shape=plain)]
