"""What `transform` is told, and what it found."""

from misty._records.decisions import StudyChoices
from misty._records.record import Frozen
from misty._records.sample import SampleRecord
from misty._records.transforms import Transform
from misty._records.valleys import ValleyCut


class PanelRow(Frozen, frozen=True):
    channel: str
    marker: str = ""
    use: bool | None = None
    aliases: list[str] = []
    cofactor: float | None = None
    width: float | None = None
    cutoff: float | None = None


class SpilloverTable(Frozen, frozen=True):
    """A user's matrix: fractions, with a row for each source."""

    file: str
    channels: list[str]
    values: list[list[float]]


class TransformSpec(Frozen, frozen=True, omit_defaults=True):
    """The config's `transform`. What it leaves open is chosen for each channel."""

    name: str
    cofactor: float | None = None
    width: float | None = None
    top: float | None = None
    decades: float | None = None
    negative_decades: float | None = None


class QualityChecks(Frozen, frozen=True):
    margins: bool = True
    doublets: bool = True
    time: bool = True
    cleanup: bool = False


class GateRule(Frozen, frozen=True, omit_defaults=True):
    """One of the config's `gates`: limits or `keep` on a `channel`, or a polygon on `channels`."""

    channel: str | int | None = None
    min: float | None = None
    max: float | None = None
    keep: str | None = None
    channels: list[str | int] = []
    polygon: list[tuple[float, float]] = []


class TransformSettings(Frozen, frozen=True):
    panel: list[PanelRow] = []
    channels: list[str] = []
    compensation: str | SpilloverTable = "auto"
    transform: str | TransformSpec = "auto"
    qc: bool | QualityChecks = True
    gates: list[GateRule] = []
    fits: dict[str, str] = {}  # Which fit of each kind it uses, so that another one reruns it.
    study: StudyChoices = StudyChoices()
    valleys: list[ValleyCut | None] = []  # By gate, where the study has decided its cut.


class Instrument(Frozen, frozen=True):
    name: str
    kind: str  # table, mass, imaging, spectral, analog or digital


class StoredChannel(Frozen, frozen=True, kw_only=True):
    """A column of `transformed.parquet`."""

    label: str
    channel: str
    marker: str
    kind: str  # "marker" or "scatter"
    clustered: bool
    viability: bool = False
    transform: Transform


class CompensationOutcome(Frozen, frozen=True):
    applied: bool
    source: str | None  # "file" for the event file's own matrix, "controls", or a file's name.
    note: str
    # The spillover matrix, if the result is just the events times its inverse.
    channels: list[str] = []
    values: list[list[float]] = []


class TimeTrace(Frozen, frozen=True, kw_only=True):
    """The event rate, and the share that was excluded, in equal bins of time."""

    edges: list[float]
    rate: list[float]
    excluded_fraction: list[float]
    unit: str


class Prepared(SampleRecord, frozen=True, kw_only=True):
    """The record of `transformed.parquet`."""

    kind: str
    events: int
    kept: int
    instrument: Instrument
    channels: list[StoredChannel]  # The clustered ones first.
    compensation: CompensationOutcome
    excluded: dict[str, int]  # Events by reason.
    time_trace: TimeTrace | None
    choices: list[str]
    volume: str = ""  # The file's $VOL.

    def labels(self, *, clustered: bool = True) -> list[str]:
        return [channel.label for channel in self.channels if channel.clustered == clustered]
