"""Lay the samples' tallies out as the cohort's tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from msgspec.structs import astuple

from misty._cohort.atlas.model import Atlas
from misty._numerics.histograms import fitted_edges, medians
from misty._records.counts import ROOT, GateNode, MarkerLevels, SampleCut, SampleTally

# The samples' quantiles are pooled in so many bins.
_POOLED_BINS = 512
_GATED = {
    "sample": "string",
    "population": "string",
    "count": "int64",
    "percent": "float64",
    "percent_of_parent": "float64",
    "parent": "string",
    "parent_count": "int64",
    "total": "int64",
    "source": "string",
    "artefact": "string",
}


class CohortTables:
    def __init__(self, atlas: Atlas, cells: np.ndarray) -> None:
        """Start with no samples. `cells` is a draw of the cohort's events, to place bins by."""
        self._populations = atlas.populations
        self._labels = [channel.label for channel in atlas.channels]
        self._edges = fitted_edges(cells, _POOLED_BINS)
        self._pooled = np.zeros((len(self._populations), len(self._labels), _POOLED_BINS))
        self._pooled_events = np.zeros(len(self._populations), np.int64)
        self._samples: list[str] = []
        self._sizes: list[np.ndarray] = []
        self._levels: list[np.ndarray] = []
        self._gated: list[tuple[Any, ...]] = []
        self._gated_groups: list[tuple[str, str, int]] = []
        self._gated_levels: list[np.ndarray] = []
        self.gate_markers: dict[str, tuple[str, ...]] = {}
        self._cuts: list[tuple[Any, ...]] = []

    def add(self, sample: str, tally: SampleTally, *, control: bool) -> None:
        populations, kept = len(self._populations), int(tally.sizes.sum())
        levels = np.stack(tally.levels, axis=-1)
        self._samples.append(sample)
        self._sizes.append(tally.sizes)
        self._levels.append(levels[:populations])
        self._gated_levels.append(levels[populations:])
        self._cuts += [(sample, *astuple(cut)) for cut in tally.cuts]
        paths = [node.path for node in tally.nodes]
        counts = dict(zip(paths, tally.overlap.sum(axis=1).tolist(), strict=True))
        self._gated_groups += [(sample, *each) for each in [(ROOT, kept), *counts.items()]]
        self.add_gated(sample, tally.nodes, counts, tally.events, kept)
        if not control:
            self._pool(tally.sizes[1:], tally.quantiles)

    def add_gated(
        self,
        sample: str,
        nodes: Sequence[GateNode],
        counts: Mapping[str, int],
        events: int,
        kept: int,
    ) -> None:
        for node in nodes:
            self.gate_markers.setdefault(node.path, node.markers)
            count, total = counts[node.path], events if node.all_events else kept
            above = counts[node.parent] if node.parent else total
            shares = (100 * count / whole if whole else np.nan for whole in (total, above))
            place = node.parent, above, total, node.source, node.artefact
            self._gated.append((sample, node.path, count, *shares, *place))

    def populations(self) -> pd.DataFrame:
        rows = np.arange(len(self._populations))
        levels = medians(self._pooled, self._edges).astype(np.float32)
        columns = {**self._identity(rows), **self._types(rows), "events": self._pooled_events}
        return pd.DataFrame(columns | dict(zip(self._labels, levels.T, strict=True)))

    def abundance(self) -> pd.DataFrame:
        sizes = np.array(self._sizes, np.int64).reshape(-1, len(self._populations) + 1)
        events = sizes[:, 1:]
        sample, row = np.indices(events.shape).reshape(2, -1)
        columns = {
            "sample": _text(self._samples, sample),
            **self._identity(row),
            "events": events.ravel(),
            "percent": (100 * events / sizes.sum(axis=1, keepdims=True)).ravel(),
            **self._types(row),
        }
        parents = [p.lineage[1] if len(p.lineage) > 1 else "" for p in self._populations]
        if any(parents):
            within = np.array([[name in p.lineage for name in parents] for p in self._populations])
            whole = (events @ within).ravel()
            columns["parent"] = _text(parents, row)
            columns["percent_of_parent"] = 100 * events.ravel() / np.where(whole, whole, np.nan)
        return pd.DataFrame(columns)

    def expression(self) -> pd.DataFrame:
        """Return a row for every sample, population and marker: empty where there are no events."""
        shape = len(self._samples), len(self._populations), len(self._labels)
        sample, row, marker = np.indices(shape, np.int32).reshape(3, -1)
        columns = {
            "sample": _text(self._samples, sample),
            **self._identity(row),
            "marker": _text(self._labels, marker),
        }
        return pd.DataFrame(columns | _level_columns(self._levels), copy=False)

    def gated(self) -> pd.DataFrame:
        table = pd.DataFrame(self._gated, columns=list(_GATED)).astype(_GATED)
        return table if table["artefact"].ne("").any() else table.drop(columns="artefact")

    def gated_expression(self) -> pd.DataFrame:
        groups = self._gated_groups
        row, marker = np.indices((len(groups), len(self._labels)), np.int32).reshape(2, -1)
        columns = {
            "sample": _text([sample for sample, _, _ in groups], row),
            "population": _text([path for _, path, _ in groups], row),
            "marker": _text(self._labels, marker),
            "count": np.array([count for _, _, count in groups], np.int64)[row],
        }
        return pd.DataFrame(columns | _level_columns(self._gated_levels), copy=False)

    def sample_cuts(self) -> pd.DataFrame:
        fields = {"sample": str, **SampleCut.__annotations__}
        types = {name: "string" if kind is str else kind for name, kind in fields.items()}
        return pd.DataFrame(self._cuts, columns=list(fields)).astype(types)

    def _pool(self, sizes: np.ndarray, quantiles: np.ndarray) -> None:
        """Let each quantile stand for its share of a population's events."""
        self._pooled_events += sizes
        for marker, inner in enumerate(self._edges[:, 1:-1]):
            row, place = np.nonzero(np.isfinite(quantiles[:, marker]))
            values = quantiles[row, marker, place]
            # A value that several edges share is a pile, and goes in a bin of no width.
            bins = (inner.searchsorted(values, "left") + inner.searchsorted(values, "right")) // 2
            np.add.at(self._pooled[:, marker], (row, bins), sizes[row])

    def _identity(self, rows: np.ndarray) -> dict[str, Any]:
        return {"population": rows + 1, "name": _text([p.name for p in self._populations], rows)}

    def _types(self, rows: np.ndarray) -> dict[str, Any]:
        types = [p.lineage[0] if p.lineage else "" for p in self._populations]
        columns = {"cell_type": types, "artefact": [p.artefact for p in self._populations]}
        return {name: _text(values, rows) for name, values in columns.items() if any(values)}


def _level_columns(levels: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    """Join arrays of the shape (groups, markers, levels)."""
    fields = MarkerLevels._fields
    joined = np.concatenate([np.empty(0, np.float32), *(each.ravel() for each in levels)])
    return {name: joined[place :: len(fields)] for place, name in enumerate(fields)}


def _text(values: Sequence[str], rows: np.ndarray) -> Any:
    return pd.array(list(values), "string").take(rows)
