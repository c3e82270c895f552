"""Make channels of different units weigh alike, and leave channels of one unit as they are."""

from functools import lru_cache

import numpy as np

# Enough events to place a 1% quantile, and few enough to sort in a millisecond.
PROBE_EVENTS = 8192
TAIL_SHARE = 0.01
# In a small sample the tails are this many events, so that a few outliers still fall in them.
TAIL_EVENTS = 10
# Markers on one scale differ in width up to about tenfold. Units differ by hundreds.
OTHER_UNIT_RATIO = 25.0
# Squares of much wider or narrower data would leave the range of float32.
EXTREME_WIDTH = 1e9
_LARGEST = np.finfo(np.float32).max


def unit_scales(X: np.ndarray) -> np.ndarray:
    """Return factors that bring channels in evidently other units to the typical width."""
    probe = sorted_probe(X)
    low, high = central_range(probe)
    widths = high - low
    scales = np.ones(len(widths))
    if not widths.any():
        return scales.astype(np.float32)
    typical = np.quantile(widths[widths > 0], 0.5, method="lower")
    wide = widths > typical * OTHER_UNIT_RATIO
    # A marker that few cells carry has a narrow centre too, but its whole range is ordinary.
    whole = probe[:, -1].astype(float) - probe[:, 0]
    narrow = (widths > 0) & (whole < typical / OTHER_UNIT_RATIO)
    scales[wide | narrow] = typical / widths[wide | narrow]
    if not 1 / EXTREME_WIDTH < typical < EXTREME_WIDTH:
        scales /= typical
    return scales.clip(max=_LARGEST).astype(np.float32)


def in_like_units(X: np.ndarray) -> np.ndarray:
    """Return the events times `unit_scales`: X itself, not a copy, if all factors are 1."""
    scales = unit_scales(X)
    if (scales == 1).all():
        return X
    with np.errstate(over="ignore"):
        scaled = X * scales
    return np.clip(scaled, -_LARGEST, _LARGEST, out=scaled)


def sorted_probe(X: np.ndarray) -> np.ndarray:
    """Return a fixed draw of the events, as one sorted row for each channel."""
    if len(X) > PROBE_EVENTS:
        rows = _probed_rows(len(X))
        X = X.take(rows, axis=0) if X.flags.c_contiguous else X[rows]
    probe = X.T.copy()
    probe.sort()
    return probe


@lru_cache(maxsize=4)
def _probed_rows(events: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(events, PROBE_EVENTS, replace=False))


def central_range(probe: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each channel's lowest and highest value once its two tails are left out."""
    events = probe.shape[1]
    tail = max(int(events * TAIL_SHARE), min(TAIL_EVENTS, events // TAIL_EVENTS))
    return probe[:, tail].astype(float), probe[:, -1 - tail].astype(float)
