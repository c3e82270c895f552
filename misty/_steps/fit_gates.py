"""Describe the gated samples from which the others get their gates, and test them on each other.

They are read from their own files, so that no other sample reruns this.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.choice import FileIdentity, choose_gates, stains_of, without_counts
from misty._gating.learning.accuracy import LeftOut, leave_out
from misty._gating.learning.adapting import GatedExample, StrategyModel
from misty._gating.learning.plots import gated_plots
from misty._io.read import read_sample
from misty._records.gated import FitGatesSettings
from misty._records.source import IngestSettings
from misty._store.gate_models import write_model
from misty._store.gates import stored_workspace
from misty._store.parquet import write_result


def fit_gates(
    workspace: Path, gate_model: Path, gate_accuracy: Path, *, settings: FitGatesSettings
) -> None:
    drawn = stored_workspace(workspace)

    def read(example: IngestSettings) -> AxisValues:
        events = read_sample(example.source, example.part, example.dataset)
        columns = events.by_name()
        file = FileIdentity.of(example.source.parts, events.keywords, columns)
        chosen = choose_gates(drawn, file, settings.gating_group)
        strategy = without_counts(chosen.strategy)
        return AxisValues(strategy, columns, events.keywords, lent=not chosen.sample)

    examples, strategies, stains = [], [], set()
    for example in settings.gated_examples:
        try:
            values = read(example)
            examples.append(GatedExample(example.sample, gated_plots(values)))
        except InputError as error:
            raise InputError(f"the gated sample {example.sample}: {error}") from None
        strategies.append(values.strategy)
        stains |= stains_of(values.keywords)
    model = StrategyModel(
        strategy=strategies[0],
        stains=sorted(stains),
        examples=examples,
        learned=bool(settings.learn_from),
    )
    write_model(gate_model, model)
    rows = []
    for place, example in enumerate(settings.gated_examples if len(examples) > 1 else []):
        rows += leave_out(model, strategies, place, read(example))
    write_result(gate_accuracy, _accuracy(rows))


def _accuracy(rows: list[LeftOut]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(LeftOut._fields))
    table = table.astype(dict.fromkeys(["drawn", "predicted", "both"], np.int64))
    return table.assign(
        f1=2 * table["both"] / (table["drawn"] + table["predicted"]),
        frequency_error=(table["predicted"] / table["drawn"].where(table["drawn"] > 0) - 1).abs(),
    )
