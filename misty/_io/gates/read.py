"""Read a file of gates, whichever program wrote it."""

from pathlib import Path

from misty._base.errors import InputError
from misty._io.gates.cytobank import is_cytobank, read_cytobank
from misty._io.gates.diva import read_diva
from misty._io.gates.document import parse_xml
from misty._io.gates.flowjo import read_flowjo
from misty._io.gates.gatingml import read_gatingml
from misty._records.gates import Workspace


def read_workspace(path: Path) -> Workspace:
    """Return the file's samples and groups. At least one of them has a gate."""
    root = parse_xml(path)
    readers = {
        "Workspace": read_flowjo,
        "Gating-ML": read_cytobank if is_cytobank(root) else read_gatingml,
        "bdfacs": read_diva,
    }
    if root.tag not in readers:
        raise InputError(
            f"{path}: XML that begins with <{root.tag[:40]}>, which holds no gates. "
            "Give a FlowJo workspace, a Gating-ML 2.0 file or an experiment exported by FACSDiva."
        )
    workspace = readers[root.tag](root, path.name)
    strategies = [sample.strategy for sample in workspace.samples]
    strategies += [group.strategy for group in workspace.groups]
    if not any(strategy.gates for strategy in strategies):
        reasons = list(dict.fromkeys(why for one in strategies for why in one.warnings))
        raise InputError(
            " ".join([f"{path}: it has no gate that Misty can read.", *reasons[:5]])
            + " Draw the gates, and save them with FlowJo 10 or as Gating-ML 2.0."
        )
    return workspace
