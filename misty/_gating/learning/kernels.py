"""Grow and read regression trees whose levels are all full.

Node n has the children 2n + 1 and 2n + 2, and an event goes right if its bin is above the node's.
"""

import numpy as np

from misty._numerics.jit import kernel

BINS = 256
DEPTH = 5
SPLITS = (1 << DEPTH) - 1
_DAMPING = 1.0  # Added to a leaf's curvature, so that a few events cannot give it a large value.
_LEAST_CURVATURE = 0.05  # Of a leaf.
_SETTLED = 1e-3  # An event with less gradient than this has no say in a split.
_STRIP = 256  # Events sent down a tree together, which keeps the processor's pipeline full.


@kernel
def grow_tree(
    bins: np.ndarray, gradients: np.ndarray, curvatures: np.ndarray, splits: np.ndarray
) -> np.ndarray:
    """Fill in each node's marker and bin in `splits`, and return the leaves' Newton steps."""
    markers = bins.shape[1]
    rows = np.flatnonzero(np.abs(gradients) > _SETTLED)
    nodes = np.zeros(len(rows), np.int64)
    for level in range(DEPTH):
        first = (1 << level) - 1
        sums = np.zeros((1 << level, markers, BINS, 2), np.float32)
        for place in range(len(rows)):
            row = rows[place]
            own = sums[nodes[place] - first]
            for marker in range(markers):
                own[marker, bins[row, marker], 0] += gradients[row]
                own[marker, bins[row, marker], 1] += curvatures[row]
        for node in range(1 << level):
            splits[first + node, 0], splits[first + node, 1] = _best_split(sums[node])
        for place in range(len(rows)):
            node = nodes[place]
            nodes[place] = 2 * node + 1 + (bins[rows[place], splits[node, 0]] > splits[node, 1])
    gradient, curvature = np.zeros(SPLITS + 1), np.zeros(SPLITS + 1)
    for place in range(len(rows)):
        gradient[nodes[place] - SPLITS] += gradients[rows[place]]
        curvature[nodes[place] - SPLITS] += curvatures[rows[place]]
    return -gradient / (curvature + _DAMPING)


@kernel
def _best_split(sums: np.ndarray) -> tuple[int, int]:
    """Return the marker and bin that gain most. With no gain, every event goes left."""
    gradient, curvature = 0.0, 0.0
    for place in range(BINS):
        gradient += sums[0, place, 0]
        curvature += sums[0, place, 1]
    best, best_marker, first_best, last_best = (
        gradient**2 / (curvature + _DAMPING),
        0,
        BINS - 1,
        BINS - 1,
    )
    if curvature < 2 * _LEAST_CURVATURE:
        return best_marker, first_best
    for marker in range(len(sums)):
        left_gradient, left_curvature = 0.0, 0.0
        for place in range(BINS - 1):
            left_gradient += sums[marker, place, 0]
            left_curvature += sums[marker, place, 1]
            if min(left_curvature, curvature - left_curvature) < _LEAST_CURVATURE:
                continue
            gain = left_gradient**2 / (left_curvature + _DAMPING)
            gain += (gradient - left_gradient) ** 2 / (curvature - left_curvature + _DAMPING)
            if gain > best:
                best, best_marker, first_best, last_best = gain, marker, place, place
            elif gain == best and marker == best_marker and first_best < BINS - 1:
                last_best = place
    return best_marker, (first_best + last_best) // 2  # The middle of a gap between events.


@kernel
def add_trees(bins: np.ndarray, splits: np.ndarray, leaves: np.ndarray, scores: np.ndarray) -> None:
    """Add the leaves of some trees to each event's score."""
    nodes = np.empty(_STRIP, np.uint64)
    for start in range(0, len(bins), _STRIP):
        strip = bins[start : start + _STRIP]
        for tree in range(len(splits)):
            own = splits[tree]
            for event in range(len(strip)):
                nodes[event] = 0
            for _ in range(DEPTH):
                for event in range(len(strip)):
                    node = nodes[event]
                    right = strip[event, own[node, 0]] > own[node, 1]
                    nodes[event] = node + node + np.uint64(1) + np.uint64(right)
            for event in range(len(strip)):
                scores[start + event] += leaves[tree, nodes[event] - np.uint64(SPLITS)]
