"""The user's gates: limits, polygons, and cuts at a valley."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._base.notes import Notes
from misty._channels.kinds import Channel
from misty._channels.matching import find_channel
from misty._gating.valleys import cut_alone, profile_gate
from misty._records.preparation import GateRule
from misty._records.transforms import Transform
from misty._records.valleys import ValleyCut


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
        found = [find_channel(str(n), channels, notes, f"gate {number}") for n in names]
        gates.append(Gate(found, rule))
    return gates


def passes(
    gate: Gate,
    values: Sequence[np.ndarray],
    transform: Transform,
    kept: np.ndarray,
    notes: Notes,
    cut: ValleyCut | None = None,
) -> np.ndarray:
    """Return the mask of events inside a gate, given its channels' compensated scale values.

    Unless the study has decided its `cut`, a valley is sought among the `kept` events, on the scale
    of `transform`.
    """
    if gate.rule.polygon:
        inside, rule = in_polygon(values[0], values[1], gate.rule.polygon), "inside the polygon"
    else:
        given = {"min": gate.rule.min, "max": gate.rule.max}
        limits = {key: limit for key, limit in given.items() if limit is not None}
        if gate.rule.keep:
            cut = cut or cut_alone(
                profile_gate(values[0][kept], gate.channels[0], transform, keeps_low=gate.keeps_low)
            )
            limits = _valley_limit(gate, cut, notes)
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


def _valley_limit(gate: Gate, cut: ValleyCut, notes: Notes) -> dict[str, float]:
    key, named = "max" if gate.keeps_low else "min", f"`keep: {gate.rule.keep}`"
    if cut.basis == "unclear":
        channel, parting = gate.channels[0], ""
        if channel.is_viability and gate.keeps_low:
            parting = " that parts dead cells from live ones"
        elif channel.kind == "forward" and not gate.keeps_low:
            parting = " that parts debris from cells"
        notes.warn(
            f"{gate.title} has no valley{parting}, so its gate {named} excluded nothing. "
            f"If it should, give it a `{key}` instead."
        )
    elif cut.basis == "absent":
        notes.choose(
            f"The gate {named} on {gate.title} excluded nothing: this sample has none of what it "
            "removes from the others."
        )
    elif cut.basis == "study":
        notes.choose(
            f"{gate.title} has no clear valley in this sample, so its gate {named} cuts where the "
            f"other samples have theirs. A `{key}` in place of `keep` overrides that."
        )
    return {} if cut.limit is None else {key: cut.limit}
