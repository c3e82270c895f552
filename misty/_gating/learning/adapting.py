"""Fit a strategy to a sample that nobody gated, plot by plot from the top.

Each gated example's gates on a plot move with the events, and the examples then vote on every
event. Shapes are kept, so a gate around a handful of events is learned as well as a large one.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.choice import stains_of
from misty._gating.drawn.moving import moved_gate
from misty._gating.drawn.shapes import inside_shape
from misty._gating.learning.alignment import trust_in
from misty._gating.learning.plots import FEWEST_EVENTS, GatedPlot, PlotKey, plot_key
from misty._gating.learning.units import SPAN
from misty._records.gated import PlotDrift
from misty._records.gates import DrawnGate, Strategy
from misty._records.record import Frozen

_MOST_VOTERS = 5  # Of more examples, those that the sample is most like.
# Reasons for doubt: a shift in percent of the parent's range, and a loss of log-likelihood for
# each event and marker. A loss of 0.5 is that of events one standard deviation out of place.
_FAR_SHIFT = 20
_POOR_FIT = 0.5


class GatedExample(Frozen, frozen=True):
    sample: str
    plots: list[GatedPlot]


class StrategyModel(Frozen, frozen=True, kw_only=True):
    strategy: Strategy  # The first example's.
    stains: list[str]
    examples: list[GatedExample]
    learned: bool  # Or else it only follows drift.

    def suits(self, keywords: Mapping[str, str], named: Strategy | None) -> bool:
        """Tell whether a file has the gated samples' panel, as far as both name their markers.

        `named` is the strategy of the group that the user put it in, which must share a gate.
        """
        paths = {gate.path for gate in self.strategy.gates}
        if named and paths.isdisjoint(gate.path for gate in named.gates):
            return False
        ours, theirs = set(self.stains), stains_of(keywords)
        return 2 * len(ours & theirs) >= min(len(ours), len(theirs))


class _MovedPlot(NamedTuple):
    gates: dict[str, DrawnGate]  # By path.
    likeness: float  # The log-likelihood of the sample's events, for each event and marker.
    loss: float  # How much less that is than the example's own.
    shifts: dict[str, float]  # By channel.


class Adapter:
    """One sample's way through a model: pass its `test` to `gate_events`."""

    def __init__(self, model: StrategyModel) -> None:
        self.model = model
        self.drift: list[PlotDrift] = []
        self._plots: dict[PlotKey, list[GatedPlot]] = {}
        for plot in (plot for example in model.examples for plot in example.plots):
            self._plots.setdefault(plot_key(plot.gates[0]), []).append(plot)
        self._inside: dict[str, np.ndarray] = {}
        self._moved: dict[str, DrawnGate] = {}

    @property
    def strategy(self) -> Strategy:
        """The gates, each with the moved shape of the example that the sample is most like."""
        gates = tuple(self._moved.get(gate.path, gate) for gate in self.model.strategy.gates)
        return replace(self.model.strategy, gates=gates)

    def test(self, gate: DrawnGate, values: Sequence[np.ndarray]) -> np.ndarray:
        if plots := self._plots.pop(plot_key(gate), None):
            columns = {axis.channel: own for axis, own in zip(gate.axes, values, strict=True)}
            self._decide(plot_key(gate), plots, columns)
        if gate.path in self._inside:
            return self._inside.pop(gate.path) ^ gate.outside
        return inside_shape(gate, values)

    def _decide(
        self, key: PlotKey, plots: Sequence[GatedPlot], columns: Mapping[str, np.ndarray]
    ) -> None:
        siblings = [gate for gate in self.model.strategy.gates if plot_key(gate) == key]
        paths = [gate.path for gate in siblings]
        voters = [_moved(plot, columns) for plot in plots if set(paths) <= set(plot.paths)]
        if not voters:
            return
        voters = sorted(voters, key=lambda voter: -voter.likeness)[:_MOST_VOTERS]
        votes = np.array([[_holds(voter.gates[p], columns) for p in paths] for voter in voters])
        self._inside |= zip(paths, _plurality(votes), strict=True)
        for gate in siblings:
            best = voters[0].gates[gate.path]
            matrices = {axis.channel: axis.matrix for axis in gate.axes}
            axes = tuple(replace(axis, matrix=matrices[axis.channel]) for axis in best.axes)
            self._moved[gate.path] = replace(best, axes=axes)
        shifts = [float(np.median([voter.shifts[name] for voter in voters])) for name in columns]
        doubt = ""
        if min(voter.loss for voter in voters) > _POOR_FIT:
            doubt = "its events do not look like the gated samples'"
        elif max(map(abs, shifts)) > _FAR_SHIFT:
            doubt = "it moved far"
        rounded = tuple(round(shift, 1) + 0.0 for shift in shifts)
        self.drift.append(
            PlotDrift(paths=tuple(paths), channels=tuple(columns), shifts=rounded, doubt=doubt)
        )


def _moved(plot: GatedPlot, columns: Mapping[str, np.ndarray]) -> _MovedPlot:
    """Return an example's gates where the sample's events are. Too few events move nothing."""
    channels, cloud = [axis.channel for axis in plot.gates[0].axes], plot.cloud
    if cloud is None or len(columns[channels[0]]) < FEWEST_EVENTS:
        gates = dict(zip(plot.paths, plot.gates, strict=True))
        return _MovedPlot(gates, likeness=-np.inf, loss=0.0, shifts=dict.fromkeys(channels, 0.0))
    move = cloud.alignment(plot.points(columns))
    trust = trust_in(move)
    # The gates go the opposite way to the events.
    gains, shifts = 1 + trust * (1 / move.gain - 1), -trust * move.shift / move.gain
    offsets = cloud.centre * (1 - gains) + shifts * cloud.unit
    gates = {}
    for gate in plot.gates:
        order = [channels.index(axis.channel) for axis in gate.axes]
        gates[gate.path] = moved_gate(gate, gains[order], offsets[order])
    percents = 100 * (cloud.middle * (gains - 1) + shifts) / SPAN
    return _MovedPlot(
        gates,
        likeness=move.fit - float(np.log(cloud.unit).mean()),
        loss=cloud.own_fit - move.fit,
        shifts=dict(zip(channels, percents.tolist(), strict=True)),
    )


def _holds(gate: DrawnGate, columns: Mapping[str, np.ndarray]) -> np.ndarray:
    return inside_shape(gate, [columns[axis.channel] for axis in gate.axes]) ^ gate.outside


def _plurality(votes: np.ndarray) -> np.ndarray:
    """Return (gates, events) from (voters, gates, events). The first voter breaks ties.

    An event gets one voter's answer for all the gates, so that quadrants still add up.
    """
    support = [sum((own == other).all(axis=0).astype(np.int8) for other in votes) for own in votes]
    return np.take_along_axis(votes, np.argmax(support, axis=0)[None, None], axis=0)[0]
