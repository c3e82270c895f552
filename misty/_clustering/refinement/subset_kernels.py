"""The histograms in which subsets are sought."""

import numpy as np

from misty._numerics.jit import bare_kernel

Array = np.ndarray


@bare_kernel
def tally_bins(bins: Array, weights: Array, rows: Array, tallies: Array) -> None:
    """Add some rows' number, and their weight, to their bin in each channel."""
    for i in range(len(rows)):
        row = np.uint64(rows[i])
        for channel in range(bins.shape[1]):
            tallies[channel, bins[row, channel], 0] += 1
            tallies[channel, bins[row, channel], 1] += weights[row]
