"""Count populations and their marker levels, one sample at a time, and lay them out as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.verdict import Verdict
from misty._cohort.summaries.micros import histograms
from misty._cohort.summaries.summary import BINS
from misty._numerics.histograms import fitted_edges, fraction_above, medians, rebin

# The samples' histograms are added up on common edges, finer than their own.
_POOLED_BINS = 4 * BINS


class Tally:
    def __init__(self, atlas: Atlas, cells: np.ndarray) -> None:
        """Start with no samples. `cells` is a draw of the cohort's events, to place edges by."""
        self._populations = atlas.populations
        self._labels = [channel.label for channel in atlas.channels]
        self._cuts = np.array([cut.value for cut in atlas.cuts])
        self._edges = fitted_edges(cells, _POOLED_BINS)
        self._shape = len(self._populations), len(self._labels)
        self._pooled = np.zeros((*self._shape, _POOLED_BINS))
        self._pooled_events = np.zeros(len(self._populations), np.int64)
        self._samples: list[str] = []
        self._kept: list[int] = []
        self._events: list[np.ndarray] = []
        self._levels: list[np.ndarray] = []

    def add(self, sample: str, summary: pa.Table, verdict: Verdict, *, control: bool) -> None:
        assert verdict.order is not None
        by_micro, edges = histograms(summary, verdict.order)
        if verdict.warp:
            edges = verdict.warp.values(edges.T).T
        counts = np.zeros((*self._shape, by_micro.shape[2]))
        for number in np.unique(verdict.population[verdict.population > 0]):
            counts[number - 1] = by_micro[verdict.micro[verdict.population == number] - 1].sum(0)
        events = np.bincount(verdict.population, verdict.events, len(counts) + 1)[1:].astype(int)
        positive = 100 * fraction_above(counts, edges, self._cuts)
        self._samples.append(sample)
        self._kept.append(summary["events"].to_numpy().sum())
        self._events.append(events)
        self._levels.append(np.array([medians(counts, edges), positive], np.float32))
        if not control:
            self._pooled_events += events
            self._pooled[events > 0] += rebin(counts[events > 0], edges, self._edges)

    def populations(self) -> pd.DataFrame:
        rows = np.arange(len(self._populations))
        levels = medians(self._pooled, self._edges).astype(np.float32)
        columns = {**self._identity(rows), **self._types(rows), "events": self._pooled_events}
        return pd.DataFrame(columns | dict(zip(self._labels, levels.T, strict=True)))

    def abundance(self) -> pd.DataFrame:
        events = np.array(self._events, np.int64).reshape(len(self._samples), self._shape[0])
        sample, row = np.indices(events.shape).reshape(2, -1)
        columns = {
            "sample": _text(self._samples, sample),
            **self._identity(row),
            "events": events.ravel(),
            "percent": (100 * events / np.array(self._kept)[:, None]).ravel(),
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
        shape = len(self._samples), *self._shape
        levels = np.array(self._levels, np.float32).reshape(shape[0], 2, *shape[1:])
        sample, row, marker = np.indices(shape, np.int32).reshape(3, -1)
        columns = {
            "sample": _text(self._samples, sample),
            **self._identity(row),
            "marker": _text(self._labels, marker),
            "median": levels[:, 0].ravel(),
            "percent_positive": levels[:, 1].ravel(),
        }
        return pd.DataFrame(columns, copy=False)

    def _identity(self, rows: np.ndarray) -> dict[str, Any]:
        return {"population": rows + 1, "name": _text([p.name for p in self._populations], rows)}

    def _types(self, rows: np.ndarray) -> dict[str, Any]:
        types = [p.lineage[0] if p.lineage else "" for p in self._populations]
        return {"cell_type": _text(types, rows)} if any(types) else {}


def _text(values: Sequence[str], rows: np.ndarray) -> Any:
    return pd.array(list(values), "string").take(rows)
