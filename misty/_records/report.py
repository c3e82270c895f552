"""What `cohort_report` is told: the sheet, and the settings that its Methods text states."""

from misty._records.preparation import GateRule
from misty._records.record import Frozen
from misty._records.sheet import Sheet


class ReportSettings(Frozen, frozen=True, kw_only=True):
    sheet: Sheet
    gates: list[GateRule] = []
    method: str = "misty"
    refine: bool = True
    detail: float = 1.0
    clusters: int | None = None
    seed: int = 0
    batch: str | None = None
    populations: dict[str, list[str]] = {}
    has_atlas: bool = False
    has_contrasts: bool = False
