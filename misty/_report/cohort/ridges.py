"""Each marker's histogram in each batch or sample, stacked for comparison."""

from typing import NamedTuple

import numpy as np

from misty._report.cohort.results import Results
from misty._report.plots.raster import PIXELS, smooth

MOST_RIDGES = 24

_STRIDE = 2
# Ridges overlap like roof tiles when they are many: each is then this many rows high.
_OVERLAP, _MANY = 1.7, 5


class Ridges(NamedTuple):
    """`paths` has the plots of each marker's axis, each plot with an SVG path for every name."""

    names: list[str]
    step: float
    paths: dict[int, list[list[str]]]


def batch_ridges(results: Results) -> Ridges | None:
    """Return the largest batches before and after alignment, if they were aligned."""
    markers = [marker for marker in results.markers if f"raw:{marker}" in results.cells]
    if not markers:
        return None
    sizes = results.cells.groupby("batch")["weight"].sum()
    return _ridges(results, "batch", sorted(sizes.nlargest(MOST_RIDGES).index), ("raw:", ""))


def sample_ridges(results: Results) -> Ridges | None:
    """Return every sample, if they are few enough to be read."""
    names = [name for block in results.blocks.values() for name in block]
    return _ridges(results, "sample", names, ("",)) if 1 < len(names) <= MOST_RIDGES else None


def _ridges(results: Results, key: str, names: list[str], prefixes: tuple[str, ...]) -> Ridges:
    cells = results.cells[results.cells[key].isin(names)]
    row = cells[key].map({name: row for row, name in enumerate(names)}).to_numpy(int)
    weights = cells["weight"].to_numpy()
    overlap = _OVERLAP if len(names) >= _MANY else 0.95
    step = PIXELS / (len(names) - 1 + overlap + 0.1)

    def plot(index: int, values: np.ndarray) -> list[str]:
        flat = results.cloud.axes[index].pixels(values).astype(int) * len(names) + row
        counts = np.bincount(flat, weights * np.isfinite(values), PIXELS * len(names))
        heights = smooth(counts.reshape(PIXELS, -1))[::_STRIDE].T
        heights *= overlap * step / heights.max(axis=1, keepdims=True).clip(min=1e-9)
        floors = PIXELS - step * np.arange(len(names))[::-1]
        return [_path(floor, ridge) for floor, ridge in zip(floors, heights, strict=True)]

    axes = {marker: results.axis_of(marker) for marker in results.markers}
    paths = {
        index: [plot(index, cells[prefix + marker].to_numpy()) for prefix in prefixes]
        for marker, index in axes.items()
    }
    return Ridges(names, step, paths)


def _path(floor: float, heights: np.ndarray) -> str:
    rises = np.diff(heights.astype(float).round(1), prepend=0).round(1).tolist()
    return (
        f"M-1 {floor:.1f}l" + " ".join(f"{_STRIDE} {-rise:zg}" for rise in rises) + f"V{floor:.1f}z"
    )
