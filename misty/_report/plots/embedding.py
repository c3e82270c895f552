"""Lay events out on a plane, so that neighbours in all channels stay neighbours.

Each event is pulled towards its nearest neighbours and pushed away from events drawn at random,
with forces like UMAP's. Populations play no part, so the map is a check on them. The umap-learn
package would take longer to import than the whole page takes to make.
"""

import numpy as np

_NEIGHBOURS = 12
_PULLS, _PUSHES = 3, 8
# These only set the look: islands that are compact, yet not so dense that they hide their events.
_ATTRACTION, _REPULSION, _SOFTENING = 0.5, 1.5, 0.1
_ROUNDS = 200
_START_RADIUS = 5
_LONGEST_STEP = 4
_BLOCK = 512


def embed(pixels: np.ndarray) -> np.ndarray:
    """Return (events, 2) positions for (events, channels) bytes."""
    events = len(pixels)
    if events <= _NEIGHBOURS:
        return _principal_plane(pixels)
    rng = np.random.default_rng(0)
    neighbours = _nearest(pixels)
    start = _principal_plane(pixels) + rng.normal(0, 0.01, (events, 2))
    places = (start[:, 0] + 1j * start[:, 1]).astype(np.complex64)
    for rate in np.linspace(1, 0, _ROUNDS, endpoint=False, dtype=np.float32):
        near = neighbours[rng.choice(_NEIGHBOURS, _PULLS, replace=False)]
        gap = places[near] - places
        pull = gap * (_ATTRACTION / (1 + gap.real**2 + gap.imag**2))
        step = pull.sum(axis=0)
        np.subtract.at(step, near.ravel(), pull.ravel())
        gap = places - places[rng.integers(events, size=(_PUSHES, events))]
        squared = gap.real**2 + gap.imag**2
        step += (gap * (_REPULSION / ((_SOFTENING + squared) * (1 + squared)))).sum(axis=0)
        places += step * (rate / np.maximum(1, np.abs(step) / _LONGEST_STEP))
    return np.column_stack([places.real, places.imag])


def _nearest(pixels: np.ndarray) -> np.ndarray:
    """Return (neighbours, events) indices. Sums of bytes are exact, so threads change nothing."""
    points = pixels.astype(np.float32)
    halved = (points**2).sum(axis=1) / 2
    found = []
    for start in range(0, len(points), _BLOCK):
        distance = halved - points[start : start + _BLOCK] @ points.T
        np.fill_diagonal(distance[:, start:], np.inf)
        found.append(distance.argpartition(_NEIGHBOURS - 1, axis=1)[:, :_NEIGHBOURS].copy())
    return np.ascontiguousarray(np.concatenate(found).T)


def _principal_plane(pixels: np.ndarray) -> np.ndarray:
    centred = pixels - pixels.mean(axis=0).round()
    directions = np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    plane = np.einsum("ec,cd->ed", centred, directions)
    return plane * _START_RADIUS / max(plane[:, 0].std(), 1)
