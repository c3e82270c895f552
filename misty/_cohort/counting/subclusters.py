"""Cluster again inside one parent, on other markers. The subclusters join the hierarchy."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._clustering.refinement.refine import refine
from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.events import DecidedSample
from misty._cohort.counting.hierarchy import with_gates
from misty._cohort.counting.model import CountingModel, fit_model, likeliest
from misty._cohort.phenotypes.profiles import GroupedDraw, profile
from misty._cohort.phenotypes.signatures import unique_names
from misty._cohort.phenotypes.terms import find_marker
from misty._numerics.units import unit_scales
from misty._records.counts import CountedDraw, GateNode, Membership
from misty._records.subclusters import Subclustering, SubclusterSpec

#: Of each parent in each sample. In a large study, a sample gives fewer to the pool.
DRAWN_OF_PARENT = 5_000
_POOLED = 60_000
_FEWEST_EVENTS = 50
_SOURCE = "subclusters"


class ParentPool(NamedTuple):
    """The events of one parent from all samples, and what its name was found to mean."""

    X: list[np.ndarray]
    weight: list[np.ndarray]
    meanings: set[str | int]  # Paths, or populations' numbers.


def parent_masks(
    name: str, population: np.ndarray, inside: dict[str, np.ndarray], atlas: Atlas
) -> dict[str | int, np.ndarray]:
    """Return the events of all that a name may mean: a path, else gates, else a population."""
    paths = [name] if name in inside else [path for path in inside if path.endswith(f"/{name}")]
    if paths:
        return {path: inside[path] for path in paths}
    return {
        number: population == number
        for number, each in enumerate(atlas.populations, 1)
        if name in (each.name, str(number))
    }


def add_to_pool(pool: ParentPool, name: str, draw: CountedDraw, atlas: Atlas, samples: int) -> None:
    for meaning, mask in parent_masks(name, draw.population, draw.inside, atlas).items():
        pool.meanings.add(meaning)
        if len(rows := np.flatnonzero(mask & draw.kept)):
            taken = np.random.default_rng(0).permutation(rows)[: 1 + _POOLED // samples]
            weight = draw.weight[taken].astype(float)
            pool.X.append(draw.X[taken])
            pool.weight.append(weight * draw.weight[rows].sum() / weight.sum())


def fit_subclusters(
    name: str, spec: SubclusterSpec, pool: ParentPool, paths: Iterable[str], atlas: Atlas, seed: int
) -> Subclustering:
    """Cluster a parent's pooled events. Raises InputError if the entry cannot be followed."""
    parent, population = _parent(name, pool, set(paths), atlas)
    labels = [channel.label for channel in atlas.channels]
    markers = _columns(spec.markers, labels)
    X, weight = _balanced(pool, markers)
    scales = unit_scales(X)
    no_basins = np.zeros(len(X), np.int32)
    group = refine(
        X * scales, no_basins, weights=weight, detail=spec.detail, clusters=spec.clusters, seed=seed
    ).labels
    cuts = [atlas.cuts[marker] for marker in markers]
    chosen = [labels[marker] for marker in markers]
    profiles = profile(GroupedDraw(X, weight, group), chosen, len(markers), cuts)
    return Subclustering(
        parent=parent,
        population=population,
        markers=markers,
        labels=tuple(chosen),
        names=unique_names([""] * group.max(), profiles),
        model=fit_model(X, weight, group, scales).to_lists(),
    )


def with_subclusters(sample: DecidedSample, found: Subclustering) -> Membership:
    """Add a gate for each subcluster, unless the sample lacks the parent or one of the markers."""
    membership, X, kept = sample.membership, sample.events.X, sample.events.kept
    if found.population and found.parent not in membership.inside:
        whole = {found.parent: membership.population == found.population}
        membership = with_gates(membership, [GateNode(found.parent, "", _SOURCE)], whole)
    if found.parent not in membership.inside or np.isnan(X[kept.argmax(), found.markers]).any():
        return membership
    rows = np.flatnonzero(membership.inside[found.parent] & kept)
    values = sample.warp.values(X[rows]) if sample.warp else X[rows]
    group = np.zeros(len(X), np.int32)
    group[rows] = likeliest(CountingModel.from_lists(found.model), values[:, found.markers])
    inside = {f"{found.parent}/{name}": group == n for n, name in enumerate(found.names, 1)}
    nodes = [GateNode(path, found.parent, _SOURCE, markers=found.labels) for path in inside]
    return with_gates(membership, nodes, inside)


def _parent(name: str, pool: ParentPool, paths: set[str], atlas: Atlas) -> tuple[str, int]:
    """Return the parent's path, and its population if it is one."""
    if not pool.meanings:
        gates = [path if "/" in name else path.rpartition("/")[2] for path in sorted(paths)]
        hint = did_you_mean(name, [*gates, *(each.name for each in atlas.populations)])
        raise InputError(f"no cell type, gate or population has this name. {hint}")
    if len(pool.meanings) > 1:
        options = listed(sorted(map(str, pool.meanings)))
        raise InputError(f"the name could mean {options}. Write the one that you mean.")
    (meaning,) = pool.meanings
    if isinstance(meaning, str):
        return meaning, 0
    path = f"/{atlas.populations[meaning - 1].name}"
    return f"{path} (population {meaning})" if path in paths else path, meaning


def _columns(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    columns = set()
    for name in names:
        if (column := find_marker(name, labels)) is None:
            raise InputError(f"the samples have no marker {name!r}. {did_you_mean(name, labels)}")
        columns.add(column)
    return sorted(columns)


def _balanced(pool: ParentPool, markers: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the events, with weights by which no sample counts for more than the median one."""
    parts = [(X[:, markers], weight) for X, weight in zip(pool.X, pool.weight, strict=True)]
    parts = [(X, weight) for X, weight in parts if np.isfinite(X).all()]
    if (events := sum(len(X) for X, _ in parts)) < _FEWEST_EVENTS:
        raise InputError(
            f"it has {events} events with these markers in the whole study, and "
            f"{_FEWEST_EVENTS} are needed. Choose a larger parent."
        )
    # In an order given by their contents, the samples' names cannot change the result.
    parts.sort(key=lambda part: part[0].tobytes())
    usual = np.median([weight.sum() for _, weight in parts])
    weights = [weight * min(1, usual / weight.sum()) for _, weight in parts]
    return np.concatenate([X for X, _ in parts]), np.concatenate(weights)
