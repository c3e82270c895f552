"""Decide every event of one sample, with cuts that follow the sample's drift."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from misty._cohort.batches.warps import Warp
from misty._cohort.phenotypes.hierarchy import Bound, Hierarchy, TypeGate
from misty._cohort.phenotypes.placing.marker_cuts import dips_among, in_valley
from misty._numerics.draws import even_draw, thinned

# A cut goes half of the way to a sample's own valley among so many events, and farther among more.
_HALF_TRUSTED = 200
_FEWEST_EVENTS = 20
_MOST_EVENTS = 10_000  # More would not place a valley better.


class Decided(NamedTuple):
    """One sample's gates. Its cuts are on its own transformed scale, before batches are aligned."""

    masks: dict[str, np.ndarray]  # By path.
    cuts: dict[str, list[float]]  # By path, one for each of the type's bounds.
    positive: np.ndarray  # Each channel's own cut.
    unknown: list[str]  # Paths that need a marker which this sample lacks.


def decide(hierarchy: Hierarchy, X: np.ndarray, warp: Warp | None = None) -> Decided:
    """Gate the transformed events (events, channels) of a sample whose batch has this warp."""
    sample = _Drift(hierarchy, X, warp)
    drawn = even_draw(len(X), _MOST_EVENTS)
    positive = np.array([sample.cut(bound, iter([drawn])) for bound in hierarchy.positive])
    masks: dict[str, np.ndarray] = {}
    cuts: dict[str, list[float]] = {}
    unknown: list[str] = []
    found: dict[tuple[str, int, float], float] = {}
    for gate in hierarchy.types:
        parent = masks[gate.parent] if gate.parent else np.ones(len(X), bool)
        for bound in gate.bounds:
            if (key := (gate.parent, bound.marker, bound.value)) not in found:
                found[key] = sample.cut(bound, sample.witnesses(bound, gate.parent, parent))
        cuts[gate.path] = [found[gate.parent, b.marker, b.value] for b in gate.bounds]
        masks[gate.path] = parent & _inside(gate, X, cuts[gate.path])
        if gate.parent in unknown or any(np.isnan(X[:1, b.marker]).any() for b in gate.bounds):
            unknown.append(gate.path)
    return Decided(masks, cuts, positive, unknown)


def masks_from(
    hierarchy: Hierarchy, X: np.ndarray, cuts: Mapping[str, Sequence[float]] | None = None
) -> dict[str, np.ndarray]:
    """Return each path's mask under a sample's stored cuts, or else under the cohort's."""
    masks: dict[str, np.ndarray] = {}
    for gate in hierarchy.types:
        values = [bound.value for bound in gate.bounds] if cuts is None else cuts[gate.path]
        inside = _inside(gate, X, values)
        masks[gate.path] = inside & masks[gate.parent] if gate.parent else inside
    return masks


class _Drift:
    """Finds where the cohort's cuts lie in one sample."""

    def __init__(self, hierarchy: Hierarchy, X: np.ndarray, warp: Warp | None) -> None:
        self._hierarchy, self._X, self._warp = hierarchy, X, warp

    def cut(self, bound: Bound, witnesses: Iterator[np.ndarray]) -> float:
        """Return a cut, drawn towards the valley of the first of these rows that have one."""
        if bound.leeway is None:
            return self._unaligned(bound, bound.value)
        ruler, (first, last) = self._hierarchy.rulers[bound.marker], bound.leeway
        at = float(ruler.place(bound.value))
        for rows in witnesses:
            if len(rows) < _FEWEST_EVENTS:
                continue
            values = self._aligned(thinned(rows, _MOST_EVENTS), bound)
            near = [
                in_valley(valley).at
                for valley in dips_among(ruler, values)
                if valley.floor[0] <= last and valley.floor[1] >= first
            ]
            if near:
                own = float(np.clip(min(near, key=lambda place: abs(place - at)), first, last))
                trust = len(rows) / (len(rows) + _HALF_TRUSTED)
                return self._unaligned(bound, ruler.value(at + trust * (own - at)))
        return self._unaligned(bound, bound.value)

    def witnesses(self, bound: Bound, parent: str, inside: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the parent's rows, then those that meet the other terms of a type with this cut."""
        rows = np.flatnonzero(inside)
        yield rows
        for gate in self._hierarchy.types:
            others = [other for other in gate.bounds if other.marker != bound.marker]
            if gate.parent == parent and 0 < len(others) < len(gate.bounds):
                meeting = rows
                for other in others:
                    cut = self._unaligned(other, other.value)
                    meeting = meeting[_meets(other, self._X[meeting, other.marker], cut)]
                yield meeting

    def _aligned(self, rows: np.ndarray, bound: Bound) -> np.ndarray:
        values = self._X[rows, bound.marker]
        if self._warp is None:
            return values
        knots, shifts = self._warp.knots[bound.marker], self._warp.shifts[bound.marker]
        return values + np.interp(values, knots, shifts)

    def _unaligned(self, bound: Bound, value: float) -> float:
        if self._warp is None or bound.source == "user":
            return value
        knots, shifts = self._warp.knots[bound.marker], self._warp.shifts[bound.marker]
        return value - float(np.interp(value, knots + shifts, shifts))


def _inside(gate: TypeGate, X: np.ndarray, cuts: Sequence[float]) -> np.ndarray:
    inside = np.ones(len(X), bool)
    for bound, cut in zip(gate.bounds, cuts, strict=True):
        inside &= _meets(bound, X[:, bound.marker], cut)
    return inside


def _meets(bound: Bound, values: np.ndarray, cut: float) -> np.ndarray:
    return values > cut if bound.above else values <= cut
