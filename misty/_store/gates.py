"""The gates that a run uses: as the user gave them, and as the run stores them for its jobs."""

from pathlib import Path

import msgspec

from misty._gating.learning.adapting import StrategyModel
from misty._io.atomic import atomic
from misty._io.gates.gatingml import EVERY_SAMPLE
from misty._io.gates.read import read_workspace
from misty._records.gates import Workspace, WorkspaceGroup
from misty._store.gate_models import is_model, read_model_file


def read_gating_file(path: Path) -> tuple[Workspace, StrategyModel | None]:
    """Return a user's file of gates. A saved model stands for a workspace with no samples."""
    if not is_model(path):
        return read_workspace(path), None
    model = read_model_file(path, StrategyModel)
    group = WorkspaceGroup(EVERY_SAMPLE, (), model.strategy)
    return Workspace(path.name, "Misty", (), (group,)), model


def store_workspace(path: Path, workspace: Workspace) -> None:
    """Store a workspace so that each sample's job reads it in a small part of the XML's time."""
    with atomic(path) as partial:
        partial.write_bytes(msgspec.json.encode(workspace))


def stored_workspace(path: Path) -> Workspace:
    return msgspec.json.decode(path.read_bytes(), type=Workspace)
