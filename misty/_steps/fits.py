"""Fit what several samples share: a matrix or spectra, a file's beads, a pool's barcodes.

A fit that fails stores why, and the samples that need it fail with that reason.
"""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._correction.controls import faults, fit
from misty._correction.mass import beads as bead_method
from misty._correction.mass.barcodes import barcode_yields, call_barcodes
from misty._correction.mass.masses import with_masses
from misty._correction.recording import Recording, recording_of
from misty._io.events import SourceEvents
from misty._io.read import read_sample
from misty._records.corrections import (
    BarcodeSettings,
    BeadSettings,
    ControlsFit,
    ControlsSettings,
    EventFile,
    FailedFit,
)
from misty._store.parquet import write_parquet, write_result


def fit_spillover(spillover: Path, *, settings: ControlsSettings) -> None:
    _store(spillover, settings, lambda: fit.fit_spillover(settings.name, _controls(settings)))


def fit_spectra(spectra: Path, *, settings: ControlsSettings) -> None:
    def fitted() -> ControlsFit:
        if mixing := settings.spectra:
            warnings = list(faults.similarity_warnings(mixing))
            return ControlsFit(name="", mixing=mixing, judged=[], gains={}, warnings=warnings)
        return fit.fit_spectra(settings.name, _controls(settings), settings.autofluorescence)

    _store(spectra, settings, fitted)


def fit_beads(beads: Path, *, settings: BeadSettings) -> None:
    try:
        recording = recording_of(_read(settings.file))
        found = bead_method.fit_beads(settings.name, recording, settings.masses, settings.baseline)
    except InputError as error:
        write_parquet(beads, {}, _failed(settings.name, settings.file, error))
    else:
        write_parquet(beads, {}, found)


def debarcode(barcodes: Path, *, settings: BarcodeSettings) -> None:
    key = settings.key
    try:
        recording = recording_of(_read(settings.file))
        channels = with_masses(key.masses, recording.channels, key.file)
        counts = np.column_stack([recording.column(channel) for channel in channels])
    except InputError as error:
        write_parquet(barcodes, {}, _failed(settings.name, settings.file, error))
        return
    calls = call_barcodes(counts, np.array(key.codes), settings.separation)
    yields = barcode_yields(settings.name, key, calls, settings.separation)
    write_parquet(barcodes, {"barcode": calls.barcode}, yields)


def _store(path: Path, settings: ControlsSettings, fitted: Callable[[], ControlsFit]) -> None:
    try:
        result = fitted()
    except InputError as error:
        which = f"the controls of {settings.name}" if settings.name else "the controls"
        failed = FailedFit(settings.name, f"{which} give no matrix: {error}")
        write_result(path, pd.DataFrame(columns=["stain"]), failed)
        return
    table = pd.DataFrame(result.mixing.values, columns=result.mixing.detectors)
    table.insert(0, "stain", result.mixing.stains)
    write_result(path, table, result)


def _controls(settings: ControlsSettings) -> fit.Recorded:
    """Return the controls with their files, of which one at a time has its events in memory."""
    read = lru_cache(maxsize=1)(_read)

    def recording(file: EventFile) -> Recording:
        return recording_of(read(file))._replace(column=lambda c: read(file).columns[c.number - 1])

    return [(control, recording(file)) for control, file in settings.controls]


def _read(file: EventFile) -> SourceEvents:
    try:
        return read_sample(file.source, file.part, file.dataset)
    except InputError as error:
        # The reason goes into the results, which must not depend on where the data lie.
        raise InputError(str(error).replace(str(file.source), file.source.name, 1)) from None


def _failed(name: str, file: EventFile, error: InputError) -> FailedFit:
    return FailedFit(
        name, f"{file.source.name}: {str(error).removeprefix(f'{file.source.name}: ')}"
    )
