"""Describe a gated sample plot by plot: its gates, and the events that they were drawn around."""

from collections.abc import Mapping, Sequence

import numpy as np

from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.drawn.scales import positions
from misty._gating.drawn.shapes import inside_shape
from misty._gating.learning.alignment import Pieces, SampleFit, align, fit_pieces
from misty._gating.learning.units import standard_units, standardised
from misty._numerics.draws import even_draw
from misty._records.gates import DrawnGate
from misty._records.record import Frozen

# A parent with fewer events shows no shape to follow.
FEWEST_EVENTS = 100
_CLEARLY_BETTER = 0.1  # In log-likelihood for each event and marker.
_PIECES = 2  # For each combination of gates. More would tile a smear, and let it slide unnoticed.

PlotKey = tuple[str, frozenset[str]]


class PlotEvents(Frozen, frozen=True, kw_only=True):
    """A parent's events on a plot, in positions less `centre` over `unit`."""

    centre: np.ndarray
    unit: np.ndarray
    pieces: Pieces
    own_fit: float
    middle: np.ndarray  # Of the events that are in a gate.
    median: np.ndarray  # Of all.

    def alignment(self, points: np.ndarray) -> SampleFit:
        """Return what lays another sample's standardised positions on these."""
        near = align(self.pieces, standardised(points, self.centre, self.unit))
        if near.fit > self.own_fit - _CLEARLY_BETTER:
            return near
        # A tight cloud can drift by more than its own width, and is then found only by its median.
        leap = self.median - (np.median(points, axis=0) - self.centre) / self.unit
        far = align(self.pieces, standardised(points + leap * self.unit, self.centre, self.unit))
        if far.fit < near.fit + _CLEARLY_BETTER:
            return near
        improvement = near.improvement + far.fit - near.fit
        return far._replace(shift=far.shift + leap * far.gain, improvement=improvement)


class GatedPlot(Frozen, frozen=True):
    """Sibling gates on the same channels, such as four quadrants. They move as one."""

    gates: tuple[DrawnGate, ...]
    cloud: PlotEvents | None = None

    def __post_init__(self) -> None:
        axes = (len(self.gates[0].axes),)
        if self.cloud and {self.cloud.centre.shape, self.cloud.pieces.means.shape[1:]} != {axes}:
            raise ValueError("the cloud does not fit the gates")

    @property
    def paths(self) -> list[str]:
        return [gate.path for gate in self.gates]

    def points(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return a draw of events by the first gate's axes, given their values by channel."""
        drawn = [positions(_drawn(columns[axis.channel]), axis) for axis in self.gates[0].axes]
        return np.nan_to_num(np.column_stack(drawn), posinf=1, neginf=0)


def plot_key(gate: DrawnGate) -> PlotKey:
    return gate.parent, frozenset(axis.channel for axis in gate.axes)


def gated_plots(values: AxisValues) -> list[GatedPlot]:
    """Gate a sample by its own strategy, and return its plots, except those of time or ratios."""
    gates: dict[PlotKey, list[DrawnGate]] = {}
    points: dict[PlotKey, np.ndarray] = {}
    inside: dict[PlotKey, list[np.ndarray]] = {}

    def note(gate: DrawnGate, columns: Sequence[np.ndarray]) -> np.ndarray:
        passed, key = inside_shape(gate, columns), plot_key(gate)
        fixed = any(axis.ratio or axis.is_time for axis in gate.axes)
        if not fixed and len(key[1]) == len(gate.axes):
            if key not in points:
                by_channel = {a.channel: own for a, own in zip(gate.axes, columns, strict=True)}
                points[key] = GatedPlot((gate,)).points(by_channel)
            gates.setdefault(key, []).append(gate)
            inside.setdefault(key, []).append(_drawn(passed))
        return passed

    gate_events(values, test=note)
    return [
        GatedPlot(tuple(gates[k]), _cloud(points[k], np.column_stack(inside[k]))) for k in gates
    ]


def _drawn(values: np.ndarray) -> np.ndarray:
    return values[even_draw(len(values))]


def _cloud(points: np.ndarray, inside: np.ndarray) -> PlotEvents | None:
    if len(points) < FEWEST_EVENTS:
        return None
    centre, unit = standard_units(points)
    X = standardised(points, centre, unit)
    pieces = fit_pieces(X, np.unique(inside, axis=0, return_inverse=True)[1].ravel(), _PIECES)
    gated = X[inside.any(axis=1)] if inside.any() else X
    return PlotEvents(
        centre=centre,
        unit=unit,
        pieces=pieces,
        own_fit=align(pieces, X).fit,
        middle=np.median(gated, axis=0),
        median=np.median(X, axis=0),
    )
