"""Find normalisation beads, and the factor that holds their signal steady (Finck et al. 2013)."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from misty._base.hints import listed
from misty._channels.kinds import Channel
from misty._correction.mass.masses import by_mass, dna_channels, with_masses
from misty._correction.recording import Recording
from misty._numerics.draws import thinned
from misty._numerics.robust import robust_sd
from misty._records.corrections import BeadFit, BeadGate

Columns = Callable[[Channel], np.ndarray]

# Each kind of bead, with the counts that its masses are scaled to unless the config pins others.
# A baseline only has to be the same for all files, and near enough to leave the scale as it was.
_USUAL_COUNTS = 2500.0
KINDS: dict[str, dict[int, float]] = {
    "EQ four-element": {140: 2500, 151: 2100, 153: 2600, 165: 2500, 175: 2500},
    "EQ six-element": dict.fromkeys((89, 115, 140, 159, 175, 209), _USUAL_COUNTS),
    "five-element": {139: 75, 141: 50, 159: 570, 169: 480, 175: 320},
}
_FEWEST_MASSES = 3
_FEWEST_BEADS = 10
_LEAST_COUNTS = 5  # Background reaches this, so a bead has more in each of its metals.
_MIXED = 0.5  # Beads have their metals in fixed ratios: the logs of those vary by less than this.
# A bead has this share of the usual level in its weakest metal, and that in the mean of them all.
_WEAKEST, _OVERALL = 0.1, 0.2
_BARE = 0.25  # A bead with less than this share of a cell's DNA has no cell on it.
_WINDOW = 201
_MOST_PLACES = 1000
_IN_ORDER = 0.9  # If this share of the clock's steps do not go back, rows are in order of time.
_STRETCHES = 4
_FAR_FACTOR = 2.0


class Beads(NamedTuple):
    gate: BeadGate
    single: np.ndarray  # The rows of the beads that have no cell on them.


def find_beads(recording: Recording, masses: Sequence[int] = ()) -> Beads | None:
    """Return the beads with these masses, or without masses those of the commonest known kind."""
    channels, columns = recording.channels, recording.column
    if masses:
        tried = [with_masses(masses, channels, "`beads`")]
    else:
        known = by_mass(channels)
        tried = [[known[mass] for mass in kind if mass in known] for kind in KINDS.values()]
        tried = [metals for metals in tried if len(metals) >= _FEWEST_MASSES]
    dna = next((columns(channel) for channel in dna_channels(channels)), None)
    found = [beads for metals in tried if (beads := _beads_in(metals, columns, dna))]
    return max(found, key=lambda beads: len(beads.single), default=None)


def is_bead(gate: BeadGate, metals: Sequence[np.ndarray]) -> np.ndarray:
    """Return the mask of beads, also those with a cell on them, from the gate's raw channels."""
    inside = np.ones(len(metals[0]), bool)
    for values, level in zip(metals, gate.levels, strict=True):
        inside &= values > _WEAKEST * level
    shares = np.column_stack([values[inside] for values in metals]) / gate.levels
    inside[inside] = np.log(shares).mean(axis=1) > np.log(_OVERALL)
    return inside


def fit_beads(
    name: str, recording: Recording, masses: Sequence[int], pinned: Mapping[int, float]
) -> BeadFit:
    """Return the factors that bring one file's beads to the baseline throughout the file."""
    channels, columns = recording.channels, recording.column
    if (beads := find_beads(recording, masses)) is None:
        warning = (
            "No normalisation beads were found, so it was not normalised. If its beads are of "
            "another kind, list their masses in `beads`; if the files are normalised already, "
            "remove `beads`."
        )
        return BeadFit(name=name, gate=None, warnings=[warning])
    metals = by_mass(recording.named(beads.gate.channels, "its beads"))
    baseline = np.array([(_usual_baseline(list(metals)) | dict(pinned))[mass] for mass in metals])
    clock = _shuffled_clock(channels, columns)
    places = columns(clock)[beads.single] if clock else beads.single
    order = np.argsort(places, kind="stable")
    counts = np.column_stack([columns(c)[beads.single[order]] for c in metals.values()])
    medians = _running_medians(counts.astype(float))
    factors = medians @ baseline / (medians**2).sum(axis=1)
    kept = np.unique(np.linspace(0, len(order) - 1, _MOST_PLACES).astype(int))
    return BeadFit(
        name=name,
        gate=beads.gate,
        masses=list(metals),
        baseline=baseline.tolist(),
        beads=len(order),
        clock=clock.name if clock else None,
        places=places[order][kept].astype(float).tolist(),
        factors=factors[kept].round(5).tolist(),
        drift=(_drift(counts), _drift(counts * factors[:, None])),
        warnings=_warnings(len(order), factors, [mass for mass in metals if mass not in pinned]),
    )


def factors_at(fit: BeadFit, places: np.ndarray) -> np.ndarray:
    """Return the factor for events at these rows of the file, or these times if it has `clock`."""
    return np.interp(places, fit.places, fit.factors).astype(np.float32)


def _beads_in(metals: Sequence[Channel], columns: Columns, dna: np.ndarray | None) -> Beads | None:
    """Start from the events whose weakest metal is strongest: no cell has all of them."""
    values = [columns(channel) for channel in metals]
    weakest = np.minimum.reduce(values)
    rows = np.flatnonzero((weakest > _LEAST_COUNTS) & np.isfinite(weakest))
    if dna is not None and len(others := dna[weakest <= _LEAST_COUNTS]):
        cell = np.quantile(thinned(others), 0.75)
        bare = ~(dna > max(_BARE * cell, _LEAST_COUNTS * 10))
    else:
        bare = np.ones(len(weakest), bool)
    rows = rows[bare[rows]]
    if len(rows) < _FEWEST_BEADS:
        return None
    rows = rows[weakest[rows] > _WEAKEST * np.sort(weakest[rows])[-_FEWEST_BEADS]]
    logs = np.log(np.column_stack([column[rows] for column in values]))
    if robust_sd(logs - logs.mean(axis=1, keepdims=True)).max() > _MIXED:
        return None
    gate = BeadGate([c.name for c in metals], np.exp(np.median(logs, axis=0)).tolist())
    single = np.flatnonzero(is_bead(gate, values) & bare)
    return Beads(gate, single) if len(single) >= _FEWEST_BEADS else None


def _usual_baseline(masses: Sequence[int]) -> dict[int, float]:
    kind = max(KINDS.values(), key=lambda kind: len(kind.keys() & masses))
    return {mass: kind.get(mass, _USUAL_COUNTS) for mass in masses}


def _shuffled_clock(channels: Sequence[Channel], columns: Columns) -> Channel | None:
    """Return the clock if rows are out of order. Else rows serve better: times repeat and wrap."""
    clock = next((channel for channel in channels if channel.kind == "time"), None)
    return clock if clock and np.mean(np.diff(columns(clock)) >= 0) < _IN_ORDER else None


def _running_medians(counts: np.ndarray) -> np.ndarray:
    if len(counts) <= _WINDOW:
        return np.broadcast_to(np.median(counts, axis=0), counts.shape)
    return np.column_stack([median_filter(metal, _WINDOW, mode="reflect") for metal in counts.T])


def _drift(counts: np.ndarray) -> float:
    levels = [np.median(part.sum(axis=1)) for part in np.array_split(counts, _STRETCHES)]
    return float(max(levels) / min(levels) - 1)


def _warnings(beads: int, factors: np.ndarray, unpinned: Sequence[int]) -> list[str]:
    warnings, factor = [], float(np.median(factors))
    if beads <= _WINDOW:
        warnings.append(
            f"It has only {beads} beads, so one factor serves the whole file, and drift within it "
            "stays. Add more beads to the next tubes."
        )
    if not 1 / _FAR_FACTOR < factor < _FAR_FACTOR:
        remedy = (
            f"Set `bead_baseline` for {listed(map(str, unpinned), 6)} to this instrument's usual "
            "counts; `misty init` measures them."
            if unpinned
            else "Check the instrument's tuning on that day, and `bead_baseline`."
        )
        warnings.append(
            f"Its beads are far from the baseline: the factor is {factor:.2g}. {remedy}"
        )
    return warnings
