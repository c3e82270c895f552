"""The record of `misty genotype`'s tables."""

from misty._records.record import Frozen


class CallsRecord(Frozen, frozen=True):
    method: str  # "default" or "published"
