"""How well each population's few gates pick it out, over all samples."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd


class StrategyTally:
    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.events, self.gated, self.both = np.zeros((3, len(names)), np.int64)

    def add(self, population: np.ndarray, inside: Mapping[int, np.ndarray]) -> None:
        """Add a sample: each event's population, and the events in each population's last gate."""
        for number, mask in inside.items():
            own = population == number
            self.events[number - 1] += own.sum()
            self.gated[number - 1] += mask.sum()
            self.both[number - 1] += np.sum(own & mask)

    def table(self, limits: Sequence[Sequence[str]]) -> pd.DataFrame:
        """Return a row for each population, given its limits in words."""
        steps = [
            "; then ".join(" and ".join(own[at : at + 2]) for at in range(0, len(own), 2))
            for own in limits
        ]
        table = pd.DataFrame({"name": self.names, "steps": steps, "events": self.events})
        table.insert(0, "population", np.arange(1, len(table) + 1))
        return table.assign(
            gated=self.gated,
            purity=100 * pd.Series(self.both) / self.gated,
            **{"yield": 100 * pd.Series(self.both) / self.events},
        )
