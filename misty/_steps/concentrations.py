"""Add cells per µL to the cohort's tables, as a part of the step `tables`."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.notes import Notes
from misty._base.spelling import antigen, plain
from misty._channels.transforms.curves import apply
from misty._records.concentrations import BeadLimit, ConcentrationSpec
from misty._records.preparation import Prepared
from misty._records.sheet import Sheet
from misty._statistics.concentrations import FILE_VOLUME, is_named, read_amounts
from misty._statistics.designs.cells import is_numeric, read_numbers
from misty._store.parquet import read_matrix, read_record
from misty._store.paths import path_of
from misty._store.values import with_values

_MICROLITRES = {"nL": 1e-3, "uL": 1.0}
# A count of fewer beads is uncertain by over 10%.
_FEW_BEADS = 100


def add_concentrations(
    outdir: Path,
    status: pd.DataFrame,
    abundance: pd.DataFrame,
    gated: pd.DataFrame,
    spec: ConcentrationSpec,
    sheet: Sheet,
) -> list[str]:
    """Give `status` the column `microlitres`, and the others `per_ul`. Return warnings."""
    samples, notes = status.set_index("sample"), Notes()
    samples = samples[samples["status"] != "failed"]
    # The stretches that the time check excludes take their share of the volume with them.
    timely = (samples["kept"] + samples["excluded_gate"]).astype(float)
    share = timely / (timely + samples["excluded_time"].astype(float))
    is_whole = gated["total"] != gated["sample"].map(samples["kept"])
    gate_share = gated["sample"].map(share).mask(is_whole.astype(bool), 1).astype(float)
    try:
        whole = _volumes(outdir, samples, share, gated.assign(share=gate_share), spec, sheet, notes)
    except InputError as error:
        whole = share * np.nan
        notes.warn(f"per_ul is empty: {error}")
    whole = whole.where(whole > 0)
    status.rename(columns={"microlitres": "sheet_microlitres"}, inplace=True)
    status["microlitres"] = status["sample"].map(whole * share).astype(float)
    abundance["per_ul"] = abundance["events"] / abundance["sample"].map(whole * share).astype(float)
    gated["per_ul"] = gated["count"] / (gated["sample"].map(whole).astype(float) * gate_share)
    return notes.warnings


def _volumes(
    outdir: Path,
    samples: pd.DataFrame,
    share: pd.Series,
    gated: pd.DataFrame,
    spec: ConcentrationSpec,
    sheet: Sheet,
    notes: Notes,
) -> pd.Series:
    """Return the microlitres of undiluted sample that each whole file stands for."""
    amounts = read_amounts(spec, sheet)
    given, dilution = pd.Series(amounts.given, dtype=float), pd.Series(amounts.dilution)
    files = {sample: path_of(outdir, "transformed", sample) for sample in samples.index}
    tested = samples.index[samples["role"] == "sample"]
    if spec.concentration:
        cells = _in_gate(spec.of, gated) if spec.of else samples["kept"].astype(float) / share
        return cells / given / dilution
    if spec.beads:
        if isinstance(spec.beads, str):
            beads = _in_gate(spec.beads, gated)
        else:
            beads = pd.Series(
                {s: _within(spec.beads, file) for s, file in files.items()}, dtype=float
            )
        if few := [f"{s} ({beads[s]:.0f})" for s in tested if beads.get(s, np.nan) < _FEW_BEADS]:
            notes.warn(
                f"per_ul is rough or empty where there are under {_FEW_BEADS} beads: {listed(few)}"
                ". Check 'beads'; a list of limits also finds the beads that were excluded."
            )
        return beads / given / dilution
    if spec.volume.upper() != FILE_VOLUME:
        return given * _MICROLITRES[spec.unit or "uL"] / dilution

    written = {sample: read_record(file, Prepared).volume for sample, file in files.items()}
    usable = {sample: text for sample, text in written.items() if is_numeric({sample: text})}
    volumes = pd.Series(read_numbers(usable, FILE_VOLUME), dtype=float)
    volumes *= _MICROLITRES[spec.unit or "nL"]
    if gaps := [sample for sample in tested if not volumes.get(sample, 0) > 0]:
        notes.warn(
            f"per_ul is empty for {listed(gaps)}, whose files record no volume ({FILE_VOLUME}). "
            "Put the microlitres in a column of the sheet, and name it as 'volume'."
        )
    if not spec.unit and volumes[volumes > 0].lt(1).any():
        notes.warn(
            f"per_ul: {FILE_VOLUME} is in nanolitres by the FCS standard, which makes some of "
            "these volumes less than 1 µL. If this instrument writes microlitres, add `unit: uL`; "
            "if not, `unit: nL`."
        )
    return volumes / dilution


def _in_gate(name: str, gated: pd.DataFrame) -> pd.Series:
    """Return each sample's events in a gate, as if the time check had excluded none."""
    known = list(gated["population"].unique())
    paths = [path for path in known if is_named(path, name)]
    if len(paths) != 1:
        hint = f"Give its path: {listed(paths)}." if paths else did_you_mean(name, known)
        raise InputError(f"{len(paths)} gates are called {name!r}. {hint}")
    rows = gated[gated["population"] == paths[0]].set_index("sample")
    return rows["count"].astype(float) / rows["share"]


def _within(limits: list[BeadLimit], transformed: Path) -> int:
    """Count among all events: beads often lie off the scale, or outside the gates for cells."""
    record = read_record(transformed, Prepared)
    channels = {
        plain(name): channel
        for channel in reversed(record.channels)
        for name in (antigen(channel.marker), channel.marker, channel.channel, channel.label)
    }
    inside = np.ones(record.events, bool)
    stored = with_values(transformed)
    for limit in limits:
        if not (channel := channels.get(plain(limit.channel))):
            hint = did_you_mean(limit.channel, (channel.label for channel in record.channels))
            raise InputError(
                f"{record.file} has no marker {limit.channel!r} for the beads. {hint} "
                "To use another channel, give it a marker in the panel."
            )
        values = read_matrix(stored, [channel.label])[:, 0]
        if limit.min is not None:
            inside &= values >= apply([limit.min], channel.transform)[0]
        if limit.max is not None:
            inside &= values <= apply([limit.max], channel.transform)[0]
    return int(inside.sum())
