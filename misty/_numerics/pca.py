"""Principal components, without a centred copy of the events."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.lanes import WIDTH, aligned, rounded_up
from misty._numerics.pca_kernels import add_moments, project_onto
from misty._numerics.threads import map_blocks

# Sums of float32 products cannot tell a smaller share of the variance from rounding.
NEGLIGIBLE_VARIANCE = 1e-6
# So many tiles of 30 channels stay in the first-level cache.
_TILES_AT_ONCE = 14


def principal_components(X: np.ndarray, most: int, used: np.ndarray) -> tuple[np.ndarray, float]:
    """Return all events' leading components, and the share of the variance that those explain.

    The axes are fitted to the events that the mask `used` picks. Axes without variance are left
    out, but there is always one. The components are in Fortran's order, one after the other.
    """
    X = frozen(X, np.float32)
    mean, covariance = _mean_and_covariance(X, used)
    variances, vectors = np.linalg.eigh(covariance)
    variances, axes = variances[::-1], vectors.T[::-1]
    count = np.clip(np.count_nonzero(variances > NEGLIGIBLE_VARIANCE * variances[0]), 1, most)
    axes = axes[:count]
    # An eigenvector's sign is arbitrary: make its largest weight positive.
    signs = np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])
    axes = np.ascontiguousarray(axes * signs[:, None], np.float32)
    columns, tile = np.empty((count, len(X)), np.float32), (X.shape[1], WIDTH)
    map_blocks(lambda a, b: project_onto(X, a, b, mean, axes, aligned(tile), columns), len(X))
    points = columns.T
    if not used.all():  # Values near the largest float32 may have overflowed.
        points[~used] = np.nan_to_num(points[~used], nan=float(np.finfo(np.float32).max))
    explained = variances[:count].sum() / variances.sum() if variances[0] > 0 else 1.0
    return points, min(float(explained), 1.0)


def _mean_and_covariance(X: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    channels = X.shape[1]
    # Moments about a point among the data keep their precision wherever zero lies.
    origin = X[used.argmax()]
    size, ones = rounded_up(channels + 1, 2), frozen(used, bool).view(np.int8)

    def add_block(start: int, stop: int) -> np.ndarray:
        tiles, total = aligned((_TILES_AT_ONCE, size, WIDTH)), np.zeros((size, size))
        add_moments(X[start:stop], origin, ones[start:stop], tiles, total)
        return total

    sums = np.sum(map_blocks(add_block, len(X)), axis=0)
    sums /= sums[channels, channels]
    shift = sums[channels, :channels]
    return (origin + shift).astype(np.float32), sums[:channels, :channels] - np.outer(shift, shift)
