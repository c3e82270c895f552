"""What every file of a sample says of it. Each step adds its part to the record that it read."""

from misty._records.record import Frozen


class SampleRecord(Frozen, frozen=True, kw_only=True):
    sample: str
    file: str
    warnings: list[str]


class Failure(SampleRecord, frozen=True, kw_only=True):
    """Stands in for every output from the step that refused the sample."""

    failed: str
