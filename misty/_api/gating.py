"""`misty.read_gating`."""

import os
from pathlib import Path

import pandas as pd

from misty._base.errors import InputError
from misty._gating.apply import gate_file
from misty._gating.drawn.choice import FileIdentity
from misty._gating.learning.adapting import StrategyModel
from misty._io.read import read_events
from misty._io.tabular.text import warn
from misty._records.gates import Workspace
from misty._store.gates import read_gating_file


class Gating:
    """The gates in a workspace, as `misty.read_gating` returns them.

    Attributes:
        samples: The names of the samples that the workspace holds.
        groups: For each of its groups, the names of the members.
    """

    def __init__(self, workspace: Workspace, model: StrategyModel | None) -> None:
        self._workspace, self._model = workspace, model
        self.samples = [sample.name for sample in workspace.samples]
        self.groups = {g.name: [self.samples[m] for m in g.members] for g in workspace.groups}

    def __repr__(self) -> str:
        return f"<{self._workspace.form} gates: {len(self.samples)} samples>"

    def apply(self, path: str | os.PathLike[str], *, group: str | None = None) -> pd.DataFrame:
        """Return a row for each event of an FCS file, and a column of booleans for each gate.

        Columns are named by the gates' paths, such as `/Lymphocytes/CD4 T`. The file is
        compensated and transformed as the workspace says, and no event is excluded.

        Args:
            path: The file. It gets its own gates if the workspace has them, and else a group's.
            group: That group. By default, the one whose channels and markers fit the file best.

        Raises:
            InputError: The file is damaged, matches two samples, or fits none of the gates.

        Warns:
            InputWarning: For each gate that was left out, each guess, and counts that differ from
                the workspace's by more than 2 events and 0.5%.
        """
        path = Path(path)
        read = read_events(path)
        columns = read.by_name()
        file = FileIdentity.of(path.absolute().parts, read.keywords, columns)
        try:
            gated, inside = gate_file(file, columns, self._workspace, self._model, group)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        for sentence in (*read.warnings, *gated.warnings):
            warn(f"{path}: {sentence.replace('`gating_group`', '`group`')}")
        return pd.DataFrame({node.path: inside[node.path] for node in gated.nodes})


def read_gating(path: str | os.PathLike[str]) -> Gating:
    """Read a FlowJo 10 or 7 workspace, a Gating-ML 2.0 file or a FACSDiva experiment's XML.

    It also reads the `gating/model.npz` of a run that learned gates or followed drift.

    Raises:
        InputError: The file is missing, damaged or too large, or has no gate that can be read.
    """
    return Gating(*read_gating_file(Path(path)))
