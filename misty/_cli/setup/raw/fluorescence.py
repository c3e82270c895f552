"""Draft the sheet's cells and the config for single-stained controls."""

import json
import re
from collections.abc import Sequence

from misty._base.hints import listed
from misty._base.spelling import name_key
from misty._channels.kinds import raw_detectors
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.raw.tables import table_beside
from misty._cli.setup.raw.tubes import FoundTube, find_groups, find_tubes, name_detectors
from misty._correction.controls.tubes import brightness
from misty._correction.recording import Recording, recording_of
from misty._io.events import SourceEvents
from misty._io.study.spectra import read_spectra
from misty._records.corrections import AUTOFLUORESCENCE
from misty._records.preparation import PanelRow

_SET_COLUMN = "controls"
_MATERIALS = {
    "beads": r"bead",
    "dead cells": r"dead(?![a-z])(?<!live.dead)(?<!livedead)",
    "cells": r"cell|pbmc",
}
# The words of a control's name that are not its marker.
_FILLER = re.compile(
    r"(?i)(?:comp[a-z]*|beads?|cells?|pbmcs?|dead|ref(?:erence)?|group|controls?|ctrl|single"
    r"|stain(?:s|ed)?|colou?r|tube|well|plate|raw|[a-h]\d{1,2}|\d+|.)"
)
_FEWEST_STAINS = 2


def draft_fluorescence(setup: Setup, first: SourceEvents) -> Contribution:
    """`first` is a sample's first event, which shows whether the files are raw and spectral."""
    spectral = _is_raw_spectral(recording_of(first))
    if setup.instrument == "spectral" and not spectral:
        return Contribution()
    tubes = find_tubes(setup)
    stains = [one for one in tubes if one.sample.role == "single_stain"]
    blanks = [one for one in tubes if one.sample.role == "unstained"]
    if len(stains) < _FEWEST_STAINS:
        return _without_controls(setup) if spectral else Contribution()
    columns: dict[str, dict[str, str]] = {}
    if group_of := find_groups(setup, stains):
        columns[_SET_COLUMN] = {sample.name: group_of(sample) for sample in setup.samples}
        for one in stains:
            one.group = columns[_SET_COLUMN][one.sample.name]
    if spectral:
        for one in stains:
            one.stain = one.stain or one.dye or one.sample.name
    else:
        name_detectors(stains, blanks)
    stains, spare = _one_for_each_stain(stains)
    columns["stain"] = {one.sample.name: one.stain for one in stains}
    if spectral:
        columns["marker"] = {one.sample.name: _marker(one) for one in stains}
    materials = {one.sample.name: _material(one) for one in tubes}
    if len(set(materials.values())) > 1:
        columns["material"] = materials

    key, result = ("unmixing", "spectra") if spectral else ("compensation", "matrix")
    config = f"{key}: controls   # the {result} from the sheet's single stains\n"
    if group_of:
        config += f"controls_by: {_SET_COLUMN}   # each sample uses the controls with its value\n"
    found = listed((f"{one.sample.name} stains {one.stain}" for one in stains), most=60)
    said = [f"It sets `{key}: controls`. Check each control's `stain` in the sheet: {found}."]
    if spare:
        names = listed(one.sample.name for one in spare)
        said.append(f"Not used, since each stain needs just one control: {names}.")
    dyes = {one.stain: one.sample.column("marker") or _marker(one) for one in stains}
    return Contribution(
        config=config,
        sets=["compensation"],
        columns=columns,
        roles={o.sample.name: "spare" for o in spare},
        panel=_panel(dyes) if spectral else None,
        said=said,
    )


def _is_raw_spectral(recording: Recording) -> bool:
    raw = raw_detectors([channel.name for channel in recording.channels])
    return bool(raw) and all(c.name in raw for c in recording.channels if c.kind == "signal")


def _without_controls(setup: Setup) -> Contribution:
    """Draft for raw spectral files that come with no single stains."""
    if not (found := table_beside(setup, "spectr", read_spectra)):
        said = (
            "These are raw spectral files, but no single stains were found, so they will not be "
            "unmixed. Add the controls to the folder, or set `unmixing` to a table of spectra."
        )
        return Contribution(config="# unmixing: spectra.csv   # or controls", said=[said])
    path, spectra = found
    dyes = zip(spectra.stains, spectra.markers, strict=True)
    return Contribution(
        config=f"unmixing: {json.dumps(setup.path(path), ensure_ascii=False)}",
        sets=["compensation"],
        panel=_panel({dye: marker for dye, marker in dyes if not dye.startswith(AUTOFLUORESCENCE)}),
        said=[f"It unmixes the files by the spectra in {path.name}."],
    )


def _panel(markers: dict[str, str]) -> list[PanelRow]:
    return [PanelRow(dye, marker or dye, use=True) for dye, marker in markers.items()]


def _one_for_each_stain(stains: Sequence[FoundTube]) -> tuple[list[FoundTube], list[FoundTube]]:
    """Return the brightest tube of each stain in each set, and the other tubes."""
    best: dict[tuple[str, str], FoundTube] = {}
    for one in sorted(stains, key=lambda one: -brightness(one.tube.light).max()):
        if one.stain:
            best.setdefault((one.group, name_key(one.stain)), one)
    used = {one.sample.name for one in best.values()}
    return (
        [one for one in stains if one.sample.name in used],
        [one for one in stains if one.sample.name not in used],
    )


def _marker(one: FoundTube) -> str:
    """Return what a control's name says beside its dye, if that is one word."""
    for text in one.texts:
        if one.dye and one.dye in text:
            words = re.findall(r"[^\W_]+(?:-[^\W_]+)?", text.replace(one.dye, " "))
            rest = [w for w in words if not all(map(_FILLER.fullmatch, w.split("-")))]
            return rest[0] if len(rest) == 1 else ""
    return ""


def _material(one: FoundTube) -> str:
    name = one.sample.name.casefold()
    return next((material for material, word in _MATERIALS.items() if re.search(word, name)), "")
