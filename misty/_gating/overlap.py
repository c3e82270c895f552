"""Which of the lab's gates each population falls in, and which populations no gate explains."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from misty._records.counts import SampleTally

# A gate explains a population if it holds at least this much of it, and either no gate lies
# below it or the population is at least this much of the gate too.
_MOST = 50.0
_LAB = ("imported", "learned")
_COLUMNS = [
    *("population", "name", "gate", "events"),
    *("percent_of_population", "percent_of_gate", "explains"),
]


class GateOverlap:
    """Sums over the samples that have each gate. Events that Misty excluded are in neither."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._shared: dict[str, np.ndarray] = {}  # For each gate, its events by population.
        self._sizes: dict[str, np.ndarray] = {}
        self._parents: set[str] = set()

    def add(self, tally: SampleTally) -> None:
        for node, shared in zip(tally.nodes, tally.overlap, strict=True):
            if node.source in _LAB:
                self._shared[node.path] = self._shared.get(node.path, 0) + shared[1:]
                self._sizes[node.path] = self._sizes.get(node.path, 0) + tally.sizes[1:]
                self._parents.add(node.parent)

    def table(self) -> pd.DataFrame:
        """Return a row for each population and gate."""
        rows = []
        totals = {path: max(shared.sum(), 1) for path, shared in self._shared.items()}
        for place, name in enumerate(self.names):
            for path, shared in self._shared.items():
                of_population = 100 * shared[place] / max(self._sizes[path][place], 1)
                of_gate = 100 * shared[place] / totals[path]
                specific = path not in self._parents or of_gate >= _MOST
                explains = bool(of_population >= _MOST and specific)
                rows.append(
                    (place + 1, name, path, shared[place], of_population, of_gate, explains)
                )
        return pd.DataFrame(rows, columns=_COLUMNS)
