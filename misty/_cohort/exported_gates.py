"""A sample's cell types and populations as rectangles on its own file's channels."""

from collections.abc import Mapping, Sequence

import numpy as np

from misty._channels.panels import ABSENT
from misty._channels.transforms.curves import invert, knee
from misty._channels.transforms.logicle import LN10
from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.verdict import Verdict
from misty._gating.export.rectangles import MarkerRange
from misty._io.gates.parts import gate_matrix
from misty._records.counts import SampleCut
from misty._records.gates import DrawnGate, GateAxis, GateBox, GateMatrix, GateScale, Limits
from misty._records.preparation import Prepared
from misty._records.transforms import Linear, Logicle, Transform, Untransformed

MATRIX = "misty"
_TOP = 262144.0  # Of an axis whose transform has no top.
# Misty keeps x > cut, and the formats x ≥ limit, so a limit lies this much above its cut.
_HAIR = 1e-7


class SampleAxes:
    """How the cohort's markers are found in one sample's file."""

    def __init__(self, atlas: Atlas, verdict: Verdict, prepared: Prepared) -> None:
        assert verdict.order is not None
        self.atlas, self.warp = atlas, verdict.warp
        self.channels = {
            marker: prepared.channels[own]
            for marker, own in enumerate(verdict.order.tolist())
            if own != ABSENT
        }
        self.matrices: dict[str, GateMatrix] = {}
        if names := prepared.compensation.channels:
            rows = [tuple(row) for row in prepared.compensation.values]
            self.matrices[MATRIX] = gate_matrix(names, names, rows)

    def cell_types(self, cuts: Sequence[SampleCut], top: str) -> list[DrawnGate]:
        """Return each type with this sample's own cuts, below the path `top`."""
        markers = {channel.label: place for place, channel in enumerate(self.atlas.channels)}
        gates = []
        for kind in self.atlas.hierarchy.types:
            limits: dict[int, Limits] = {}
            for cut in (cut for cut in cuts if cut.population == kind.path):
                low, high = limits.get(markers[cut.marker], (None, None))
                if cut.side == "above":
                    low = cut.transformed if low is None else max(low, cut.transformed)
                else:
                    high = cut.transformed if high is None else min(high, cut.transformed)
                limits[markers[cut.marker]] = low, high
            if limits and limits.keys() <= self.channels.keys():
                gates.append(self._box(kind.name, top + kind.parent, limits))
        return gates

    def steps(self, name: str, ranges: Sequence[MarkerRange], top: str) -> list[DrawnGate]:
        """Return nested gates on two markers each, of which the last is called `name`."""
        if any(one.marker not in self.channels for one in ranges):
            return []
        gates: list[DrawnGate] = []
        for first in range(0, len(ranges), 2):
            limits = {
                marker: (self._unaligned(low, marker), self._unaligned(high, marker))
                for marker, low, high in ranges[first : first + 2]
            }
            title = name if first + 2 >= len(ranges) else f"{name} (step {first // 2 + 1})"
            gates.append(self._box(title, gates[-1].path if gates else top, limits))
        return gates

    def _unaligned(self, position: float | None, marker: int) -> float | None:
        if position is None or self.warp is None:
            return position
        knots, shifts = self.warp.knots[marker], self.warp.shifts[marker]
        return position - float(np.interp(position, knots + shifts, shifts))

    def _box(self, name: str, parent: str, limits: Mapping[int, Limits]) -> DrawnGate:
        axes, values = [], []
        for marker, (low, high) in limits.items():
            channel, transform = self.channels[marker].channel, self.channels[marker].transform
            compensated = any(channel in matrix.outputs for matrix in self.matrices.values())
            axes.append(GateAxis(channel, MATRIX if compensated else "", scale=_scale(transform)))
            values.append((_limit(low, transform), _limit(high, transform)))
        return DrawnGate(name, parent, GateBox(tuple(values), on_values=True), tuple(axes))


def _limit(position: float | None, transform: Transform) -> float | None:
    if position is None:
        return None
    value = float(invert(position, transform))
    return value + _HAIR * max(abs(value), 1)


def _scale(transform: Transform) -> GateScale:
    """Return a scale like the transform, for another program to show the gate on."""
    if isinstance(transform, Logicle):
        return GateScale(
            kind="logicle",
            top=transform.top,
            decades=transform.decades,
            negative=transform.negative_decades,
            width=transform.width,
        )
    top = getattr(transform, "top", _TOP)
    if isinstance(transform, Linear | Untransformed):
        return GateScale("linear", top)
    decades = float(np.arcsinh(top / knee(transform))) / LN10
    return GateScale("arcsinh", top, decades=decades, negative=0.5)
