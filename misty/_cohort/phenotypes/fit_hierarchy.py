"""Fit every cut: first each marker's own, then those of the cell types inside each parent."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._cohort.phenotypes.given_cuts import Pin
from misty._cohort.phenotypes.hierarchy import Bound, Cut, Hierarchy, TypeGate
from misty._cohort.phenotypes.placing.inner_cuts import (
    between_components,
    between_siblings,
    valley_inside,
)
from misty._cohort.phenotypes.placing.landscapes import survey
from misty._cohort.phenotypes.placing.marker_cuts import (
    Place,
    high_cut,
    past_negatives,
    positive_cut,
)
from misty._cohort.phenotypes.placing.rulers import fit_rulers
from misty._cohort.phenotypes.terms import Definition, Divides, Side
from misty._numerics.threads import map_tasks
from misty._records.transforms import Transform

# Cuts from these sources stay where they are in every sample, and no valley replaces them.
_FIXED = ("user", "control", "all positive")
_DRIFT = 0.2  # A sample's valley is that of a cut within this share of the marker's range.
# A control's cut leaves this share of its events positive, and needs the events to show it.
_CONTROL_ABOVE, _FEWEST_CONTROL_EVENTS = 0.005, 200

# By a marker's column, and which of its cuts.
_Cuts = dict[tuple[int, Divides], Place]


class MarkerPanel(NamedTuple):
    """The cohort's channels."""

    labels: list[str]
    transforms: list[Transform]
    scatter: np.ndarray  # A flag per channel.
    mass: bool  # Whether a mass cytometer measured them.


class ControlTube(NamedTuple):
    """An FMO or unstained tube."""

    name: str
    X: np.ndarray  # Transformed and aligned events.
    omits: list[int]


class _Gated(NamedTuple):
    """A cell type's events, and the cuts that its subsets inherit."""

    name: str
    cuts: _Cuts
    rows: np.ndarray  # A mask of the drawn events,
    control_rows: list[np.ndarray]  # and one for each control.


def fit_hierarchy(
    X: np.ndarray,
    panel: MarkerPanel,
    types: Sequence[Definition],
    pins: Sequence[Pin] = (),
    controls: Sequence[ControlTube] = (),
) -> Hierarchy:
    """Return the hierarchy, from a draw of transformed, aligned events."""
    fitter = _Fitter(X, panel, types, pins, controls)
    top = fitter.marker_cuts()
    # A cut that only a cell type reveals becomes the marker's own, so that all types inherit it.
    _, revealed = fitter.gates(top)
    top |= {key: place for key, place in revealed.items() if top[key].source != "valley"}
    gates, _ = fitter.gates(top)
    markers = range(len(panel.labels))
    positive = [fitter.bound(Side(marker, "positive", True), top) for marker in markers]
    high = [fitter.bound(Side(marker, "high", True), top) for marker in markers]
    return Hierarchy(gates, positive, high, fitter.rulers)


def fixed_hierarchy(types: Sequence[Definition], cuts: Sequence[Cut]) -> Hierarchy:
    """Return a hierarchy that uses stored cuts as they are, in every type and sample."""

    def bound(side: Side) -> Bound:
        if side.divides == "limit":
            return _limit(side)
        cut = cuts[side.marker]
        return Bound(
            marker=side.marker,
            above=side.above,
            value=cut.value if side.divides == "positive" else cut.high,
            divides=side.divides,
            source=cut.source,
            evidence="It was stored in the atlas.",
            weak=cut.source == "tail",
        )

    gates = [_gate(kind, [bound(side) for side in kind.sides]) for kind in types]
    positive = [bound(Side(marker, "positive", True)) for marker in range(len(cuts))]
    high = [bound(Side(marker, "high", True)) for marker in range(len(cuts))]
    return Hierarchy(gates, positive, high, [])


class _Fitter:
    def __init__(
        self,
        X: np.ndarray,
        panel: MarkerPanel,
        types: Sequence[Definition],
        pins: Sequence[Pin],
        controls: Sequence[ControlTube],
    ) -> None:
        self._panel, self._types, self._pins, self._controls = panel, types, pins, controls
        self.rulers, noise = fit_rulers(X, panel.transforms, panel.scatter, mass=panel.mass)
        self._places = self._placed(X)
        self._control_places = [self._placed(control.X) for control in controls]
        self._lands = survey(self._places, self.rulers, panel.scatter, noise)

    def marker_cuts(self) -> _Cuts:
        """Return both cuts of every marker, among all events."""
        cuts, everything = self._pinned(""), self._everything({})
        for marker, land in enumerate(self._lands):
            asked = {s[1:3] for kind in self._types for s in kind.sides if s.marker == marker}
            if (marker, "positive") not in cuts:
                cuts[marker, "positive"] = self._from_controls(marker, everything) or positive_cut(
                    land,
                    negatives_asked=("positive", False) in asked,
                    graded=any(divides == "high" for divides, _ in asked),
                )
            if (marker, "high") not in cuts:
                cuts[marker, "high"] = high_cut(land, cuts[marker, "positive"].at)
        return cuts

    def gates(self, top: _Cuts) -> tuple[list[TypeGate], _Cuts]:
        """Return every type's gate, and the first cut of each marker that could stand for all."""
        gated = {"": self._everything(top)}
        shared: dict[str, _Cuts] = {}
        revealed: _Cuts = {}
        gates = []
        for kind in self._types:
            parent = gated[kind.parent]
            if kind.parent not in shared:
                shared[kind.parent] = self._shared_cuts(kind.parent, parent)
                for key, place in shared[kind.parent].items():
                    if place.source == "valley" or not kind.parent:
                        revealed.setdefault(key, place)
            cuts = parent.cuts | shared[kind.parent] | self._pinned(kind.path)
            gated[kind.path] = _Gated(
                name=kind.name,
                cuts=cuts,
                rows=parent.rows & self._meeting(self._places, kind.sides, cuts),
                control_rows=[
                    rows & self._meeting(places, kind.sides, cuts)
                    for rows, places in zip(parent.control_rows, self._control_places, strict=True)
                ],
            )
            gates.append(_gate(kind, [self.bound(side, cuts) for side in kind.sides]))
        return gates, revealed

    def bound(self, side: Side, cuts: _Cuts) -> Bound:
        if side.divides == "limit":
            return _limit(side)
        place = cuts[side.marker, side.divides]
        return Bound(
            marker=side.marker,
            above=side.above,
            value=self.rulers[side.marker].value(place.at),
            divides=side.divides,
            source=place.source,
            evidence=place.evidence,
            weak=place.weak,
            leeway=None if place.source in _FIXED else self._leeway(side, cuts),
        )

    def _leeway(self, side: Side, cuts: _Cuts) -> tuple[float, float]:
        """Keep a cut from following ripples among the negatives, or its marker's other valley."""
        positive, high = cuts[side.marker, "positive"], cuts[side.marker, "high"]
        at, middle = cuts[side.marker, side.divides].at, (positive.at + high.at) / 2
        if side.divides == "high":
            return max(at - _DRIFT, middle), at + _DRIFT
        first, ripples = at - _DRIFT, past_negatives(self._lands[side.marker])
        if ripples < at:
            first = max(first, ripples)
        return first, min(at + _DRIFT, middle) if high.source == "valley" else at + _DRIFT

    def _shared_cuts(self, path: str, parent: _Gated) -> _Cuts:
        """Return the cuts that move inside a parent. Siblings share them, so quadrants add up."""
        siblings = [kind for kind in self._types if kind.parent == path]
        moved: _Cuts = {}
        for marker, divides in dict.fromkeys(s[:2] for kind in siblings for s in kind.sides):
            outer = parent.cuts.get((marker, divides))
            if outer is None or outer.source in ("user", "all positive"):
                continue
            if outer.source == "control":
                place = self._from_controls(marker, parent)
            else:
                options = self._options(Side(marker, divides, True), siblings, parent, outer)
                place = next(filter(None, options), None)
            if place:
                moved[marker, divides] = place
        return moved

    def _options(
        self, upper: Side, siblings: Sequence[Definition], parent: _Gated, outer: Place
    ) -> Iterator[Place | None]:
        """Yield the ways to place the cut under the side `upper`, the surest first."""
        land, x = self._lands[upper.marker], self._places[:, upper.marker]
        rows, lower = parent.rows & np.isfinite(x), upper._replace(above=False)
        if upper.divides == "high":
            rows &= x > parent.cuts[upper.marker, "positive"].at
        yield valley_inside(land, x[rows], outer, parent.name)

        having = [kind for kind in siblings if upper in kind.sides]
        lacking = [kind for kind in siblings if lower in kind.sides]
        for kind in having + lacking:
            if others := [side for side in kind.sides if side.marker != upper.marker]:
                meeting = rows & self._meeting(self._places, others, parent.cuts)
                among = f"the events that meet the other terms of {kind.name}"
                yield valley_inside(land, x[meeting], outer, among)
        if not (having and lacking) or (outer.source == "valley" and not siblings[0].parent):
            return
        # With A+ B- beside A- B+, the events that have B are a negative control for A.
        for side in (side for kind in lacking for side in kind.sides if side.above):
            opposite = side._replace(above=False)
            if side.marker != upper.marker and any(opposite in kind.sides for kind in having):
                has = self._meeting(self._places, [side], parent.cuts)
                other = self._panel.labels[side.marker]
                yield between_siblings(x[rows & has], x[rows & ~has], outer, other)
        yield between_components(land, x[rows], outer)

    def _from_controls(self, marker: int, parent: _Gated) -> Place | None:
        """Cut above the tubes that omit a marker. Those that omit least show its spread best."""
        omitting = [i for i, tube in enumerate(self._controls) if marker in tube.omits]
        fewest = min((len(self._controls[i].omits) for i in omitting), default=0)
        used = [i for i in omitting if len(self._controls[i].omits) == fewest]
        parts = [self._control_places[i][parent.control_rows[i], marker] for i in used]
        places = np.concatenate([np.empty(0), *parts])
        places = places[np.isfinite(places)]
        few = len(places) < _FEWEST_CONTROL_EVENTS
        # A tube that omits several markers may well lack those that the parent is gated on.
        if not len(places) or (parent.cuts and (few or fewest > 1)):
            return None
        names = listed(self._controls[i].name for i in used)
        evidence = f"Among {parent.name}, {_CONTROL_ABOVE:.1%} lie above it in {names}."
        return Place(float(np.quantile(places, 1 - _CONTROL_ABOVE)), "control", evidence, weak=few)

    def _pinned(self, path: str) -> _Cuts:
        return {
            (pin.marker, pin.divides): Place(
                float(self.rulers[pin.marker].place_of_scale(pin.value)), "user", "You set it."
            )
            for pin in self._pins
            if pin.path == path
        }

    def _everything(self, cuts: _Cuts) -> _Gated:
        rows, *control_rows = (np.ones(len(p), bool) for p in (self._places, *self._control_places))
        return _Gated("all events", cuts, rows, control_rows)

    def _meeting(self, places: np.ndarray, sides: Sequence[Side], cuts: _Cuts) -> np.ndarray:
        meeting = np.ones(len(places), bool)
        for side in sides:
            if side.divides == "limit":
                at = float(self.rulers[side.marker].place(side.limit))
            else:
                at = cuts[side.marker, side.divides].at
            x = places[:, side.marker]
            meeting &= x > at if side.above else x <= at
        return meeting

    def _placed(self, X: np.ndarray) -> np.ndarray:
        return np.array(map_tasks(lambda m: self.rulers[m].place(X[:, m]), range(X.shape[1]))).T


def _gate(kind: Definition, bounds: list[Bound]) -> TypeGate:
    return TypeGate(
        name=kind.name, path=kind.path, parent=kind.parent, markers=kind.markers, bounds=bounds
    )


def _limit(side: Side) -> Bound:
    return Bound(
        marker=side.marker,
        above=side.above,
        value=side.limit,
        divides="limit",
        source="user",
        evidence="The cell type's entry gives it.",
        weak=False,
    )
