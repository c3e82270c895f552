"""Each marker's histogram in each batch or sample, stacked for comparison."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._report.cohort.results import Results
from misty._report.cohort.section import Section
from misty._report.plots.axes import Axis, real_units
from misty._report.plots.raster import PIXELS, smooth

MOST_RIDGES = 24

_STRIDE = 2
# Ridges overlap like roof tiles when they are many: each is then this many rows high.
_OVERLAP, _MANY = 1.7, 5


class Ridges(NamedTuple):
    """`paths` has the plots of each marker's axis, each plot with an SVG path for every name.

    The plots are `paired` if they show a marker before and after alignment. `quartiles` sums up
    each ridge.
    """

    names: list[str]
    step: float
    paths: dict[int, list[list[str]]]
    paired: bool
    quartiles: pd.DataFrame


def ridges_section(results: Results) -> Section | None:
    if not (ridges := _batch_ridges(results) or _sample_ridges(results)):
        return None
    title = "Batches" if ridges.paired else "Markers by sample"
    return Section(id="alignment", title=title, template="cohort/ridges.html", content=ridges)


def _batch_ridges(results: Results) -> Ridges | None:
    """Return the largest batches before and after alignment, if they were aligned."""
    markers = [marker for marker in results.markers if f"raw:{marker}" in results.cells]
    if not markers:
        return None
    sizes = results.cells.groupby("batch")["weight"].sum()
    return _ridges(results, "batch", sorted(sizes.nlargest(MOST_RIDGES).index), ("raw:", ""))


def _sample_ridges(results: Results) -> Ridges | None:
    """Return every sample, if they are few enough to be read."""
    names = [name for block in results.blocks.values() for name in block]
    return _ridges(results, "sample", names, ("",)) if 1 < len(names) <= MOST_RIDGES else None


def _ridges(results: Results, key: str, names: list[str], prefixes: tuple[str, ...]) -> Ridges:
    cells = results.cells[results.cells[key].isin(names)]
    row = cells[key].map({name: row for row, name in enumerate(names)}).to_numpy(int)
    weights = cells["weight"].to_numpy()
    overlap = _OVERLAP if len(names) >= _MANY else 0.95
    step = PIXELS / (len(names) - 1 + overlap + 0.1)

    floors = PIXELS - step * np.arange(len(names))[::-1]
    paths: dict[int, list[list[str]]] = {}
    quartiles = []
    for marker, prefix in product(results.markers, prefixes):
        index, values = results.axis_of(marker), cells[prefix + marker].to_numpy()
        axis = results.cloud.axes[index]
        flat = axis.pixels(values).astype(int) * len(names) + row
        counts = np.bincount(flat, weights * np.isfinite(values), PIXELS * len(names))
        counts = counts.reshape(PIXELS, -1)
        heights = smooth(counts)[::_STRIDE].T
        heights *= overlap * step / heights.max(axis=1, keepdims=True).clip(min=1e-9)
        paths.setdefault(index, []).append(list(map(_path, floors, heights)))
        stage = {"aligned": "no" if prefix else "yes"} if len(prefixes) > 1 else {}
        quartiles.append(
            pd.DataFrame({key: names, "marker": marker} | stage | _quartiles(counts, axis))
        )
    return Ridges(names, step, paths, len(prefixes) > 1, pd.concat(quartiles, ignore_index=True))


def _quartiles(counts: np.ndarray, axis: Axis) -> dict[str, np.ndarray]:
    """Return the quartiles in scale units, to the nearest pixel, of (pixels, ridges) counts."""
    below, values = counts.cumsum(axis=0), real_units(axis.centres(), axis.transform)
    return {
        name: np.where(below[-1] > 0, values[(below >= share * below[-1]).argmax(axis=0)], np.nan)
        for name, share in {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}.items()
    }


def _path(floor: float, heights: np.ndarray) -> str:
    rises = np.diff(heights.astype(float).round(1), prepend=0).round(1).tolist()
    return (
        f"M-1 {floor:.1f}l" + " ".join(f"{_STRIDE} {-rise:zg}" for rise in rises) + f"V{floor:.1f}z"
    )
