"""A cohort's results, arranged as its page and figures use them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from misty._base.spelling import natural
from misty._records.tables import PopulationsRecord
from misty._report.plots.cloud import Cloud, make_cloud
from misty._report.plots.shading import brightness

SIGNIFICANT = 0.05


class Contrast(NamedTuple):
    """`sides` has the reference's samples and the test's; `tests` has the lowest p first."""

    name: str
    test: str
    reference: str
    adjust: list[str]
    sides: tuple[list[str], list[str]]
    tests: pd.DataFrame

    @property
    def found(self) -> pd.DataFrame:
        return self.tests[self.tests["q_value"] < SIGNIFICANT]


@dataclass
class Results:
    """The cohort's tables. `record` comes with `populations`.

    `sheet` has the sample sheet's own columns, of which `grouping` sorts samples in the figures.
    `compensated` counts the pooled samples that a matrix was applied to.
    """

    samples: pd.DataFrame
    populations: pd.DataFrame
    record: PopulationsRecord
    abundance: pd.DataFrame
    cells: pd.DataFrame
    contrasts: list[Contrast]
    sheet: dict[str, dict[str, str]]
    grouping: str | None
    compensated: int
    warnings: list[str]

    @cached_property
    def markers(self) -> list[str]:
        """Every marker, the clustered ones first. Scatter counts only if it was clustered."""
        return [c.label for c in self.record.channels if c.clustered or c.kind == "marker"]

    @cached_property
    def names(self) -> dict[int, str]:
        return self.populations["name"].to_dict()

    @cached_property
    def signatures(self) -> dict[int, dict[str, str]]:
        return self.record.signatures

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """The samples that the atlas and the tests rest on: no control, and none that failed."""
        return self.samples[
            (self.samples["role"] == "sample") & (self.samples["status"] != "failed")
        ]

    @cached_property
    def every_percent(self) -> pd.DataFrame:
        """Samples by populations, with the controls."""
        return self.abundance.pivot(index="sample", columns="population", values="percent")

    @cached_property
    def percent(self) -> pd.DataFrame:
        return self.every_percent.reindex(self.pooled.index, columns=[*self.names], fill_value=0)

    @cached_property
    def share(self) -> pd.Series:
        """Each population's percent of all the samples' events."""
        return 100 * self.populations["events"] / self.pooled["kept"].sum()

    @cached_property
    def blocks(self) -> dict[str, list[str]]:
        """The samples of each group, with a contrast's reference first."""
        blocks: dict[str, list[str]] = {}
        for sample in sorted(self.pooled.index, key=natural):
            group = self.sheet[self.grouping][sample] if self.grouping else ""
            blocks.setdefault(group, []).append(sample)
        first = self.contrasts[0].sides[0][0] if self.contrasts else None
        return dict(
            sorted(blocks.items(), key=lambda item: (first not in item[1], natural(item[0])))
        )

    @cached_property
    def cloud(self) -> Cloud:
        channels = self.record.channels
        return make_cloud(
            self.cells[[channel.label for channel in channels]].to_numpy(),
            channels,
            self.cells["population"].to_numpy(),
            self.cells["weight"].to_numpy(float),
        )

    def axis_of(self, marker: str) -> int:
        ticked = [axis.label if axis.ticked else None for axis in self.cloud.axes]
        return ticked.index(marker)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Populations by markers, from 0 for dim to 1 for bright."""
        levels: dict[Any, np.ndarray] = {
            marker: brightness(
                self.populations[marker].to_numpy(float), self.cloud, self.axis_of(marker)
            )
            for marker in self.markers
        }
        return pd.DataFrame(levels, self.populations.index)

    @cached_property
    def order(self) -> list[int]:
        """The populations, with like ones side by side."""
        return self.levels.index[_seriate(self.levels.fillna(0).to_numpy())].tolist()


def _seriate(rows: np.ndarray) -> list[int]:
    """Order rows by average linkage, turning each two runs so that their closest ends meet."""
    apart = np.linalg.norm(rows[:, None] - rows, axis=2)
    linkage = apart + np.diag(np.full(len(rows), np.inf))
    runs = {row: [row] for row in range(len(rows))}
    while len(runs) > 1:
        a, b = divmod(int(linkage.argmin()), len(rows))
        merged = np.average(linkage[[a, b]], axis=0, weights=[len(runs[a]), len(runs[b])])
        linkage[a] = linkage[:, a] = merged
        linkage[b] = linkage[:, b] = np.inf
        turns = [(runs[a][::i], runs[b][::j]) for i in (1, -1) for j in (1, -1)]
        left, right = min(turns, key=lambda turn: apart[turn[0][-1], turn[1][0]])
        runs[a] = left + right
        del runs[b]
    (order,) = runs.values()
    return order if order.index(0) < len(order) / 2 else order[::-1]
