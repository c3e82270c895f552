"""From groups to named populations: the config's merges, numbers by size, and cell types."""

from collections.abc import Mapping, Sequence

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._cohort.phenotypes.cuts import Cut
from misty._cohort.phenotypes.profiles import GroupedDraw, Profiles, profile
from misty._cohort.phenotypes.signatures import signature, unique_names
from misty._cohort.phenotypes.terms import Term, lineage, parse
from misty._records.atlas import CellType
from misty._records.record import Frozen


class Population(Frozen, frozen=True):
    name: str
    groups: list[int]
    signature: dict[str, str]
    lineage: list[str]  # Its cell type, that type's parent, and so on up.


def name_populations(
    events: GroupedDraw,
    sizes: np.ndarray,
    labels: Sequence[str],
    cuts: Sequence[Cut],
    *,
    clustered: int,
    merges: Mapping[str, list[str]],
    types: Mapping[str, CellType],
) -> tuple[list[Population], list[str]]:
    """Return the populations, largest first, and warnings. `sizes` has each group's events."""
    warnings: list[str] = []
    profiles = profile(events, labels, clustered, cuts)
    chosen = _merged_names(profiles, merges, warnings)
    members: dict[str | int, list[int]] = {}
    for row, name in enumerate(chosen):
        members.setdefault(name or row, []).append(row + 1)
    groups = sorted(members.values(), key=lambda together: -sizes[together].sum())
    given = [chosen[together[0] - 1] for together in groups]

    profiles = profile(
        events._replace(group=numbering(groups)[events.group]), labels, clustered, cuts
    )
    typed = _cell_types(profiles, types, warnings)
    names = unique_names([name or kind for name, kind in zip(given, typed, strict=True)], profiles)
    return [
        Population(
            given[row] or names[row],
            groups[row],
            _signs(row, profiles),
            lineage(typed[row], types) if typed[row] else [],
        )
        for row in range(len(groups))
    ], warnings


def numbering(groups: Sequence[list[int]]) -> np.ndarray:
    """Return the population of each group, given the groups of each population. 0 stays 0."""
    number = np.zeros(1 + sum(map(len, groups)), np.int32)
    for population, together in enumerate(groups, 1):
        number[together] = population
    return number


def _merged_names(
    profiles: Profiles, merges: Mapping[str, list[str]], warnings: list[str]
) -> list[str]:
    rules = []
    for name, alternatives in merges.items():
        for markers in alternatives:
            terms = parse(f"population {name!r}", markers, profiles.labels)
            if not profiles.have(terms).any():
                raise InputError(
                    f"config: population {name!r}: {markers!r} matches nothing. Change or remove "
                    f"it. The populations are: {listed(_own_names(profiles), most=30)}."
                )
            rules.append((name, terms))
    chosen = _most_specific(rules, profiles, warnings)
    if idle := [name for name in merges if name not in chosen]:
        raise InputError(
            f"config: population {idle[0]!r} matches nothing that other entries do not match as "
            "well or better. Add a marker that tells it apart, or remove it."
        )
    return chosen


def _cell_types(
    profiles: Profiles, types: Mapping[str, CellType], warnings: list[str]
) -> list[str]:
    own = {
        name: parse(f"cell type {name!r}", entry.markers, profiles.labels)
        for name, entry in types.items()
    }
    rules = [(name, [term for t in lineage(name, types) for term in own[t]]) for name in types]
    if absent := [repr(name) for name, terms in rules if not profiles.have(terms).any()]:
        warnings.append(
            f"no population has the markers of cell type {listed(absent, most=20)}. "
            "A higher 'detail' finds finer populations, and the panel's 'cutoff' moves a cut."
        )
    return _most_specific(rules, profiles, warnings)


def _most_specific(
    rules: Sequence[tuple[str, list[Term]]], profiles: Profiles, warnings: list[str]
) -> list[str]:
    """Return each population's matching rule with the most terms: "" for none, or for a tie."""
    scores = [(name, profiles.have(terms) * len(terms)) for name, terms in rules]
    chosen = []
    for row in range(len(profiles.median)):
        most = max((score[row] for _, score in scores), default=0)
        best = sorted({name for name, score in scores if most and score[row] == most})
        if len(best) > 1:
            warnings.append(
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
