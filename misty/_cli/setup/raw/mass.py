"""Draft the config for a mass cytometer: beads, the clean-up, barcodes and metal controls."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.raw.tables import table_beside
from misty._correction.controls.purity import pooled_metals
from misty._correction.mass.beads import find_beads
from misty._correction.mass.masses import by_mass, dna_channels
from misty._correction.recording import Recording, recording_of
from misty._io.study.barcode_key import read_barcode_key
from misty._io.study.sheet import Sample
from misty._numerics.draws import even_draw
from misty._quality.cleanup import find_fragments

_EVENTS_READ = 50_000
_FILES_MEASURED = 5
_DIRTY = 0.01  # Files with less debris than this, and no beads, were cleaned before.


def draft_mass(setup: Setup) -> Contribution:
    suspects = [sample for sample in setup.samples if sample.role == "single_stain"]
    stains = {s.name: metals for s, one in _read(setup, suspects) if (metals := pooled_metals(one))}
    cells = [s for s in setup.samples if s.role == "sample"]
    measured = [cells[place] for place in even_draw(len(cells), _FILES_MEASURED).tolist()]
    baselines, dirty = [], False
    for _, recording in _read(setup, measured):
        if beads := find_beads(recording):
            masses = by_mass(recording.named(beads.gate.channels, "its beads"))
            baselines.append(dict(zip(masses, beads.gate.levels, strict=True)))
        dirty |= bool(beads) or _has_debris(recording)

    lines, said, sets = [], [], []
    if baselines:
        alike = [levels for levels in baselines if levels.keys() == baselines[0].keys()]
        pinned = ", ".join(f"{m}: {np.median([each[m] for each in alike]):.0f}" for m in alike[0])
        lines.append(f"beads: {list(alike[0])}   # normalise by the beads with these masses")
        lines.append(f"bead_baseline: {{{pinned}}}   # keep it when you add samples")
        said.append(f"It normalises by the beads with the masses {listed(map(str, alike[0]), 6)}.")
    if dirty:
        lines.append("qc: {cleanup: true}   # also leave out beads, debris and doublets")
        said.append("It leaves out beads, debris and doublets.")
        sets.append("qc")
    if key := table_beside(setup, "barcod key", read_barcode_key):
        lines.append(f"barcodes: {json.dumps(setup.path(key[0]), ensure_ascii=False)}")
        said.append(f"It splits each file by the {len(key[1].names)} barcodes in {key[0].name}.")
    else:
        lines.append("# barcodes: key.csv   # if each file pools barcoded samples")
    if stains:
        lines.append("compensation: controls   # the matrix from the sheet's single-stained beads")
        said.append(f"It compensates by the beads in {listed(stains)}. Check their `stain`.")
        sets.append("compensation")
    return Contribution(
        config="\n".join(lines),
        sets=sets,
        columns={"stain": {name: "|".join(metals) for name, metals in stains.items()}}
        if stains
        else {},
        said=said,
    )


def _read(setup: Setup, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Recording]]:
    for sample in samples:
        with suppress(InputError):  # The survey reports files that cannot be read.
            yield sample, recording_of(setup.read(sample, _EVENTS_READ))


def _has_debris(recording: Recording) -> bool:
    for dna in map(recording.column, dna_channels(recording.channels)[:1]):
        return bool(len(dna) and np.mean(find_fragments(dna, np.ones(len(dna), bool))) > _DIRTY)
    return False
