"""Find the samples in a file that holds several: a plate's wells, or files that were joined."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from misty._channels.levels import find_levels
from misty._io.study.folders import FCS_SUFFIXES
from misty._io.study.sheet import Sample
from misty._io.tabular.text import clean
from misty._records.parts import FilePart, is_sample_channel
from misty._records.record import Frozen
from misty._run.decisions.files import FileLayout, StudyFiles

_WELL = ("$WELLID", "$LOCATIONID", "GTI$WELL", "WELL ID")
_LABEL = ("GTI$SAMPLEID", "TUBE NAME", "$SRC", "$SMNO")
# A column of text with fewer events to each value names events, and not samples.
_FEWEST_EVENTS = 20


class Piece(Frozen, frozen=True):
    """One sample of a file."""

    part: FilePart
    name: str
    columns: dict[str, str]  # What the file says about it, for the sheet.


def find_pieces(sample: Sample, files: StudyFiles) -> list[Piece]:
    """Return the samples in a file, or none if it is one sample."""
    if not (layout := files.layout(sample)):
        return []

    def look() -> list[Piece]:
        wells = _wells(sample) if layout.kind == "fcs" else []
        return wells or _joined(sample, layout, files)

    return files.looks.remember("pieces", sample, list[Piece], look) or []


def _wells(sample: Sample) -> list[Piece]:
    # Slow to import, and an idle run reads nothing.
    from misty._io.fcs.lmd import is_second_view
    from misty._io.fcs.read import list_datasets

    sets = list_datasets(sample.file)
    wells, labels = ([_first(keywords, keys) for keywords in sets] for keys in (_WELL, _LABEL))
    told_apart = len(set(zip(wells, labels, strict=True))) > 1
    # A second data set that nothing tells apart is as often an analysis of the first.
    if len(sets) < 2 or (len(sets) == 2 and (is_second_view(*sets) or not told_apart)):
        return []
    numbers = [f"{number:0{len(str(len(sets)))}}" for number in range(1, len(sets) + 1)]
    names = next(texts for texts in (wells, labels, numbers) if _are_distinct(texts))
    return [
        Piece(
            FilePart(dataset=index + 1),
            f"{sample.name}_{name}",
            {
                key: texts[index]
                for key, texts in (("well", wells), ("label", labels))
                if any(texts)
            },
        )
        for index, name in enumerate(names)
    ]


def _first(keywords: dict[str, str], keys: Sequence[str]) -> str:
    return next((text for key in keys if (text := clean(keywords.get(key, "")))), "")


def _are_distinct(names: Sequence[str]) -> bool:
    return all(names) and len({name.casefold() for name in names}) == len(names)


def _joined(sample: Sample, layout: FileLayout, files: StudyFiles) -> list[Piece]:
    """Split by the sample channel that tells most samples apart, and by text before numbers."""
    if not any(is_sample_channel(channel.name) for channel in layout.channels):
        return []
    events = files.read(sample)
    ways = [_by_text(name, texts) for name, texts in events.texts.items()]
    ways += [
        _by_number(sample, name, values)
        for name, values in events.by_name().items()
        if is_sample_channel(name)
    ]
    return max(ways, key=len, default=[])


def _by_text(channel: str, texts: np.ndarray) -> list[Piece]:
    values = sorted(set(texts))
    if not 1 < len(values) <= len(texts) / _FEWEST_EVENTS or not all(values):
        return []
    paths = [PurePosixPath(value.replace("\\", "/")) for value in values]
    stems = [
        path.stem if path.suffix.lower() in (*FCS_SUFFIXES, ".csv") else value
        for path, value in zip(paths, values, strict=True)
    ]
    names = stems if _are_distinct(stems) else values
    return [
        Piece(FilePart(channel=channel, value=value), name, {})
        for value, name in zip(values, names, strict=True)
    ]


def _by_number(sample: Sample, channel: str, values: np.ndarray) -> list[Piece]:
    levels = find_levels(values)
    if all(low == high for low, high in levels):
        names = texts = [_shortest(values.dtype.type(low)) for low, _ in levels]
    else:
        names = [str(number) for number in range(1, len(levels) + 1)]
        texts = [" to ".join(_shortest(values.dtype.type(end)) for end in ends) for ends in levels]
    digits = max(map(len, names), default=0)
    return [
        Piece(FilePart(channel=channel, value=text), f"{sample.name}_{name.zfill(digits)}", {})
        for text, name in zip(texts, names, strict=True)
    ]


def _shortest(value: np.floating) -> str:
    return np.format_float_positional(value, trim="-")
