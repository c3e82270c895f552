"""The Misty Mountain view: the histogram with each peak's cross section, and the tree of peaks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from misty._records.clustering import Clustered, ClusteringOutcome, Peak
from misty._report.plots.axes import Axis, Tick, short_number
from misty._report.plots.colours import ramp
from misty._report.plots.panels import Tag, uncrowded
from misty._report.plots.raster import PIXELS, image_url

_MOST_PEAKS = 40
_TERRAIN = ramp(("#eef1f5", "#aab4c3", "#39455a"), 15)
# A finer grid is drawn with its bins joined, which bounds the size of the outlines.
_MOST_BINS = PIXELS // 2
_MOST_VIEWS = 3
_ABOVE_PEAK = 9
_TREE_STEP, _TREE_WIDTH = 17, PIXELS


class View(NamedTuple):
    """The histogram seen along all axes but two. `sections` has each peak's group and outline."""

    x: int
    y: int
    image: str
    sections: list[tuple[int, str]]
    tags: list[Tag]


class Branch(NamedTuple):
    """A peak in the tree. Heights are in pixels, and `towards` is the x of the peak it joins."""

    tag: Tag
    saddle: float
    level: float
    towards: float
    peak: Peak


class Landscape(NamedTuple):
    axes: list[Axis]
    views: list[View]
    branches: list[Branch]
    ticks: list[Tick]
    width: float


def landscape(
    record: Clustered,
    occupied: np.ndarray,
    counts: np.ndarray,
    points: np.ndarray,
    peaks: np.ndarray,
    groups: np.ndarray,
) -> Landscape:
    """`points` are the kept events on the histogram's axes, with their `peaks` and `groups`."""
    grid, axes = record.grid, _axes(record)
    records = sorted(record.clustering.peaks, key=lambda peak: -peak.height)[:_MOST_PEAKS]
    # Each event's row in `records`, or the row after the last.
    rows = np.full(len(record.clustering.peaks) + 1, len(records))
    rows[[peak.peak for peak in records]] = range(len(records))
    rows = rows[peaks]
    tags = _tags(record.clustering, records, rows, groups)
    side, shape = min(grid.bins, _MOST_BINS), (grid.bins,) * len(axes)
    summits = np.unravel_index(np.array([peak.bin for peak in records], int), shape)
    cell_of = np.arange(grid.bins, dtype=np.int32) * side // grid.bins
    terrain = _Terrain(
        side,
        cell_of[np.array(np.unravel_index(occupied, shape))],
        counts,
        [cell_of.take(_bins_of(points[:, i], axis, grid.bins)) for i, axis in enumerate(axes)],
        rows,
        list(tags.values()),
        (np.array(summits) + 0.5) * PIXELS / grid.bins,
    )
    if len(axes) == 1:
        axes.append(Axis("Events in the bin", 0, 1.1 * counts.max()))
        views = [_profile(terrain, axes[1])]
    else:
        pairs = [(x, x + 1 if x + 1 < len(axes) else 0) for x in range(0, len(axes), 2)]
        views = [_from_above(terrain, *pair) for pair in pairs[:_MOST_VIEWS]]
    return Landscape(axes, views, *_tree(records, tags))


class _Terrain(NamedTuple):
    """The histogram on a grid with `side` cells a side. Places are indexed by axis first."""

    side: int
    bin_cells: np.ndarray
    counts: np.ndarray
    event_cells: list[np.ndarray]
    event_rows: np.ndarray
    tags: list[Tag]
    summits: np.ndarray

    def sections(self, x: int, y: int) -> np.ndarray:
        """Return a mask of (peaks, y, x): the cells that each cross section covers."""
        covered = np.zeros((len(self.tags) + 1, self.side, self.side), bool)
        cells = (self.event_rows * self.side + self.event_cells[y]) * self.side + self.event_cells[
            x
        ]
        covered.reshape(-1)[cells] = True
        return covered[:-1]


def _tags(
    clustering: ClusteringOutcome, records: list[Peak], rows: np.ndarray, groups: np.ndarray
) -> dict[int, Tag]:
    """Name each peak, and give it the group that most of its events went to."""
    name = str if clustering.method == "misty" and not clustering.refine else _letters
    shape = len(records) + 1, groups.max() + 1
    shared = np.bincount(rows * shape[1] + groups, minlength=math.prod(shape)).reshape(shape)
    return {
        peak.peak: Tag(int(events.argmax()), name(peak.peak), 0, 0)
        for peak, events in zip(records, shared[:-1], strict=True)
    }


def _axes(record: Clustered) -> list[Axis]:
    transforms = {channel.label: channel.transform for channel in record.channels}
    components, grid = record.projection.components, record.grid
    return [
        Axis(name, low, high if high > low else low + 1, None if components else transforms[name])
        for name, low, high in zip(record.projection.axes, grid.low, grid.high, strict=True)
    ]


def _bins_of(values: np.ndarray, axis: Axis, bins: int) -> np.ndarray:
    places = values.astype(float)
    places -= axis.low
    places *= bins / (axis.high - axis.low)
    return places.clip(0, bins - 1, out=places).astype(np.int32)


def _from_above(terrain: _Terrain, x: int, y: int) -> View:
    highest = np.zeros((terrain.side, terrain.side))
    cells = terrain.bin_cells
    np.maximum.at(highest, (cells[y], cells[x]), terrain.counts.astype(float))
    shades = np.ceil(np.log1p(highest) / np.log1p(highest.max()) * len(_TERRAIN))
    return _view(
        terrain,
        (x, y),
        image_url(shades, _TERRAIN),
        terrain.sections(x, y),
        terrain.summits[[x, y]],
    )


def _profile(terrain: _Terrain, upward: Axis) -> View:
    """Draw a histogram of one channel from the side."""
    tops = np.zeros(terrain.side)
    np.maximum.at(tops, terrain.bin_cells[0], upward.place(terrain.counts))
    cell = np.arange(PIXELS) * terrain.side // PIXELS
    under = np.arange(PIXELS)[:, None] < tops[cell]
    sections = under & terrain.sections(0, 0).max(axis=1)[:, None, cell]
    across = terrain.summits[0]
    places = np.array([across, tops[cell[across.astype(int)]] + _ABOVE_PEAK])
    return _view(terrain, (0, 1), image_url(under, _TERRAIN[4:5]), sections, places)


def _view(
    terrain: _Terrain, axes: tuple[int, int], image: str, sections: np.ndarray, places: np.ndarray
) -> View:
    groups = [tag.group for tag in terrain.tags]
    outlines = list(zip(groups, _outlines(sections[:, ::-1]), strict=True))
    tags = (tag._replace(x=x, y=y) for tag, x, y in zip(terrain.tags, *places, strict=True))
    return View(*axes, image, outlines, uncrowded(tags))


def _outlines(covered: np.ndarray) -> list[str]:
    """Return each square's SVG path along the edges of its true cells, stretched to the plot."""
    side = covered.shape[-1]
    at = [f"{place:.4g}" for place in (PIXELS / side * np.arange(side + 1)).round(1).tolist()]
    paths: list[list[str]] = [[] for _ in covered]
    padded = np.zeros((len(covered), side + 2, side + 2), bool)
    padded[:, 1:-1, 1:-1] = covered
    for squares, line in ((padded, "M{1} {0}H{2}"), (padded.swapaxes(1, 2), "M{0} {1}V{2}")):
        edges = squares[:, 1:] != squares[:, :-1]
        square, across, along = np.nonzero(edges[:, :, 1:] != edges[:, :, :-1])
        runs = np.column_stack([square[::2], across[::2], along[::2], along[1::2]])
        for number, place, start, end in runs.tolist():
            paths[number].append(line.format(at[place], at[start], at[end]))
    return ["".join(path) for path in paths]


def _tree(records: list[Peak], tags: dict[int, Tag]) -> tuple[list[Branch], list[Tick], float]:
    """Stand each peak beside the one it joins, on a log scale of counts."""
    top = max((peak.height for peak in records), default=1)
    axis = Axis("", 0, 1.08 * math.log1p(top))

    def height(count: float) -> float:
        return float(axis.place(math.log1p(count)).round(1))

    def descendants(parent: int) -> Iterator[Peak]:
        own = [peak for peak in records if peak.parent * (peak.parent in tags) == parent]
        for child in sorted(own, key=lambda peak: -peak.level):
            yield child
            yield from descendants(child.peak)

    order = list(descendants(0))
    width = max(_TREE_WIDTH, _TREE_STEP * len(order))
    xs = {peak.peak: round((i + 0.5) * width / len(order), 1) for i, peak in enumerate(order)}
    branches = [
        Branch(
            tags[peak.peak]._replace(x=xs[peak.peak], y=height(peak.height)),
            height(peak.saddle),
            height(peak.level),
            xs.get(peak.parent, xs[peak.peak]),
            peak,
        )
        for peak in order
    ]
    counts = [0, *(10**power for power in range(1, len(str(top))))]
    return branches, [Tick(height(count), short_number(count)) for count in counts], width


def _letters(peak: int) -> str:
    """Name peaks A to Z, AA and on, so that they are not taken for the numbered clusters."""
    rest, last = divmod(peak - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)
