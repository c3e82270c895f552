"""Misty Mountain as published (Sugár and Sealfon 2010): project, bin, and lower a level."""

from dataclasses import dataclass

import numpy as np

from misty._clustering.mountain.knuth import knuth_histogram
from misty._clustering.mountain.peaks import Mountain, find_peaks
from misty._numerics.outliers import column_ranges, within_reach
from misty._numerics.pca import principal_components
from misty._numerics.units import in_like_units

MAX_CHANNELS = 5


@dataclass(frozen=True)
class Projection:
    """The events on the histogram's axes: these `channels`, or principal components if None."""

    points: np.ndarray
    channels: np.ndarray | None
    explained: float


def misty_mountain(
    X: np.ndarray, *, max_channels: int = MAX_CHANNELS, max_bins: int | None = None
) -> Mountain:
    points = project_events(X, max_channels).points
    histogram = knuth_histogram(points, max_bins)
    return find_peaks(histogram, histogram.positions(points))


def project_events(X: np.ndarray, max_channels: int) -> Projection:
    if X.shape[1] > max_channels:
        X = in_like_units(X)
        points, explained = principal_components(X, max_channels, within_reach(X))
        return Projection(points, None, explained)
    low, high = column_ranges(X)
    varying = np.flatnonzero(high > low)
    if len(varying) in (0, X.shape[1]):
        return Projection(X, np.arange(X.shape[1]), 1.0)
    return Projection(X.take(varying, axis=1), varying, 1.0)
