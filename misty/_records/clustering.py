"""What `project`, `histogram` and `cluster` are told, and what they found."""

from misty._records.preparation import Prepared
from misty._records.record import Frozen


class ProjectSettings(Frozen, frozen=True):
    max_channels: int = 5
    intermediates: bool = True


class HistogramSettings(Frozen, frozen=True):
    max_bins: int | None = None


class AutoklusSettings(Frozen, frozen=True):
    seeds: int | None = None
    stop_percent: float = 1.0
    precluster: float = 1.0
    merge: str = "modified_distance"
    within_sd: float | None = None


class ClusterSettings(Frozen, frozen=True, kw_only=True):
    method: str = "misty"
    refine: bool = True
    detail: float = 1.0
    clusters: int | None = None
    seed: int = 0
    autoklus: AutoklusSettings = AutoklusSettings()


class HistogramAxes(Frozen, frozen=True):
    axes: list[str]
    components: bool  # Whether they are principal components, or the channels themselves.
    explained: float


class HistogramGrid(Frozen, frozen=True):
    bins: int
    low: list[float]
    high: list[float]


class Peak(Frozen, frozen=True, kw_only=True):
    """A row of `Summits`, numbered from 1."""

    peak: int
    height: int
    saddle: int
    joins: int
    parent: int
    level: int
    bin: int


class ClusteringOutcome(Frozen, frozen=True, kw_only=True):
    method: str
    refine: bool
    clusters: int
    unassigned: int
    peaks: list[Peak]


class Projected(Prepared, frozen=True, kw_only=True):
    """The record of `projected.parquet`."""

    projection: HistogramAxes


class Binned(Projected, frozen=True, kw_only=True):
    """The record of `histogram.parquet`."""

    grid: HistogramGrid


class Clustered(Binned, frozen=True, kw_only=True):
    """The record of a sample's labels, summary and cluster table."""

    clustering: ClusteringOutcome
