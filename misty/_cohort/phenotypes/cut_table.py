"""The cuts as rows of a table: the cohort's with their evidence, and one sample's."""

from collections.abc import Iterator, Sequence
from typing import Any

from misty._channels.transforms.curves import invert
from misty._cohort.phenotypes.decide import Decided
from misty._cohort.phenotypes.hierarchy import Bound, Hierarchy
from misty._records.preparation import StoredChannel

CUT_COLUMNS = (
    *("population", "marker", "divides", "side", "cut", "transformed"),
    *("source", "weak", "evidence"),
)


def cut_rows(hierarchy: Hierarchy, channels: Sequence[StoredChannel]) -> list[dict[str, Any]]:
    """Return a row for each channel's own cuts, which have no population, and for each type's."""
    highs = [("", bound) for bound in hierarchy.high]
    own = sorted([*(("", bound) for bound in hierarchy.positive), *highs], key=_marker)
    return [
        _row(path, bound, bound.value, channels[bound.marker])
        | {"source": bound.source, "weak": bound.weak, "evidence": bound.evidence}
        for path, bound in [*own, *_of_types(hierarchy)]
    ]


def sample_cut_rows(
    hierarchy: Hierarchy, channels: Sequence[StoredChannel], decided: Decided
) -> list[dict[str, Any]]:
    """Return a row for each cut that one sample was gated with."""
    bounds = [*(("", bound) for bound in hierarchy.positive), *_of_types(hierarchy)]
    values = [*decided.positive.tolist(), *(v for cuts in decided.cuts.values() for v in cuts)]
    return [
        _row(path, bound, value, channels[bound.marker])
        for (path, bound), value in zip(bounds, values, strict=True)
    ]


def _of_types(hierarchy: Hierarchy) -> Iterator[tuple[str, Bound]]:
    return ((gate.path, bound) for gate in hierarchy.types for bound in gate.bounds)


def _marker(entry: tuple[str, Bound]) -> int:
    return entry[1].marker


def _row(path: str, bound: Bound, value: float, channel: StoredChannel) -> dict[str, Any]:
    return {
        "population": path,
        "marker": channel.label,
        "divides": bound.divides,
        "side": "above" if bound.above else "below",
        "cut": float(f"{invert(value, channel.transform):.9g}"),  # A user's 1200 reads 1200.
        "transformed": value,
    }
