"""What `differential` is told, and the models that it fitted."""

from misty._records.record import Frozen
from misty._records.sheet import Sheet


class ContrastSpec(Frozen, frozen=True, kw_only=True):
    """An entry of `contrasts`, whose keys the schema describes."""

    column: str = ""
    test: str | list[str] = ""
    reference: str | list[str] = ""
    by: str = ""
    time: str = ""
    event: str = ""
    where: dict[str, str | list[str]] = {}
    subject: str = ""
    adjust: list[str] = []
    labels: list[str] = []
    numbers: list[str] = []
    order: list[str] = []
    scale: str = ""


class DifferentialSettings(Frozen, frozen=True):
    sheet: Sheet
    contrasts: dict[str, ContrastSpec] = {}
    batch: str | None = None
    populations: dict[str, list[str]] = {}


class ContrastModel(Frozen, frozen=True, kw_only=True):
    column: str
    test: str
    reference: str
    test_samples: list[str]
    reference_samples: list[str]
    adjust: dict[str, str]  # Whether each column was read as "labels" or as "numbers".


class DifferentialRecord(Frozen, frozen=True):
    sign: str
    contrasts: dict[str, ContrastModel]
    warnings: list[str]
