"""Where cells per µL come from."""

from misty._records.record import Frozen


class BeadLimit(Frozen, frozen=True):
    channel: str
    min: float | None = None
    max: float | None = None


class ConcentrationSpec(Frozen, frozen=True, kw_only=True):
    """The config's `per_ul`, whose keys the schema describes."""

    concentration: str = ""
    of: str = ""
    beads: str | list[BeadLimit] = ""
    beads_per_ul: str = ""
    volume: str = ""
    unit: str = ""
    dilution: str = "1"
