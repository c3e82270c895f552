"""Decide every event of one sample: its population, and its place in the hierarchy."""

from typing import NamedTuple

import numpy as np

from misty._cohort.atlas.model import Atlas
from misty._cohort.batches.warps import Warp
from misty._cohort.counting.model import likeliest, out_of_reach
from misty._cohort.counting.verdict import Verdict
from misty._cohort.phenotypes.cut_table import sample_cut_rows
from misty._cohort.phenotypes.decide import Decided, decide
from misty._numerics.arrays import for_every_row
from misty._records.counts import GateNode, Membership, SampleCut


class MatchedEvents(NamedTuple):
    """All events of a sample's file, on the cohort's markers."""

    X: np.ndarray  # In column order, not aligned. NaN for a marker that the sample lacks.
    micro: np.ndarray  # Each one's micro-cluster, or 0 if it was excluded.

    @property
    def kept(self) -> np.ndarray:
        return self.micro > 0


class DecidedSample(NamedTuple):
    atlas: Atlas
    warp: Warp | None
    events: MatchedEvents
    membership: Membership
    positive: np.ndarray  # Each marker's cut in this sample, not aligned.
    cuts: list[SampleCut]


def decide_events(atlas: Atlas, verdict: Verdict, events: MatchedEvents) -> DecidedSample:
    kept = events.kept
    X = events.X if kept.all() else events.X.T.compress(kept, axis=1).T
    population = for_every_row(_populations(atlas, verdict, X, events.micro[kept]), kept, np.int32)
    decided = decide(atlas.hierarchy, X, verdict.warp)
    types = [gate for gate in atlas.hierarchy.types if gate.path not in decided.unknown]
    nodes = [GateNode(g.path, g.parent, "cell_types", artefact=g.artefact) for g in types]
    inside = {g.path: for_every_row(decided.masks[g.path], kept, np.bool_) for g in types}
    return DecidedSample(
        atlas=atlas,
        warp=verdict.warp,
        events=events,
        membership=Membership(population, nodes, inside),
        positive=decided.positive,
        cuts=_cuts(atlas, decided, verdict.warp),
    )


def _cuts(atlas: Atlas, decided: Decided, warp: Warp | None) -> list[SampleCut]:
    labels = [channel.label for channel in atlas.channels]
    cuts = []
    for row in sample_cut_rows(atlas.hierarchy, atlas.channels, decided):
        aligned = np.full((1, len(labels)), row["transformed"])
        if warp:
            aligned = warp.values(aligned)
        cuts.append(SampleCut(**row, aligned=float(aligned[0, labels.index(row["marker"])])))
    return cuts


def _populations(atlas: Atlas, verdict: Verdict, X: np.ndarray, micro: np.ndarray) -> np.ndarray:
    """Return each kept event's population, or 0 for a stranger."""
    mapped = verdict.populations(micro.max())[micro]
    if atlas.model is None:
        return mapped
    X = X[:, : len(atlas.model.scales)]
    if verdict.warp:
        X = verdict.warp.values(X)
    group = likeliest(atlas.model, X)
    population = atlas.numbers[group]
    # Strangers show best together: as a micro-cluster, or a cluster, that fits no population.
    strange = np.zeros(micro.max() + 1, bool)
    strange[verdict.micro[verdict.population == 0]] = True
    # An event far from its population counts only if its neighbours belong there too.
    disputed = np.flatnonzero(population != mapped)
    far = out_of_reach(atlas.model, X[disputed], group[disputed])
    population[disputed[far | strange[micro[disputed]]]] = 0
    return population
