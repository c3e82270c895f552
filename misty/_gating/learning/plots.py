"""Group a strategy's gates by the plot that they were drawn on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.drawn.scales import positions
from misty._gating.drawn.shapes import inside_shape
from misty._numerics.draws import even_draw
from misty._records.gates import DrawnGate, GateAxis, Strategy
from misty._records.record import Frozen

# A parent with fewer events shows no shape to learn from or to follow.
FEWEST_EVENTS = 100
_MOST_EVENTS = 200_000  # Of one sample on one plot: enough for a gate of 0.01%.

PlotKey = tuple[str, frozenset[str]]


class GatePlot(Frozen, frozen=True):
    """Sibling gates on the same channels, such as four quadrants. They move as one."""

    parent: str
    axes: tuple[GateAxis, ...]
    paths: tuple[str, ...]

    @property
    def key(self) -> PlotKey:
        return self.parent, frozenset(axis.channel for axis in self.axes)

    def columns_of(self, gate: DrawnGate) -> list[int]:
        """Return the place among the plot's axes of each of a gate's."""
        channels = [axis.channel for axis in self.axes]
        return [channels.index(axis.channel) for axis in gate.axes]

    def points(self, gate: DrawnGate, values: Sequence[np.ndarray]) -> np.ndarray:
        """Return events by the plot's axes, as the plot shows them, given a gate's values."""
        points = np.empty((len(values[0]), len(self.axes)))
        for column, own in zip(self.columns_of(gate), values, strict=True):
            axis = self.axes[column]
            points[:, column] = np.nan_to_num(positions(own, axis), posinf=1, neginf=0)
        return points


def plot_key(gate: DrawnGate) -> PlotKey:
    return gate.parent, frozenset(axis.channel for axis in gate.axes)


def plots_of(strategy: Strategy) -> list[GatePlot]:
    """Return the plots whose gates can be learned or moved: not those of time or of ratios."""
    families: dict[PlotKey, list[DrawnGate]] = {}
    for gate in strategy.gates:
        if gate.axes and len(plot_key(gate)[1]) == len(gate.axes):
            families.setdefault(plot_key(gate), []).append(gate)
    return [
        GatePlot(gates[0].parent, gates[0].axes, tuple(gate.path for gate in gates))
        for gates in families.values()
        if not any(axis.ratio or axis.channel.casefold() == "time" for axis in gates[0].axes)
    ]


class PlotEvents(NamedTuple):
    """A draw of a parent's events on one plot, and which of them each of its shapes holds."""

    points: np.ndarray  # (events, axes)
    inside: np.ndarray  # (events, paths)


def events_on_plots(plots: Sequence[GatePlot], values: AxisValues) -> dict[PlotKey, PlotEvents]:
    """Gate a sample by its own strategy, and return the plots on which it has all the gates."""
    by_path = {path: plot for plot in plots for path in plot.paths}
    points: dict[PlotKey, np.ndarray] = {}
    inside: dict[str, np.ndarray] = {}

    def note(gate: DrawnGate, columns: Sequence[np.ndarray]) -> np.ndarray:
        passed = inside_shape(gate, columns)
        plot = by_path.get(gate.path)
        if plot and plot.key == plot_key(gate):
            rows = even_draw(len(passed), _MOST_EVENTS)
            points[plot.key] = plot.points(gate, [column[rows] for column in columns])
            inside[gate.path] = passed[rows]
        return passed

    gate_events(values, test=note)
    return {
        plot.key: PlotEvents(points[plot.key], np.stack([inside[p] for p in plot.paths], axis=1))
        for plot in plots
        if all(path in inside for path in plot.paths)
    }


def patterns_of(inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the combinations of gates that events are in, and each event's number among them."""
    packed = np.ascontiguousarray(np.packbits(inside, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    return inside[first], labels
