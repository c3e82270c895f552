"""Misty's files as any Parquet reader sees them, and records with little in them."""

import json

import pyarrow.parquet as pq

from misty._io.study.panel import read_panels
from misty._records.clustering import Clustered, ClusteringOutcome, HistogramAxes, HistogramGrid
from misty._records.preparation import CompensationOutcome, Instrument, StoredChannel
from misty._records.transforms import Untransformed


def read_about(path):
    return json.loads(pq.read_schema(path).metadata[b"misty"])


def channel(label, detector=None, clustered=True, transform=None):
    return StoredChannel(
        label=label,
        channel=detector or f"{label}-A",
        marker=label,
        kind="marker",
        clustered=clustered,
        transform=transform or Untransformed(),
    )


def outcome(clusters=0, peaks=()):
    return ClusteringOutcome(
        method="misty", refine=True, clusters=clusters, unassigned=0, peaks=list(peaks)
    )


def sample_record(sample="a", events=0, **fields):
    plain = {
        "file": f"{sample}.fcs",
        "warnings": [],
        "kind": "table",
        "kept": events,
        "instrument": Instrument("", "table"),
        "channels": [],
        "compensation": CompensationOutcome(False, None, ""),
        "excluded": {},
        "time_trace": None,
        "choices": [],
        "projection": HistogramAxes([], False, 1.0),
        "grid": HistogramGrid(2, [], []),
        "clustering": outcome(),
    }
    return Clustered(sample=sample, events=events, **plain | fields)


def read_panel(path):
    """Return the rows of a file's first panel."""
    return next(iter(read_panels(path).values()))
