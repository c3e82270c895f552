"""Turn a spectral cytometer's detectors into dyes, by ordinary least squares."""

import numpy as np

from misty._numerics.draws import even_draw

# With a spectrum for every dye, noise leaves about a tenth of an event's light unexplained in the
# worst events, and a missing dye a fifth or more.
_UNEXPLAINED = 0.15
_WORST_SHARE = 0.02
_FEWEST_EVENTS = 500


def unmix(light: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """Return float32 (dyes, events) from (detectors, events). Negative values are kept."""
    weights = np.ascontiguousarray(np.linalg.pinv(spectra).T, np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        return weights @ light


def unexplained_detector(light: np.ndarray, spectra: np.ndarray) -> int | None:
    """Return the detector in which bright events have much light that no spectrum explains."""
    events = light[:, even_draw(light.shape[1])].T.astype(float)
    events = events[np.isfinite(events).all(axis=1)]
    if len(events) < _FEWEST_EVENTS:
        return None
    rest = events - events @ np.linalg.pinv(spectra) @ spectra
    total, left = np.linalg.norm(events, axis=1), np.linalg.norm(rest, axis=1)
    # Dim events are mostly noise, so no event counts as dimmer than the usual one.
    share = left / np.maximum(total, np.median(total) or 1)
    limit = np.quantile(share, 1 - _WORST_SHARE)
    missing = np.median(rest[share >= limit], axis=0)
    # Noise points every way, and a dye the same way in all of them.
    is_dye = np.linalg.norm(missing) > np.median(left[share >= limit]) / 2
    return int(missing.argmax()) if limit > _UNEXPLAINED and is_dye else None
