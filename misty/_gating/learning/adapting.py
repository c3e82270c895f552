"""Fit a strategy to a sample that nobody gated, plot by plot from the top.

The gates on a plot either move with the events, or are replaced by what gated samples taught.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.choice import stains_of, without_counts
from misty._gating.drawn.moving import moved_gate
from misty._gating.drawn.shapes import inside_shape
from misty._gating.learning.alignment import Alignment, Pieces, align, fit_pieces
from misty._gating.learning.learner import (
    SPAN,
    Learner,
    fit_learner,
    predict,
    standard_units,
    standardised,
    trust_in,
)
from misty._gating.learning.plots import (
    FEWEST_EVENTS,
    GatePlot,
    PlotEvents,
    PlotKey,
    patterns_of,
    plot_key,
)
from misty._numerics.draws import even_draw
from misty._records.gated import PlotDrift
from misty._records.gates import DrawnGate, Strategy
from misty._records.record import Frozen

# Reasons for doubt: a shift in percent of the parent's range, and a loss of log-likelihood for
# each event and marker. A loss of 0.5 is that of events one standard deviation out of place.
_FAR_SHIFT = 20
_POOR_FIT = 0.5


class PlotModel(Frozen, frozen=True, kw_only=True):
    plot: GatePlot
    centre: np.ndarray  # (axes,): with `unit`, what standardises the plot's positions
    unit: np.ndarray
    pieces: Pieces
    usual_fit: float  # The worst of the gated samples' own fits to the pieces.
    middle: np.ndarray  # (axes,): of the gates' events, standardised
    #: For learned gates: the learner, and for each of its classes the gates that it is in.
    learner: Learner | None = None
    patterns: np.ndarray | None = None


class StrategyModel(Frozen, frozen=True, kw_only=True):
    strategy: Strategy
    examples: list[str]  # The gated samples' names.
    stains: list[str]
    plots: list[PlotModel]
    learned: bool

    def suits(self, keywords: Mapping[str, str]) -> bool:
        """Tell whether a file has the panel of the gated samples, as far as both name markers."""
        ours, theirs = set(self.stains), stains_of(keywords)
        return 2 * len(ours & theirs) >= min(len(ours), len(theirs))


def fit_plots(
    plots: Sequence[GatePlot], examples: Sequence[Mapping[PlotKey, PlotEvents]], *, learn: bool
) -> list[PlotModel]:
    """Return a model of each plot on which some example has enough events."""
    models = []
    for plot in plots:
        own = [one[plot.key] for one in examples if plot.key in one]
        if own := [events for events in own if len(events.points) >= FEWEST_EVENTS]:
            models.append(_fit_plot(plot, own, learn))
    return models


def strategy_model(
    first: AxisValues, names: Sequence[str], plots: list[PlotModel], *, learned: bool
) -> StrategyModel:
    return StrategyModel(
        strategy=without_counts(first.strategy),
        examples=list(names),
        stains=sorted(stains_of(first.keywords)),
        plots=plots,
        learned=learned,
    )


def _fit_plot(plot: GatePlot, examples: Sequence[PlotEvents], learn: bool) -> PlotModel:
    samples = [events.points for events in examples]
    points, inside = np.concatenate(samples), np.concatenate([events.inside for events in examples])
    patterns, labels = patterns_of(inside)
    learner = None
    # A gate that is empty in every example teaches nothing, so it keeps its shape.
    if learn and len(patterns) > 1 and patterns.any(axis=0).all():
        own_labels = np.split(labels, np.cumsum([len(X) for X in samples])[:-1])
        learner = fit_learner(samples, own_labels, len(patterns))
        centre, unit, pieces = learner.centre, learner.unit, learner.pieces
    else:
        rows = even_draw(len(samples[0]))
        centre, unit = standard_units(points[rows])
        pieces = fit_pieces(standardised(points[rows], centre, unit), labels[rows])
    gated = points[inside.any(axis=1)] if inside.any() else points
    return PlotModel(
        plot=plot,
        centre=centre,
        unit=unit,
        pieces=pieces,
        usual_fit=min(align(pieces, standardised(X, centre, unit)).fit for X in samples),
        middle=(np.median(gated, axis=0) - centre) / unit,
        learner=learner,
        patterns=patterns if learner else None,
    )


class Adapter:
    """One sample's way through a model: pass its `test` to `gate_events`."""

    def __init__(self, model: StrategyModel) -> None:
        self.model = model
        self.drift: list[PlotDrift] = []
        self._plots = {one.plot.key: one for one in model.plots}
        self._moves: dict[PlotKey, tuple[np.ndarray, np.ndarray]] = {}
        self._classes: dict[PlotKey, np.ndarray] = {}
        self._moved: dict[str, DrawnGate] = {}

    @property
    def strategy(self) -> Strategy:
        """The gates as they were moved."""
        gates = tuple(self._moved.get(gate.path, gate) for gate in self.model.strategy.gates)
        return replace(self.model.strategy, gates=gates)

    def test(self, gate: DrawnGate, values: Sequence[np.ndarray]) -> np.ndarray:
        key = plot_key(gate)
        model = self._plots.get(key)
        if model is None or gate.path not in model.plot.paths:
            return inside_shape(gate, values)
        if key not in self._moves:
            self._fit(model, model.plot.points(gate, values))
        columns = model.plot.columns_of(gate)
        gains, shifts = self._moves[key]
        self._moved[gate.path] = moved = moved_gate(gate, gains[columns], shifts[columns])
        if model.patterns is None or key not in self._classes:
            return inside_shape(moved, values)
        return model.patterns[self._classes[key], model.plot.paths.index(gate.path)]

    def _fit(self, model: PlotModel, points: np.ndarray) -> None:
        key, axes = model.plot.key, len(model.plot.axes)
        gain, shift, doubt = np.ones(axes), np.zeros(axes), ""
        if len(points) >= FEWEST_EVENTS:
            if model.learner:
                self._classes[key], move = predict(model.learner, points)
            else:
                move = align(model.pieces, standardised(points, model.centre, model.unit))
            # The gates go the opposite way to the events.
            trust = trust_in(move)
            gain, shift = 1 + trust * (1 / move.gain - 1), -trust * move.shift / move.gain
            doubt = _doubt(model, move)
        self._moves[key] = gain, model.centre * (1 - gain) + shift * model.unit
        shifts = 100 * (model.middle * (gain - 1) + shift) / SPAN
        if not doubt and np.abs(shifts).max() > _FAR_SHIFT:
            doubt = "it moved far"
        self.drift.append(
            PlotDrift(
                paths=model.plot.paths,
                channels=tuple(axis.channel for axis in model.plot.axes),
                shifts=tuple(shifts.round(1).tolist()),
                doubt=doubt,
            )
        )


def _doubt(model: PlotModel, move: Alignment) -> str:
    poor = move.fit < model.usual_fit - _POOR_FIT
    return "its events do not look like the gated samples'" if poor else ""
