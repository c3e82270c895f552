"""A sample that is part of a file, as the sheet's `file_part` spells it."""

import re

from misty._base.spelling import name_key
from misty._records.record import Frozen

_DATASET = re.compile(r"(?i)data ?set\s*=?\s*([1-9]\d{0,8})")
_SAMPLE_CHANNEL = re.compile(
    r"(?:orig|original|source)?(?:sample|file|tube|donor|patient|subject|mouse)"
    r"(?:id|ids|no|num|number|index|idx|name)?|wellid|origident"
)


class FilePart(Frozen, frozen=True, omit_defaults=True):
    """One of a file's data sets, or the events that have a value in a channel."""

    dataset: int | None = None
    channel: str = ""
    value: str = ""  # A number, `1000 to 2000`, or the text in a table's column.

    def __str__(self) -> str:
        return f"dataset {self.dataset}" if self.dataset else f"{self.channel} = {self.value}"


def parse_part(text: str) -> FilePart | None:
    """Return the part that `dataset 2` or `SampleID = 3` names, or None for other text."""
    if found := _DATASET.fullmatch(text):
        return FilePart(dataset=int(found[1]))
    channel, _, value = (word.strip() for word in text.partition("="))
    return FilePart(channel=channel, value=value) if channel and value else None


def is_sample_channel(name: str) -> bool:
    """Tell whether a channel's name says that it tells the samples of a joined file apart."""
    return bool(_SAMPLE_CHANNEL.fullmatch(name_key(name)))
