"""Read the lab's gates once, and apply them to each sample."""

from pathlib import Path

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._gating.apply import gate_file
from misty._gating.drawn.choice import FileIdentity
from misty._gating.learning.adapting import StrategyModel
from misty._records.gated import GatedSample, GateSettings, ReadGatesSettings
from misty._records.sample import Failure
from misty._records.source import Source
from misty._store.gate_models import is_model, read_model_file
from misty._store.gated import write_gated
from misty._store.gates import read_gating_file, store_workspace, stored_workspace
from misty._store.parquet import read_sample
from misty._store.source_values import source_columns


def read_gates(workspace: Path, *, settings: ReadGatesSettings) -> None:
    assert settings.gating
    store_workspace(workspace, read_gating_file(settings.gating)[0])


def gate(
    events: Path,
    workspace: Path,
    gates: Path,
    gate_model: Path | None = None,
    *,
    settings: GateSettings,
) -> None:
    """A sample that the gates do not fit gets a warning, since it can still be clustered."""
    source = read_sample(events, Source)
    if isinstance(source, Failure):
        write_gated(gates, GatedSample(warnings=[]), {})
        return
    model_file = settings.gating if is_model(settings.gating) else gate_model
    model = read_model_file(model_file, StrategyModel) if model_file else None
    columns = source_columns(events, [channel.name for channel in source.channels])
    file = FileIdentity.of(settings.source.parts, source.keywords, columns)
    try:
        record, inside = gate_file(
            file, columns, stored_workspace(workspace), model, settings.sample_gating_group
        )
    except InputError as error:
        record, inside = GatedSample(warnings=[f"Not gated: {error}"]), {}
    nodes = [replace(node, all_events=not settings.gating_qc) for node in record.nodes]
    write_gated(gates, replace(record, nodes=nodes), inside)
