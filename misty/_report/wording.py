"""Settings, in a reader's words."""

from misty._records.clustering import (
    ClusteringOutcome,
)
from misty._records.preparation import GateRule

EXCLUSIONS = {
    "non_finite": "values that are not finite",
    "margin": "values at a detector's limit",
    "bead": "normalisation beads",
    "debris": "debris",
    "doublet": "doublets",
    "time": "unstable flow",
    "gate": "gates",
}


def method_name(outcome: ClusteringOutcome) -> str:
    if outcome.method == "misty":
        return "Misty Mountain, refined" if outcome.refine else "Misty Mountain"
    return {"autoklus": "AUTOKLUS", "ca": "CA quadrants"}[outcome.method]


def describe_gate(gate: GateRule) -> str:
    """Say what a gate of the config keeps."""
    if gate.polygon:
        return "a polygon on {} and {}".format(*gate.channels)
    if gate.keep:
        return f"the {gate.keep} side of the valley in {gate.channel}"
    sides = {"≥": gate.min, "≤": gate.max}
    limits = [f"{sign} {limit:,.10g}" for sign, limit in sides.items() if limit is not None]
    return f"{gate.channel} {' and '.join(limits)}"


def level_title(column: str, level: str) -> str:
    """Return a group's name, after its column's where it is a bare number."""
    return level if any(map(str.isalpha, level)) else f"{column} {level}"
