"""A sample's page."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from misty._channels.transforms.words import describe_transform
from misty._records.clustering import Clustered
from misty._records.preparation import TimeTrace
from misty._records.sample import Failure
from misty._report.page import render
from misty._report.plots.axes import real_units, round_steps, short_number
from misty._report.plots.cloud import Cloud
from misty._report.plots.colours import EXCLUDED
from misty._report.plots.panels import black_on_grey, density_panels, scatter_images
from misty._report.plots.shading import brightness
from misty._report.sample.mountain import Landscape
from misty._report.wording import EXCLUSIONS, method_name

# These limits keep a page under 1 MB whatever the sample.
MOST_CHANNELS = 64
_MOST_CLUSTERS = 80
_MOST_CENTRES = 3_200
_MOST_BYTES = 990_000

_TRACE_WIDTH, _TRACE_HEIGHT = 420, 130


def clusters_shown(record: Clustered) -> int:
    channels = min(sum(channel.clustered for channel in record.channels), MOST_CHANNELS)
    return min(_MOST_CLUSTERS, _MOST_CENTRES // channels)


def failed_page(record: Failure) -> str:
    return render("failed.html", record=record)


def sample_page(
    record: Clustered,
    cloud: Cloud,
    table: pd.DataFrame,
    landscape: Landscape,
    scatter: Cloud | None,
) -> str:
    """`cloud` is a draw of the kept events, and `scatter` one of all, in which 1 is excluded."""
    listed = table.head(clusters_shown(record))
    page = partial(
        render,
        "sample.html",
        record=record,
        method=method_name(record.clustering),
        cloud=cloud,
        clusters=listed.astype(float).to_dict("records"),
        centres=_centres(record, cloud, listed),
        panels=density_panels(cloud),
        landscape=landscape,
        scatter=scatter and (scatter.axes, scatter_images(scatter)),
        EXCLUDED=EXCLUDED,
        exclusions=EXCLUSIONS,
        transforms=[describe_transform(channel.transform) for channel in record.channels],
        trace=record.time_trace and _trace(record.time_trace),
    )
    gallery = black_on_grey(cloud, listed["cluster"])
    whole = page(gallery=gallery)
    excess = len(whole.encode(errors="replace")) - _MOST_BYTES
    if excess <= 0:
        return whole
    while gallery and excess > 0:
        excess -= len(gallery.pop().image)
    return page(gallery=gallery)


def _centres(record: Clustered, cloud: Cloud, table: pd.DataFrame) -> list[list[tuple[str, float]]]:
    """Return each cluster's centre in each channel: in real units, and as a shade from 0 to 1."""
    count = sum(channel.clustered for channel in record.channels)
    centres = table.iloc[:, -count:].to_numpy(float).T
    columns = [
        zip(
            (short_number(float(f"{value:.2g}")) for value in real_units(values, axis.transform)),
            brightness(values, cloud, index).round(2).tolist(),
            strict=True,
        )
        for index, (axis, values) in enumerate(
            zip(cloud.axes[: cloud.clustered], centres, strict=False)
        )
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def _trace(trace: TimeTrace) -> dict[str, Any]:
    """Return the event rate as SVG paths: all events, and those that were kept."""
    edges, rate = np.array(trace.edges, float), np.array(trace.rate, float)
    span, top = edges[-1] - edges[0] or 1, 1.08 * rate.max() or 1
    xs = ((edges - edges[0]) * _TRACE_WIDTH / span).round(1)

    def area(heights: np.ndarray) -> str:
        ys = (heights * -_TRACE_HEIGHT / top).round(1)
        return "M0 0" + "".join(f"V{y:g}H{x:g}" for x, y in zip(xs[1:], ys, strict=True)) + "V0z"

    times = round_steps(edges[0], edges[0] + span, most=7)
    return {
        "width": _TRACE_WIDTH,
        "height": _TRACE_HEIGHT,
        "unit": trace.unit,
        "all": area(rate),
        "kept": area(rate * (1 - np.array(trace.excluded_fraction))),
        "times": [((time - edges[0]) * _TRACE_WIDTH / span, short_number(time)) for time in times],
        "rates": [(at * _TRACE_HEIGHT / top, short_number(at)) for at in round_steps(0, top, 4)],
    }
