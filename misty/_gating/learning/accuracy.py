"""Measure learned gates on the gated samples themselves, each left out in turn."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.learning.adapting import Adapter, StrategyModel, fit_plots
from misty._gating.learning.plots import GatePlot, PlotEvents, PlotKey

MOST_FOLDS = 5  # Each costs a fit. With more samples than this, several are left out at once.


class LeftOut(NamedTuple):
    """One gate in one sample, as it was drawn and as the other samples predict it."""

    sample: str
    population: str
    drawn: int
    predicted: int
    both: int


def leave_out(
    model: StrategyModel,
    plots: Sequence[GatePlot],
    examples: Sequence[Mapping[PlotKey, PlotEvents]],
    read: Callable[[int], AxisValues],
) -> list[LeftOut]:
    """Return a row for each gate of each example. `read` gives an example with its own gates."""
    folds = np.arange(len(examples)) % MOST_FOLDS
    rows = []
    for fold in np.unique(folds) if len(examples) > 1 else []:
        teachers = np.flatnonzero(folds != fold).tolist()
        fitted = fit_plots(plots, [examples[place] for place in teachers], learn=True)
        # Gates that are not learned keep a shape, which must not be the left-out sample's own.
        trial = replace(model, strategy=read(teachers[0]).strategy, plots=fitted)
        for place in np.flatnonzero(folds == fold).tolist():
            rows += _compare(trial, model.examples[place], read(place))
    return rows


def _compare(model: StrategyModel, sample: str, own: AxisValues) -> list[LeftOut]:
    drawn = gate_events(own).inside
    lent = AxisValues(model.strategy, own.columns, own.keywords, lent=True)
    predicted = gate_events(lent, test=Adapter(model).test)
    return [
        LeftOut(
            sample=sample,
            population=gate.path,
            drawn=int(drawn[gate.path].sum()),
            predicted=int(predicted.inside[gate.path].sum()),
            both=int(np.sum(drawn[gate.path] & predicted.inside[gate.path])),
        )
        for gate in predicted.gates
        if gate.path in drawn
    ]
