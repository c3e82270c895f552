"""Measure learned gates on the gated samples themselves, each left out in turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.learning.adapting import Adapter, StrategyModel
from misty._records.gates import Strategy


class LeftOut(NamedTuple):
    """One gate in one sample, as it was drawn and as the other samples predict it."""

    sample: str
    population: str
    drawn: int
    predicted: int
    both: int


def leave_out(
    model: StrategyModel, strategies: Sequence[Strategy], place: int, own: AxisValues
) -> list[LeftOut]:
    """Return a row for each gate that one example, with the events `own`, shares with the next."""
    # Nothing of the left-out sample may remain, not even the shapes of gates that never move.
    others = [other for other in range(len(strategies)) if other != place]
    examples = [model.examples[other] for other in others]
    trial = replace(model, strategy=strategies[others[0]], examples=examples)
    drawn = gate_events(own).inside
    lent = AxisValues(trial.strategy, own.columns, own.keywords, lent=True)
    predicted = gate_events(lent, test=Adapter(trial).test)
    return [
        LeftOut(
            sample=model.examples[place].sample,
            population=gate.path,
            drawn=int(drawn[gate.path].sum()),
            predicted=int(predicted.inside[gate.path].sum()),
            both=int(np.sum(drawn[gate.path] & predicted.inside[gate.path])),
        )
        for gate in predicted.gates
        if gate.path in drawn
    ]
