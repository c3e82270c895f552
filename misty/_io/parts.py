"""Take one sample's events out of a file that holds several."""

from pathlib import Path

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key
from misty._io.events import SourceEvents
from misty._records.parts import FilePart


def rows_of(part: FilePart, events: SourceEvents, path: Path) -> np.ndarray:
    """Return the mask of the events that have the part's value in its channel."""
    columns = events.by_name() | dict(events.texts)
    alike = [name for name in columns if name_key(name) == name_key(part.channel)]
    if not alike:
        raise InputError(
            f"{path}: the sheet's `file_part` names the channel {part.channel!r}, which the file "
            f"lacks. {did_you_mean(part.channel, columns)}"
        )
    values = columns[part.channel if part.channel in columns else alike[0]]
    rows = values == part.value if values.dtype == object else _within(values, part, path)
    if not rows.any():
        held = listed(v if isinstance(v, str) else f"{v:g}" for v in np.unique(values).tolist())
        raise InputError(
            f"{path}: no event has {part}. Its values are {held or 'none'}: "
            "correct the sheet's `file_part`."
        )
    return rows


def _within(values: np.ndarray, part: FilePart, path: Path) -> np.ndarray:
    try:
        limits = np.array(part.value.split(" to ", 1), float).astype(values.dtype)
    except ValueError:
        raise InputError(
            f"{path}: {part.channel} holds numbers, but the sheet's `file_part` has "
            f"{part.value!r}. Write a number, or a range such as `1000 to 2000`."
        ) from None
    return (values >= limits[0]) & (values <= limits[-1])
