"""A cohort's results, arranged as its page and figures use them."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage

from misty._base.spelling import natural
from misty._records.counts import ROOT
from misty._records.questions import Questions
from misty._records.tables import PopulationsRecord
from misty._report.cohort.gates.views import GateView, PinnedCut
from misty._report.plots.cloud import Cloud, make_cloud
from misty._report.plots.shading import brightness
from misty._report.wording import level_title
from misty._statistics.challenges import MOST_LOST

# A sheet's column with more values than this names samples rather than groups them.
_MOST_GROUPS = 8


@dataclass
class Results:
    """The cohort's tables. `record` comes with `populations`, and `questions` with `tests`.

    `gates` is the hierarchy in tree order, and `marker_cuts` each marker's own cut.
    `sheet` has the sample sheet's own columns, by sample, of which `batch` is one.
    `compensated` counts the pooled samples that a matrix was applied to.
    """

    samples: pd.DataFrame
    populations: pd.DataFrame
    record: PopulationsRecord
    abundance: pd.DataFrame
    cells: pd.DataFrame
    tests: pd.DataFrame
    questions: Questions
    gates: list[GateView]
    marker_cuts: list[GateView]
    pins: list[PinnedCut]
    sheet: dict[str, dict[str, str]]
    batch: str | None
    compensated: int
    warnings: list[str]

    @property
    def drawable(self) -> bool:
        return bool(self.names) and not self.cells.empty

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
        return pooled_samples(self.samples)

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
    def titles(self) -> dict[str, str]:
        """What to call each path and each population's name, so that no two read alike."""
        uses = Counter(gate.name for gate in self.gates)
        gates: dict[str, str] = {}
        for gate in self.gates:
            if gate.is_subcluster and gate.parent:
                gates[gate.path] = f"{gates[gate.parent]} {gate.name}"
            else:
                gates[gate.path] = gate.name if uses[gate.name] == 1 else gate.path
        clusters = {
            name: f"{name} cluster" if name in uses else name for name in self.names.values()
        }
        return {ROOT: "all events"} | gates | clusters

    @cached_property
    def depleted(self) -> dict[str, float]:
        """The percent kept of each sample that lost most of its events."""
        kept = (100 * self.pooled["kept"] / self.pooled["events"]).astype(float)
        return kept[kept < 100 * (1 - MOST_LOST)].to_dict()

    @cached_property
    def grouping(self) -> str | None:
        """The column that sorts samples in figures: a contrast's, the batch, or any that groups."""
        sizes = {
            column: len({values[sample] for sample in self.pooled.index})
            for column, values in self.sheet.items()
        }
        asked = [each.column for each in self.questions.questions if each.column]
        choices = [column for column in asked if sizes[column] <= 2 * _MOST_GROUPS]
        if self.batch:
            choices.append(self.batch)
        most = min(_MOST_GROUPS, len(self.pooled) / 2)
        choices += [column for column, size in sizes.items() if 1 < size <= most]
        return choices[0] if choices else None

    @cached_property
    def blocks(self) -> dict[str, list[str]]:
        """The samples of each group: by number if all are numbers, and else the reference first."""
        blocks: dict[str, list[str]] = {}
        for sample in sorted(self.pooled.index, key=natural):
            group = self.sheet[self.grouping][sample] if self.grouping else ""
            blocks.setdefault(group, []).append(sample)
        references = {
            each.sample
            for question in self.questions.questions[:1]
            for each in question.samples
            if question.kind == "groups" and each.level == question.levels[0]
        }
        order = sorted(
            blocks, key=lambda name: (references.isdisjoint(blocks[name]), natural(name))
        )
        return {group: blocks[group] for group in by_value(order)}

    def group_title(self, group: str) -> str:
        if not self.grouping:
            return ""
        return level_title(self.grouping, group) if group else f"no {self.grouping}"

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
        if len(self.levels) < 3:
            return self.levels.index.tolist()
        tree = linkage(self.levels.fillna(0).to_numpy(), "average", optimal_ordering=True)
        order = self.levels.index[leaves_list(tree)].tolist()
        return order if order.index(min(order)) < len(order) / 2 else order[::-1]


def pooled_samples(samples: pd.DataFrame) -> pd.DataFrame:
    """Return the samples that the atlas and the tests rest on: no control, and none that failed."""
    return samples[(samples["role"] == "sample") & (samples["status"] != "failed")]


def by_value(levels: list[str]) -> list[str]:
    """Return the levels of a column as they are, or sorted if all of them are numbers."""
    try:
        return sorted(levels, key=lambda level: float(level or "inf"))
    except ValueError:
        return levels
