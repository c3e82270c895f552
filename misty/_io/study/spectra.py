"""A table of spectra: a row for each dye, and a column for each detector."""

from collections import Counter
from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._io.fcs.spillover import WORST_CONDITION
from misty._io.tabular.numerals import is_number
from misty._io.tabular.tables import read_records
from misty._records.corrections import Mixing

_COLUMNS = {
    "stain": ("dye", "fluorophore", "fluorochrome", "fluor", "spectrum", "name"),
    "marker": ("antigen",),
}


def read_spectra(path: Path) -> Mixing:
    """Return the spectra, each scaled to a peak of 1."""
    table = read_records(path, _COLUMNS, required=["stain"])
    detectors = [
        name
        for name in table.columns
        if name not in _COLUMNS and any(is_number(record.cells[name]) for record in table.records)
    ]
    if not table.records or len(detectors) < len(table.records):
        raise InputError(
            f"{path}: it has {len(table.records)} spectra over {len(detectors)} detectors. Give a "
            "row for each dye, and a column for each detector, of which there must be as many."
        )
    values = np.array(table.numbers(*detectors), float).T
    stains = [record.cells["stain"] for record in table.records]
    uses = Counter(stain.casefold() for stain in stains)
    for record, stain, spectrum in zip(table.records, stains, values, strict=True):
        if not stain or uses[stain.casefold()] > 1:
            raise table.refuse(record, "the stain is missing or repeated. Name each dye once.")
        if not np.isfinite(spectrum).all():
            gap = detectors[int(np.isfinite(spectrum).argmin())]
            raise table.refuse(record, f"{stain} has no number for {gap}. Write 0 for no light.")
        if spectrum.max() <= 0:
            raise table.refuse(record, f"{stain} has no light in any detector. Delete the row.")
    values /= values.max(axis=1, keepdims=True)
    if not np.linalg.cond(values) < WORST_CONDITION:
        raise InputError(f"{path}: a spectrum repeats another, or is a mix of others. Delete it.")
    return Mixing(
        method="spectra",
        source=path.name,
        stains=stains,
        markers=[record.cells.get("marker", "") for record in table.records],
        detectors=detectors,
        values=values.tolist(),
    )
