"""The loops of the check of time."""

import numpy as np

from misty._numerics.jit import kernel, vector_kernel


@vector_kernel
def count_above(values: np.ndarray, levels: np.ndarray, block: int) -> np.ndarray:
    """Count, for each level, the values above it in each whole block."""
    counts = np.empty((len(levels), len(values) // block), np.float64)
    for b in range(counts.shape[1]):
        part = values[b * block : (b + 1) * block]
        for j in range(len(levels)):
            level = levels[j]
            count = np.int32(0)
            for i in range(len(part)):
                count = np.int32(count + (part[i] > level))
            counts[j, b] = count
    return counts


@kernel
def best_stretches(scores: np.ndarray, toll: float) -> np.ndarray:
    """Mark, in each row, the stretches with the highest total score less a toll at each end."""
    inside = np.empty(scores.shape, np.bool_)
    lead = np.empty(scores.shape[1])  # By how much the best path that is inside here leads.
    for row in range(len(scores)):
        ahead = -toll
        for i in range(len(lead)):
            ahead = min(max(ahead, -toll), toll) + scores[row, i]
            lead[i] = ahead
        state = False
        for i in range(len(lead) - 1, -1, -1):
            state = lead[i] > (-toll if state else toll)
            inside[row, i] = state
    return inside
