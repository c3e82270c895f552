"""From a cohort's summaries to its atlas, fitted afresh or taken from an earlier run."""

from typing import NamedTuple

import numpy as np

from misty._base.notes import Notes
from misty._cohort.atlas.cells import DrawnCells, draw_cells
from misty._cohort.atlas.cohort import Cohort
from misty._cohort.atlas.cutting import fit_cuts
from misty._cohort.atlas.fit import fit_groups
from misty._cohort.atlas.mapping import NO_GROUPS, AtlasGroups, assign
from misty._cohort.atlas.members import Roster
from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.model import CountingModel, fit_model, likeliest
from misty._cohort.phenotypes.cell_types import Population, name_populations
from misty._records.atlas import AtlasOrigin, AtlasSettings

# Fewer events in a whole cohort are specks, not a population.
_FEWEST_EVENTS = 10


class Mapped(NamedTuple):
    atlas: Atlas
    assigned: list[np.ndarray]  # For each of the cohort's samples, its micro-clusters' groups.
    cells: DrawnCells
    warnings: list[str]


def build_atlas(roster: Roster, cohort: Cohort, settings: AtlasSettings, *, mass: bool) -> Mapped:
    """Fit populations, cuts and names. `mass` says that a mass cytometer measured the samples."""
    notes = Notes()
    groups, assigned, sizes = _occupied(_fit(cohort, settings), cohort)
    cells = draw_cells(cohort, assigned, len(roster.channels), settings.seed)
    hierarchy = fit_cuts(roster, cohort, settings, notes, mass=mass)
    populations: list[Population] = []
    model = fit_model(*cells.events, groups.scales) if cohort.pooled else None
    if model:
        cells, sizes = _as_counted(cells, sizes, model)
        populations, hierarchy = name_populations(
            cells.events, sizes, roster.channels, hierarchy, settings, notes
        )
    else:
        notes.warn("there are no populations: every sample failed or is a control.")
    atlas = Atlas(
        channels=roster.channels,
        compensated=roster.compensated,
        groups=groups,
        populations=populations,
        landmarks=cohort.landmarks,
        reference=cohort.reference,
        settings=_origin(settings),
        hierarchy=hierarchy,
        model=model,
    )
    return Mapped(atlas, assigned, cells, notes.warnings)


def reuse_atlas(atlas: Atlas, cohort: Cohort, settings: AtlasSettings) -> Mapped:
    assigned = [assign(outline, atlas.groups) for outline in cohort.outlines]
    cells = draw_cells(cohort, assigned, len(atlas.channels), settings.seed)
    warnings = [
        f"{key!r} is not what the atlas was built with, and was not used: a frozen atlas keeps "
        "its populations, names and cuts. Build the atlas again to change them."
        for key in ("cell_types", "populations", "cuts")
        if getattr(settings, key) not in ({}, getattr(atlas.settings, key))
    ]
    if atlas.settings.batch and not settings.batch:
        warnings.append(
            "the atlas was built from aligned batches, but these samples were not aligned to it. "
            "Set 'batch'."
        )
    return Mapped(atlas, assigned, cells, warnings)


def _as_counted(
    cells: DrawnCells, sizes: np.ndarray, model: CountingModel
) -> tuple[DrawnCells, np.ndarray]:
    """Return the draw and the groups' sizes as the model will count them, to name and number by."""
    X, weight, mapped = cells.events
    counted = np.where(mapped > 0, likeliest(model, X), 0)
    # A group that the model leaves without drawn events still needs some to be named by.
    while not (known := np.isin(mapped, counted)).all():
        counted = np.where(known, counted, mapped)
    moved = np.bincount(counted, weight, len(sizes)) - np.bincount(mapped, weight, len(sizes))
    return cells._replace(events=cells.events._replace(group=counted)), sizes + moved


def _fit(cohort: Cohort, settings: AtlasSettings) -> AtlasGroups:
    if not cohort.pooled:
        return NO_GROUPS
    return fit_groups(
        cohort.outlines[: cohort.pooled],
        cohort.aligned_draws,
        detail=settings.detail,
        clusters=settings.clusters,
        seed=settings.seed,
    )


def _occupied(
    groups: AtlasGroups, cohort: Cohort
) -> tuple[AtlasGroups, list[np.ndarray], np.ndarray]:
    """Drop the groups that end up tiny. Return the rest, the assignments, and events by group."""
    while True:
        assigned = [assign(outline, groups) for outline in cohort.outlines]
        sizes = np.zeros(len(groups.covariance) + 1)
        for outline, group in zip(cohort.outlines[: cohort.pooled], assigned, strict=False):
            sizes += np.bincount(group, outline.events, len(sizes))
        kept = sizes[1:] >= min(_FEWEST_EVENTS, sizes[1:].max(initial=0))
        if kept.all():
            return groups, assigned, sizes
        groups = groups.only(kept)


def _origin(settings: AtlasSettings) -> AtlasOrigin:
    return AtlasOrigin(
        batch=settings.batch,
        cell_types=settings.cell_types,
        populations=settings.populations,
        cuts=settings.cuts,
    )
