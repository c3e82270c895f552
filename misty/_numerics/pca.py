"""Principal components, without a centred copy of the events."""

import numpy as np

from misty._numerics.arrays import frozen
from misty._numerics.pca_kernels import moments, project_onto
from misty._numerics.threads import map_blocks

# Sums of float32 products cannot tell a smaller share of the variance from rounding.
NEGLIGIBLE_VARIANCE = 1e-6


def principal_components(X: np.ndarray, most: int, used: np.ndarray) -> tuple[np.ndarray, float]:
    """Return all events' leading components, and the share of the variance that those explain.

    The axes are fitted to the events that the mask `used` picks. Axes without variance are left
    out, but there is always one.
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
    points = np.empty((len(X), count), np.float32)
    map_blocks(lambda a, b: project_onto(X[a:b], mean, axes, points[a:b]), len(X))
    if not used.all():  # Values near the largest float32 may have overflowed.
        points[~used] = np.nan_to_num(points[~used], nan=float(np.finfo(np.float32).max))
    explained = variances[:count].sum() / variances.sum() if variances[0] > 0 else 1.0
    return points, min(float(explained), 1.0)


def _mean_and_covariance(X: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    channels = X.shape[1]
    # Moments about a point among the data keep their precision wherever zero lies.
    origin = X[used.argmax()]
    sums = np.sum(map_blocks(lambda a, b: moments(X[a:b], origin, used[a:b]), len(X)), axis=0)
    sums /= sums[channels, channels]
    shift = sums[channels, :channels]
    return (origin + shift).astype(np.float32), sums[:channels, :channels] - np.outer(shift, shift)
