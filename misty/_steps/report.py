"""Draw a sample's page."""

from pathlib import Path

import numpy as np
import pyarrow as pa
from msgspec.structs import replace

from misty._io.atomic import write_text
from misty._records.clustering import Clustered
from misty._records.sample import Failure
from misty._report.plots.cloud import Cloud, draw, make_cloud
from misty._report.sample.mountain import landscape
from misty._report.sample.page import MOST_CHANNELS, clusters_shown, failed_page, sample_page
from misty._store.kept import kept_rows, read_points
from misty._store.lean import drop_scratch
from misty._store.parquet import read_frame, read_matrix, read_sample, read_table
from misty._store.values import with_values

# More events than this would only blacken the same pixels.
_PLOTTED_EVENTS = 40_000


def report(
    transformed: Path,
    projected: Path,
    histogram: Path,
    labels: Path,
    clusters: Path,
    page: Path,
) -> None:
    record = read_sample(labels, Clustered)
    if isinstance(record, Failure):
        write_text(page, failed_page(record))
    else:
        write_text(page, _page(transformed, projected, histogram, labels, clusters, record))
    drop_scratch(transformed, projected)


def _page(
    transformed: Path,
    projected: Path,
    histogram: Path,
    labels: Path,
    clusters: Path,
    record: Clustered,
) -> str:
    kept = kept_rows(transformed)
    peaks, groups = (column.to_numpy()[kept] for column in read_table(labels, ["peak", "cluster"]))
    groups[groups > clusters_shown(record)] = 0
    occupied, counts = (column.to_numpy() for column in read_table(histogram, ["bin", "count"]))
    points = read_points(transformed, projected, record.projection)
    view = landscape(record, occupied, counts, points, peaks, groups)
    table = read_frame(clusters)
    values = with_values(transformed)
    cloud, scatter = _cloud(values, record, kept, groups), _scatter(values, record, kept)
    return sample_page(record, cloud, table, view, scatter)


def _cloud(
    transformed: Path | pa.Table, record: Clustered, kept: np.ndarray, groups: np.ndarray
) -> Cloud:
    drawn, weights = draw(groups, np.ones(len(groups)), _PLOTTED_EVENTS)
    rows = kept.copy()
    rows[kept] = drawn
    channels = record.channels[:MOST_CHANNELS]
    values = read_matrix(transformed, [channel.label for channel in channels], rows)
    return make_cloud(values, channels, groups[drawn], weights)


def _scatter(transformed: Path | pa.Table, record: Clustered, kept: np.ndarray) -> Cloud | None:
    """Return an even draw of all events on forward and side scatter, if the file has both."""
    channels = [replace(c, clustered=True) for c in record.channels if c.kind == "scatter"][:2]
    if len(channels) < 2:
        return None
    rows, weights = draw(np.zeros(len(kept), np.uint8), np.ones(len(kept)), _PLOTTED_EVENTS // 2)
    values = read_matrix(transformed, [channel.label for channel in channels], rows)
    return make_cloud(values, channels, (~kept[rows]).astype(int), weights)
