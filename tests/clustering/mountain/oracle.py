"""The published method read literally: every level, every aggregate, on a dense histogram."""

from math import sqrt

import numpy as np
from scipy import ndimage
from scipy.special import gammaln


def knuth_posterior(points, bins):
    counts, _ = np.histogramdd(points.astype(float), bins)
    n, size = len(points), counts.size
    prior = gammaln(size / 2) - size * gammaln(0.5)
    return n * np.log(size) + prior - gammaln(n + size / 2) + gammaln(counts + 0.5).sum()


def cross_sections(counts):
    """Return {the peak's bin: (Lp, Ls, the cluster's bins as a mask)}."""
    touching = np.ones((3,) * counts.ndim, bool)
    faces = ndimage.generate_binary_structure(counts.ndim, 1).astype(float)
    near = ndimage.correlate(counts.astype(float), faces, mode="constant")
    near /= ndimage.correlate(np.ones(counts.shape), faces, mode="constant")

    def highest(bins):
        return min(bins, key=lambda at: (-counts[at], -near[at], at))

    def is_major(peak, level):
        section = previous == previous[peak]
        rim = ndimage.binary_dilation(section, touching) & (counts == level + 1)
        noise = 2 * sqrt(near[peak] + near[rim].max())
        return near[peak] >= 10 and counts[peak] - (level + 1) > noise

    single, merged = set(), {}
    previous = np.zeros(counts.shape, int)
    for level in range(counts.max() - 1, -1, -1):
        aggregates, count = ndimage.label(counts > level, touching)
        for aggregate in range(1, count + 1):
            singles = {peak for peak in single if aggregates[peak] == aggregate}
            old = [peak for peak in merged if aggregates[peak] == aggregate]
            if not singles and not old:
                single.add(highest(map(tuple, np.argwhere(aggregates == aggregate))))
            elif len(singles) + len(old) > 1:
                majors = [peak for peak in singles if is_major(peak, level)]
                single -= singles
                if not old and len(majors) <= 1:
                    single.add(highest(singles))
                    continue
                for peak in majors:
                    merged[peak] = (counts[peak], level + 1, previous == previous[peak])
        previous = aggregates
    alone = {at: (counts[at], 0, previous == previous[at]) for at in single if near[at] >= 10}
    return merged | alone
