"""Learn the gates from the gated samples, or describe the sample whose gates follow drift."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.choice import FileIdentity, choose_gates
from misty._gating.learning.accuracy import LeftOut, leave_out
from misty._gating.learning.adapting import fit_plots, strategy_model
from misty._gating.learning.plots import events_on_plots, plots_of
from misty._io.read import read_events
from misty._records.gated import FitGatesSettings
from misty._store.gate_models import write_model
from misty._store.gates import stored_workspace
from misty._store.parquet import write_result


def fit_gates(
    workspace: Path, gate_model: Path, gate_accuracy: Path, *, settings: FitGatesSettings
) -> None:
    """The examples are read from their own files, so that no other sample reruns this."""
    drawn, learn = stored_workspace(workspace), bool(settings.learn_from)
    names = [example.sample for example in settings.gated_examples]

    def read(place: int) -> AxisValues:
        example = settings.gated_examples[place]
        events = read_events(example.source, example.dataset)
        columns = events.by_name()
        file = FileIdentity.of(example.source.parts, events.keywords, columns)
        chosen = choose_gates(drawn, file, settings.gating_group)
        if learn and not chosen.sample and drawn.form.startswith("FlowJo"):
            raise InputError(
                f"config: learn_from: {drawn.file} has no gates for {example.source.name}. "
                "Gate it there, or name another sample."
            )
        return AxisValues(chosen.strategy, columns, events.keywords, lent=not chosen.sample)

    first = read(0)
    plots = plots_of(first.strategy)
    examples = []
    for place, name in enumerate(names):
        values = read(place) if place else first
        if not {g.path for g in values.strategy.gates} & {g.path for g in first.strategy.gates}:
            raise InputError(
                f"config: learn_from: {name} has none of the gates of {names[0]}. "
                "Name samples whose gates have the same names and parents."
            )
        try:
            examples.append(events_on_plots(plots, values))
        except InputError as error:
            raise InputError(f"the gated sample {name}: {error}") from None
    model = strategy_model(first, names, fit_plots(plots, examples, learn=learn), learned=learn)
    write_model(gate_model, model)
    write_result(gate_accuracy, _accuracy(leave_out(model, plots, examples, read) if learn else []))


def _accuracy(rows: list[LeftOut]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(LeftOut._fields))
    table = table.astype(dict.fromkeys(["drawn", "predicted", "both"], np.int64))
    return table.assign(
        f1=2 * table["both"] / (table["drawn"] + table["predicted"]),
        frequency_error=(table["predicted"] / table["drawn"].where(table["drawn"] > 0) - 1).abs(),
    )
