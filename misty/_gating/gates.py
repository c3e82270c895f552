"""The user's gates: limits, polygons, and cuts at a valley."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._base.notes import Notes
from misty._channels.kinds import Channel
from misty._channels.matching import find_channel
from misty._channels.transforms.curves import apply_in_place, invert
from misty._numerics.draws import even_draw
from misty._numerics.valley import find_valleys
from misty._records.preparation import GateRule
from misty._records.transforms import Transform

_VALLEY_DRAW = 200_000


class Gate(NamedTuple):
    channels: list[Channel]
    rule: GateRule

    @property
    def keeps_low(self) -> bool:
        return self.rule.keep == "low" or (self.rule.max is not None and self.rule.min is None)

    @property
    def title(self) -> str:
        return " and ".join(channel.marker or channel.name for channel in self.channels)


def resolve_gates(
    rules: Sequence[GateRule], channels: Sequence[Channel], notes: Notes
) -> list[Gate]:
    gates = []
    for number, rule in enumerate(rules, 1):
        names = rule.channels or [str(rule.channel)]
        found = [find_channel(str(n), channels, notes.warnings, f"gate {number}") for n in names]
        gates.append(Gate(found, rule))
    return gates


def passes(
    gate: Gate, values: Sequence[np.ndarray], transform: Transform, kept: np.ndarray, notes: Notes
) -> np.ndarray:
    """Return the mask of events inside a gate, given its channels' compensated scale values.

    A valley is sought among the `kept` events, on the scale of `transform`.
    """
    if gate.rule.polygon:
        inside, rule = in_polygon(values[0], values[1], gate.rule.polygon), "inside the polygon"
    else:
        given = {"min": gate.rule.min, "max": gate.rule.max}
        limits = {key: limit for key, limit in given.items() if limit is not None}
        if gate.rule.keep:
            limits = _valley_limit(gate, values[0][kept], transform, notes)
        if not limits:
            return np.ones_like(kept)
        with np.errstate(over="ignore"):
            inside = (values[0] >= limits.get("min", -np.inf)) & (
                values[0] <= limits.get("max", np.inf)
            )
        words = {"min": "at least", "max": "at most"}
        rule = " and ".join(f"{words[key]} {limits[key]:,.6g}" for key in words if key in limits)
    share = np.count_nonzero(inside & kept) / (np.count_nonzero(kept) or 1)
    notes.choose(f"The gate on {gate.title} kept the {share:.1%} of events that are {rule}.")
    return inside


def in_polygon(x: np.ndarray, y: np.ndarray, corners: Sequence[Sequence[float]]) -> np.ndarray:
    """Apply the even-odd rule. As in Gating-ML, a point on an edge is inside."""
    x, y = x.astype(np.float64), y.astype(np.float64)
    inside, on_edge = np.zeros((2, len(x)), bool)
    for (x0, y0), (x1, y1) in zip(corners, [*corners[1:], corners[0]], strict=True):
        near = np.flatnonzero((y >= min(y0, y1)) & (y <= max(y0, y1)) & (x <= max(x0, x1)))
        u, v = x[near], y[near]
        with np.errstate(invalid="ignore"):
            side = (x1 - x0) * (v - y0) - (y1 - y0) * (u - x0)
        inside[near] ^= (v < max(y0, y1)) & (side > 0 if y1 > y0 else side < 0)
        on_edge[near] |= (side == 0) & (u >= min(x0, x1))
    return inside | on_edge


def _valley_limit(
    gate: Gate, values: np.ndarray, transform: Transform, notes: Notes
) -> dict[str, float]:
    draw = values[even_draw(len(values), _VALLEY_DRAW)]
    apply_in_place(draw, transform)
    valleys = find_valleys(draw)
    keep = gate.rule.keep
    if not valleys:
        notes.warn(
            f"{gate.title} has no valley, so its gate `keep: {keep}` excluded nothing. "
            f"If it should, give it a `{'max' if keep == 'low' else 'min'}` instead."
        )
        return {}
    if gate.channels[0].is_scatter:  # Debris lies below every kind of cell, and clumps above.
        position, _ = valleys[0 if keep == "high" else -1]
    else:
        position, _ = max(valleys, key=lambda valley: valley[1])
    return {"max" if keep == "low" else "min": float(f"{invert(position, transform):.6g}")}
