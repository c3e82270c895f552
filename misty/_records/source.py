"""An event file as it was read, and what `ingest` is told."""

from pathlib import Path

from misty._records.parts import FilePart
from misty._records.record import Frozen
from misty._records.sample import SampleRecord


class SourceChannel(Frozen, frozen=True):
    name: str
    marker: str = ""
    range: float | None = None  # $PnR
    top: float | None = None  # The scale value of the highest channel number.
    log_decades: float = 0.0
    integer: bool = False


class Source(SampleRecord, frozen=True, kw_only=True):
    """The record of `events.parquet`."""

    kind: str  # "fcs" or "table"
    events: int
    channels: list[SourceChannel]
    keywords: dict[str, str]


class IngestSettings(Frozen, frozen=True):
    sample: str
    source: Path
    dataset: int | None = None
    barcode: int | None = None  # Its row in the key, if the sample is part of a pool.
    part: FilePart | None = None
    intermediates: bool = True
