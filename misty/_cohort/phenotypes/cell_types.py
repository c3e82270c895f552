"""From groups to named populations: the config's merges, numbers by size, and cell types."""

from collections.abc import Sequence

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._cohort.phenotypes.artefacts import label_artefacts, mark_types
from misty._cohort.phenotypes.decide import masks_from
from misty._cohort.phenotypes.hierarchy import Hierarchy, TypeGate
from misty._cohort.phenotypes.profiles import GroupedDraw, Profiles, profile
from misty._cohort.phenotypes.signatures import signature, unique_names
from misty._cohort.phenotypes.terms import Term, UnknownMarkerError, parse
from misty._records.atlas import AtlasSettings
from misty._records.preparation import StoredChannel
from misty._records.record import Frozen

# A population is named for a cell type if this share of its events are of that type.
_MOST = 2 / 3


class Population(Frozen, frozen=True):
    name: str
    groups: list[int]
    signature: dict[str, str]
    lineage: list[str]  # Its cell type, that type's parent, and so on up.
    artefact: str = ""  # What it is, if it is no kind of cell.


def name_populations(
    events: GroupedDraw,
    sizes: np.ndarray,
    channels: Sequence[StoredChannel],
    hierarchy: Hierarchy,
    settings: AtlasSettings,
    notes: Notes,
) -> tuple[list[Population], Hierarchy]:
    """Return the populations, largest first, and the hierarchy with its artefacts marked.

    `sizes` has each group's events.
    """
    labels, cuts = [channel.label for channel in channels], hierarchy.cuts
    clustered = sum(channel.clustered for channel in channels)
    chosen = _merged_names(profile(events, labels, clustered, cuts), settings, notes)
    members: dict[str | int, list[int]] = {}
    for row, name in enumerate(chosen):
        members.setdefault(name or row, []).append(row + 1)
    groups = sorted(members.values(), key=lambda together: -sizes[together].sum())
    given = [chosen[together[0] - 1] for together in groups]

    events = events._replace(group=numbering(groups)[events.group])
    profiles = profile(events, labels, clustered, cuts)
    artefacts = label_artefacts(events, channels, hierarchy, settings.artefacts)
    hierarchy = mark_types(hierarchy, events, artefacts)
    lineages = _lineages(events, hierarchy, notes)
    stems = [_stem(*parts) for parts in zip(given, lineages, artefacts, strict=True)]
    names = unique_names(stems, profiles)
    populations = [
        Population(
            name=given[row] or names[row],
            groups=groups[row],
            signature=_signs(row, profiles),
            lineage=[gate.name for gate in lineages[row]],
            artefact=artefacts[row],
        )
        for row in range(len(groups))
    ]
    return populations, hierarchy


def numbering(groups: Sequence[list[int]]) -> np.ndarray:
    """Return the population of each group, given the groups of each population. 0 stays 0."""
    number = np.zeros(1 + sum(map(len, groups)), np.int32)
    for population, together in enumerate(groups, 1):
        number[together] = population
    return number


def _merged_names(profiles: Profiles, settings: AtlasSettings, notes: Notes) -> list[str]:
    """Return the name that the config's `populations` gives to each group, or ""."""

    def refuse(fault: str) -> None:
        if not settings.has_other_panels:
            raise InputError(f"config: {fault}") from None
        notes.warn(fault)  # The entry may be meant for another panel.

    rules = []
    for name, alternatives in settings.populations.items():
        for markers in alternatives:
            try:
                terms = parse(f"population {name!r}", markers, profiles.labels)
            except UnknownMarkerError as error:
                refuse(str(error).removeprefix("config: "))
                continue
            if profiles.have(terms).any():
                rules.append((name, terms))
            else:
                refuse(
                    f"population {name!r}: {markers!r} matches nothing. Change or remove "
                    f"it. The populations are: {listed(_own_names(profiles), most=30)}."
                )
    chosen = _most_specific(rules, profiles, notes)
    if idle := [name for name, _ in rules if name not in chosen]:
        refuse(
            f"population {idle[0]!r} matches nothing that other entries do not match as "
            "well or better. Add a marker that tells it apart, or remove it."
        )
    return chosen


def _lineages(events: GroupedDraw, hierarchy: Hierarchy, notes: Notes) -> list[list[TypeGate]]:
    """Return each population's cell type, that type's parent and so on, or nothing."""
    masks = masks_from(hierarchy, events.X)
    sizes = np.bincount(events.group, events.weight)
    lines: dict[str, list[TypeGate]] = {"": []}
    counts = {}
    for gate in hierarchy.types:
        lines[gate.path] = [gate, *lines[gate.parent]]
        counts[gate.path] = np.bincount(events.group, events.weight * masks[gate.path])
    if empty := [repr(gate.name) for gate in hierarchy.types if not masks[gate.path].any()]:
        notes.warn(
            f"hardly any event has the markers of cell type {listed(empty, most=20)}. If there "
            "should be some, look at its cuts in cuts.tsv, and move them with 'cuts'."
        )

    def specificity(path: str) -> tuple[int, float]:
        """Types may overlap: the one with more terms says more, and else the rarer one does."""
        return sum(len(gate.bounds) for gate in lines[path]), -counts[path].sum()

    lineages = []
    for number in range(1, len(sizes)):
        fitting = [path for path in counts if counts[path][number] > _MOST * sizes[number]]
        lineages.append(lines[max(fitting, key=specificity, default="")])
    return lineages


def _stem(given: str, lineage: Sequence[TypeGate], artefact: str) -> str:
    """Return how a name starts. Dead B cells are dead cells, unless a type is meant for those."""
    if given:
        return given
    if lineage and (not artefact or lineage[0].artefact == artefact):
        return lineage[0].name
    return artefact.capitalize()


def _most_specific(
    rules: Sequence[tuple[str, list[Term]]], profiles: Profiles, notes: Notes
) -> list[str]:
    """Return each population's matching rule with the most terms: "" for none, or for a tie."""
    scores = [(name, profiles.have(terms) * len(terms)) for name, terms in rules]
    chosen = []
    for row in range(len(profiles.median)):
        most = max((score[row] for _, score in scores), default=0)
        best = sorted({name for name, score in scores if most and score[row] == most})
        if len(best) > 1:
            notes.warn(
                f"population {_own_names(profiles)[row]!r} matches "
                f"{listed(map(repr, best))} equally, and was given to neither. Add a marker to one."
            )
        chosen.append(best[0] if len(best) == 1 else "")
    return chosen


def _own_names(profiles: Profiles) -> list[str]:
    return unique_names([""] * len(profiles.size), profiles)


def _signs(row: int, profiles: Profiles) -> dict[str, str]:
    signs = [profiles.sign(row, term.marker) for term in signature(row, profiles)]
    return {profiles.labels[marker]: level for marker, level in signs}
