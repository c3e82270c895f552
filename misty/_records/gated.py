"""What the steps of `gating` are told, and what they found in a sample."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from misty._base.spelling import truth
from misty._records.counts import GateNode
from misty._records.gates import Strategy
from misty._records.record import Frozen
from misty._records.source import IngestSettings


def follows_drift(config: Mapping[str, Any]) -> bool:
    """`follow_drift` is a sample's name, or a word for true or false."""
    return truth(str(config.get("follow_drift", False))) is not False


class ReadGatesSettings(Frozen, frozen=True):
    gating: Path | None = None


class FitGatesSettings(Frozen, frozen=True):
    gating_group: str | None = None
    #: The samples to learn from; or else the one on which the gates that follow drift are right.
    gated_examples: list[IngestSettings] = []
    learn_from: list[str] = []


class GateSettings(Frozen, frozen=True):
    source: Path
    gating: Path
    #: The sheet's for this sample, or else the config's.
    sample_gating_group: str | None = None
    gating_qc: bool = False


class GateTablesSettings(Frozen, frozen=True):
    sample_names: list[str]


class GateExportSettings(Frozen, frozen=True):
    sample_files: dict[str, str]  # As text, since they are named but not read.
    has_gating: bool
    exports: list[str]


class GateCount(Frozen, frozen=True):
    """A gate's events among all of the file's."""

    path: str
    count: int
    stored: int | None  # The vendor's.

    @property
    def differs(self) -> bool:
        """Whether it is further from the vendor's count than rounding at the edges explains."""
        return self.stored is not None and abs(self.count - self.stored) > max(2, self.stored / 200)


class PlotDrift(Frozen, frozen=True, kw_only=True):
    """How the gates on one plot were fitted to a sample."""

    paths: tuple[str, ...]
    channels: tuple[str, ...]
    #: On each channel, how far the middle of the gates' events lay from where it was in the gated
    #: samples, in percent of the range of the parent's events.
    shifts: tuple[float, ...]
    doubt: str = ""


class GatedSample(Frozen, frozen=True, kw_only=True):
    """The record of `gates.parquet`. A sample that could not be gated has only warnings."""

    warnings: list[str]
    nodes: list[GateNode] = []
    #: "own", "group", "moved" or "learned"; and the sample or the group whose gates they are.
    origin: str = ""
    lender: str = ""
    counts: list[GateCount] = []
    drift: list[PlotDrift] = []
    #: As applied, with this file's matrices. Learned gates have the shapes of their first example.
    strategy: Strategy | None = None


class GateDrawing(Frozen, frozen=True):
    path: str
    channels: tuple[str, ...]
    #: Its edge in compensated values, if it has two channels and every sample has the same edge.
    outline: tuple[tuple[float, ...], ...] = ()


class GateDrawings(Frozen, frozen=True):
    """The record of `cohort/gating/counts.parquet`."""

    gates: list[GateDrawing]
