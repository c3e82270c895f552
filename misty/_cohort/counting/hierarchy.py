"""Join gates from several sources into one sample's hierarchy."""

from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from misty._records.counts import GateNode, Membership


def with_gates(
    membership: Membership, nodes: Sequence[GateNode], inside: Mapping[str, np.ndarray]
) -> Membership:
    """Return a membership with more gates. A path that is taken gets its source's name added."""
    joined = Membership(membership.population, [*membership.nodes], {**membership.inside})
    paths: dict[str, str] = {}
    for node in nodes:
        parent = paths.get(node.parent, node.parent)
        path = parent + node.path.removeprefix(node.parent)
        while path in joined.inside:
            path += f" ({node.source})"
        paths[node.path] = path
        joined.nodes.append(replace(node, path=path, parent=parent))
        joined.inside[path] = inside[node.path]
    return joined
