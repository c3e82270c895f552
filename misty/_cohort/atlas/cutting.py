"""Gather what a cohort's cuts rest on, from its summaries and settings, and fit them."""

from collections.abc import Sequence

import numpy as np

from misty._base.notes import Notes
from misty._base.spelling import name_key, plain
from misty._cohort.atlas.cohort import Cohort
from misty._cohort.atlas.members import Roster
from misty._cohort.phenotypes.fit_hierarchy import (
    ControlTube,
    MarkerPanel,
    fit_hierarchy,
    fixed_hierarchy,
)
from misty._cohort.phenotypes.given_cuts import OMITS, Pin, read_omits, read_pins
from misty._cohort.phenotypes.hierarchy import Cut, Hierarchy
from misty._cohort.phenotypes.terms import Definition, define_types
from misty._cohort.summaries.micros import EVEN_COLUMNS, even_events
from misty._numerics.draws import even_draw
from misty._records.atlas import AtlasSettings
from misty._records.preparation import PanelRow, StoredChannel

# Cuts are fitted to about so many events, in equal parts from at most so many samples.
_EVENTS, _MOST_SAMPLES = 100_000, 50


def fit_cuts(
    roster: Roster, cohort: Cohort, settings: AtlasSettings, notes: Notes, *, mass: bool
) -> Hierarchy:
    """Return the hierarchy of cell types, with each channel's own cuts."""
    channels, labels = roster.channels, [channel.label for channel in roster.channels]
    if not cohort.pooled:
        unknown = [Cut(np.nan, "tail", np.nan)] * len(channels)
        return fixed_hierarchy([], unknown)
    panel = MarkerPanel(
        labels=labels,
        transforms=[channel.transform for channel in channels],
        scatter=np.array([channel.kind == "scatter" for channel in channels]),
        mass=mass,
    )
    # Where both give a cut, the later one wins.
    pins = _panel_pins(settings.cutoffs, channels)
    for pin in read_pins(settings.cuts, settings.cell_types, labels, notes):
        if any(pin[:3] == earlier[:3] and pin != earlier for earlier in pins):
            notes.warn(f"{labels[pin.marker]} has two cuts set. The last one in 'cuts' was used.")
        pins.append(pin)
    types = define_types(settings.cell_types, labels, notes)
    controls = _controls(cohort, settings, panel, notes)
    for pin in pins:
        if pin.path and not _is_used(pin, types):
            notes.warn(
                f"cuts: neither {pin.path} nor its subsets use that cut of {labels[pin.marker]}, "
                "so it had no effect. Set it in a type that does, or for the marker as a whole."
            )
    return fit_hierarchy(_draw(cohort), panel, types, pins, controls)


def _is_used(pin: Pin, types: Sequence[Definition]) -> bool:
    scope = {pin.path}
    for kind in types:
        if kind.parent in scope:
            scope.add(kind.path)
    sides = [side for kind in types if kind.path in scope for side in kind.sides]
    return any((side.marker, side.divides) == (pin.marker, pin.divides) for side in sides)


def _draw(cohort: Cohort) -> np.ndarray:
    """Return aligned events, in an order that neither clusters nor names nor transforms affect."""
    sizes = [outline.events.sum() for outline in cohort.outlines[: cohort.pooled]]
    chosen = np.argsort(sizes, kind="stable")[even_draw(cohort.pooled, _MOST_SAMPLES)]
    parts = [_events(cohort, sample, _EVENTS // len(chosen)) for sample in chosen]
    return np.concatenate(sorted(parts, key=lambda X: np.nan_to_num(X[0]).tolist()))


def _events(cohort: Cohort, sample: int, most: int) -> np.ndarray:
    member = cohort.members[sample]
    assert member.order is not None
    X = even_events(cohort.read(member.name, EVEN_COLUMNS), member.order)
    X = X[even_draw(len(X), most)]
    return cohort.warps[member.batch].values(X) if member.batch in cohort.warps else X


def _controls(
    cohort: Cohort, settings: AtlasSettings, panel: MarkerPanel, notes: Notes
) -> list[ControlTube]:
    sheet = settings.atlas_sheet
    if OMITS not in map(name_key, sheet.columns):
        return []
    places = {member.name: place for place, member in enumerate(cohort.members)}
    tubes = []
    for name, text in sheet.values(OMITS).items():
        omits = read_omits(text, panel.labels, np.flatnonzero(~panel.scatter).tolist(), notes)
        if omits and name in places:
            tubes.append(ControlTube(name, _events(cohort, places[name], _EVENTS), omits))
        elif omits:
            notes.warn(
                f"the control {name!r} set no cut, since it failed or has other channels than the "
                "samples. Its message in samples.tsv says what to mend."
            )
    return tubes


def _panel_pins(rows: Sequence[PanelRow], channels: Sequence[StoredChannel]) -> list[Pin]:
    pins = []
    for row in rows:
        spellings = {plain(name) for name in (row.channel, row.marker, *row.aliases) if name}
        by_name = [m for m, channel in enumerate(channels) if plain(channel.channel) in spellings]
        by_label = [m for m, channel in enumerate(channels) if plain(channel.label) in spellings]
        if row.cutoff is not None and (found := by_label or by_name):
            pins.append(Pin("", found[0], "positive", row.cutoff))
    return pins
