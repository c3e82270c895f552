"""What `tables` and the exports are told, and the records of the cohort's tables."""

from pathlib import Path

from misty._records.concentrations import ConcentrationSpec
from misty._records.parts import FilePart
from misty._records.preparation import StoredChannel
from misty._records.record import Frozen
from misty._records.sheet import Sheet


class TablesSettings(Frozen, frozen=True):
    sheet: Sheet
    has_gating: bool = False
    per_ul: ConcentrationSpec | None = None


class FcsExportSettings(Frozen, frozen=True):
    sample: str
    source: Path
    dataset: int | None = None
    part: FilePart | None = None


class AnndataExportSettings(FcsExportSettings, frozen=True):
    columns: dict[str, str] = {}


class CohortWarnings(Frozen, frozen=True):
    """The record of `samples.parquet`. Any other table's may be read as this too."""

    warnings: list[str] = []


class GatedRecord(Frozen, frozen=True):
    markers: dict[str, tuple[str, ...]] = {}  # Each path's `GateNode.markers`.


class PopulationsRecord(Frozen, frozen=True, kw_only=True):
    markers: list[str]  # Those that were clustered.
    channels: list[StoredChannel]
    cuts: dict[str, float]
    cut_sources: dict[str, str]
    signatures: dict[int, dict[str, str]]
