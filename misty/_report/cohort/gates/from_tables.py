"""Join the hierarchy with what each sample counted and cut."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from misty._base.notes import Notes
from misty._cohort.phenotypes.given_cuts import CutSetting, read_pins
from misty._cohort.phenotypes.hierarchy import Bound, Hierarchy
from misty._cohort.phenotypes.terms import type_path
from misty._records.atlas import CellType
from misty._records.preparation import StoredChannel
from misty._report.cohort.gates.views import CutView, GateView, PinnedCut
from misty._report.plots.axes import real_units

_SOURCES = {"imported": "imported", "learned": "learned", "subclusters": "clustered again"}


def gate_views(
    hierarchy: Hierarchy,
    channels: Sequence[StoredChannel],
    gated: pd.DataFrame,
    sample_cuts: pd.DataFrame,
    kept: pd.Series,
) -> list[GateView]:
    """Return every gate that the samples of `kept` counted, each before its descendants."""
    types = {gate.path: gate for gate in hierarchy.types}
    cuts = _by_population(sample_cuts)
    views = []
    for path, rows in _by_population(gated[gated["sample"].isin(kept.index)]).items():
        counts = rows.set_index("sample")
        parent, source = counts[["parent", "source"]].iloc[0]
        view = GateView(
            path=path,
            name=path.removeprefix(parent).removeprefix("/"),
            parent=parent,
            rule=_SOURCES.get(source, source),
            cuts=[],
            counts=counts[["count", "parent_count"]].astype(float),
            is_subcluster=source == "subclusters",
            all_events=bool((counts["total"] > kept[counts.index]).any()),
        )
        if source == "cell_types":
            gate = types[path]
            own = [_cut(bound, channels, cuts[path]) for bound in gate.bounds]
            view = view._replace(
                name=gate.name, rule=gate.markers, cuts=own, artefact=gate.artefact
            )
        views.append(view)
    return _in_tree_order(views, "")


def marker_views(
    hierarchy: Hierarchy, channels: Sequence[StoredChannel], sample_cuts: pd.DataFrame
) -> list[GateView]:
    """Return the positive side of each marker's own cut, as a gate on all kept events."""
    rows = sample_cuts[sample_cuts["population"] == ""]
    return [
        GateView("", f"{channel.label}+", "", "", [_cut(bound, channels, rows)])
        for bound, channel in zip(hierarchy.positive, channels, strict=True)
        if np.isfinite(bound.value) and (channel.clustered or channel.kind == "marker")
    ]


def pinned_cuts(
    setting: CutSetting, types: Mapping[str, CellType], labels: Sequence[str]
) -> list[PinnedCut]:
    """Return the config's `cuts`, spelled as the page spells a dragged one.

    A marker that these samples lack keeps its spelling, so that the page's text does not drop it.
    """
    pinned = []
    for name, entry in setting.items():
        path = type_path(name, types) if isinstance(entry, Mapping) and name in types else name
        for key, value in (entry if isinstance(entry, Mapping) else {name: entry}).items():
            known = read_pins({key: value}, types, labels, Notes())
            spelled = _key(labels[known[0].marker], known[0].divides) if known else key
            pinned.append(PinnedCut(path if isinstance(entry, Mapping) else "", spelled, value))
    return pinned


def _key(label: str, divides: str) -> str:
    """Return the name of a cut under `cuts`. A limit in a cell type's entry has none."""
    return {"positive": label, "high": f"{label}hi", "limit": ""}[divides]


def _by_population(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        str(path): rows for path, rows in table.groupby("population", sort=False, observed=True)
    }


def _cut(bound: Bound, channels: Sequence[StoredChannel], sample_cuts: pd.DataFrame) -> CutView:
    channel = channels[bound.marker]
    own = sample_cuts[
        (sample_cuts["marker"] == channel.label)
        & (sample_cuts["divides"] == bound.divides)
        & (sample_cuts["side"] == ("above" if bound.above else "below"))
    ]
    return CutView(
        axis=bound.marker,
        marker=channel.label,
        above=bound.above,
        key=_key(channel.label, bound.divides),
        at=bound.value,
        value=float(real_units(np.array([bound.value]), channel.transform)[0]),
        by_sample=own.drop_duplicates("sample").set_index("sample")["transformed"],
        source=bound.source,
        evidence=bound.evidence,
        weak=bound.weak,
    )


def _in_tree_order(gates: list[GateView], parent: str) -> list[GateView]:
    children = [gate for gate in gates if gate.parent == parent]
    return [each for child in children for each in (child, *_in_tree_order(gates, child.path))]
