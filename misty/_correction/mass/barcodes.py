"""Read each event's barcode (Zunder et al. 2015)."""

from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._records.corrections import BarcodeKey, BarcodeYields

UNASSIGNED = -1

_COFACTOR = 5
_BRIGHT = 0.95  # The quantile of a barcode's positive channels that is scaled to 1.
_LEAST_COUNTS = 10  # Below this, a channel that is highest is still only background.
_FARTHEST = 30  # In squared Mahalanobis distance from the barcode's events.
_EVENTS_PER_MASS = 10  # Fewer give no covariance to judge by.
_BINS = 50
_LOW_YIELD = 0.5
_RARE = 0.05  # Of the usual barcode's events.


class Calls(NamedTuple):
    barcode: np.ndarray  # Each event's row in the key, or UNASSIGNED.
    nearest: np.ndarray  # The same before doubtful events were dropped.
    separation: np.ndarray  # From its weakest positive mass to its strongest negative one, 0 to 1.


def call_barcodes(counts: np.ndarray, codes: np.ndarray, least_separation: float) -> Calls:
    """Return the calls for (events, masses) counts, given (barcodes, masses) booleans."""
    scaled = np.arcsinh(np.nan_to_num(counts, posinf=0, neginf=0).clip(0) / _COFACTOR)
    nearest, weakest, gap = _nearest_codes(scaled, codes)
    barcode = np.full(len(counts), UNASSIGNED, np.int16)
    separation = np.zeros(len(counts), np.float32)
    for row, code in enumerate(codes):
        if not len(events := np.flatnonzero(nearest == row)):
            continue
        top = np.quantile(scaled[events][:, code], _BRIGHT)
        separation[events] = gap[events] / (top or 1)
        stained = weakest[events] > np.arcsinh(_LEAST_COUNTS / _COFACTOR)
        events = events[stained & (separation[events] >= least_separation)]
        barcode[events[_typical(scaled[events])]] = row
    return Calls(barcode, nearest, separation)


def barcode_yields(name: str, key: BarcodeKey, calls: Calls, separation: float) -> BarcodeYields:
    """Return how many events each barcode got, and what is odd about that."""
    nearest, assigned = (
        np.bincount(rows[rows != UNASSIGNED], minlength=len(key.names))
        for rows in (calls.nearest, calls.barcode)
    )
    warnings = []
    if (share := assigned.sum() / len(calls.barcode)) < _LOW_YIELD:
        warnings.append(
            f"Only {share:.0%} of its events have a clear barcode. Check that {key.file} is this "
            "file's key; if the staining was weak, lower `barcode_separation`."
        )
    usual = np.quantile(assigned, 0.75)
    if rare := [n for n, count in zip(key.names, assigned, strict=True) if count < _RARE * usual]:
        warnings.append(
            f"Next to no events have the barcode {listed(rare, 20)}. If no sample got it, delete "
            f"its row from {key.file}: its events are then strays from other samples."
        )
    return BarcodeYields(
        name=name,
        events=len(calls.barcode),
        barcodes=key.names,
        nearest=nearest.tolist(),
        assigned=assigned.tolist(),
        separation=separation,
        separations=np.histogram(calls.separation.clip(0, 1), _BINS, (0, 1))[0].tolist(),
        warnings=warnings,
    )


def _nearest_codes(scaled: np.ndarray, codes: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each event's code with the widest gap, its weakest positive mass, and that gap."""
    nearest = np.full(len(scaled), UNASSIGNED, np.int16)
    weakest, widest = np.zeros((2, len(scaled)), scaled.dtype)
    masses = np.ascontiguousarray(scaled.T)
    for row, code in enumerate(codes):
        low = masses[code].min(axis=0)
        gap = low - masses[~code].max(axis=0, initial=0)
        better = gap > widest
        nearest[better], weakest[better], widest[better] = row, low[better], gap[better]
    return nearest, weakest, widest


def _typical(scaled: np.ndarray) -> np.ndarray:
    """Return the mask of a barcode's events that lie within its cloud."""
    if len(scaled) < _EVENTS_PER_MASS * scaled.shape[1]:
        return np.ones(len(scaled), bool)
    centred = scaled - scaled.mean(axis=0, dtype=float)
    precision = np.linalg.pinv(centred.T @ centred / (len(scaled) - 1))
    return ((centred @ precision) * centred).sum(axis=1) <= _FARTHEST
