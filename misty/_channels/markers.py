"""Tell a marker in $PnS from the filler that software writes there."""

import re
from collections import Counter
from collections.abc import Sequence

from misty._base.spelling import ISOTOPE, plain
from misty._channels.pulses import split_pulse

_NO_MARKER = re.compile(r"\W*|na|none|(?:empty|blank|unused|unstained)\d*")
# Spectre's, which is known even in a file of one channel.
_KNOWN_FILLER = "column \0 from dataset"
# Fewer channels can fit one pattern by chance: CD1, CD2.
_FEWEST_NUMBERED = 3


def markers_of(names: Sequence[str], texts: Sequence[str]) -> list[str]:
    """Return each channel's marker, or "" where its $PnS only repeats its name or number."""
    around_names = [
        text.replace(name, "\0") if name in text else ""
        for name, text in zip(names, texts, strict=True)
    ]
    uses = Counter(around_names)
    fillers = {pattern for pattern in uses if pattern and uses[pattern] > max(1, len(names) / 2)}
    around_numbers = {text.replace(str(n), "\0") for n, text in enumerate(texts, 1)}
    if len(texts) >= _FEWEST_NUMBERED and _is_one_phrase(around_numbers, set(texts)):
        return [""] * len(names)
    return [
        "" if pattern in (_KNOWN_FILLER, *fillers) else _marker(text, name)
        for name, text, pattern in zip(names, texts, around_names, strict=True)
    ]


def _is_one_phrase(around_numbers: set[str], texts: set[str]) -> bool:
    """Tell whether all say the same, or the same with their own number: `Parameter 3`."""
    return len(texts) == 1 or (len(around_numbers) == 1 and "CD\0" not in around_numbers)


def _marker(text: str, name: str) -> str:
    """Return "" for 'FL1-Height' on FL1-H and for '142Nd' on Nd142Di."""
    detector, pulse = split_pulse(text)
    numbered = re.fullmatch(r"fl\d+", detector)
    is_filler = (
        _NO_MARKER.fullmatch(plain(text))
        or plain(text) == plain(name)
        or (detector == split_pulse(name)[0] and (pulse or numbered))
        or re.fullmatch(rf"{ISOTOPE}D[id]", text)
        or (re.fullmatch(ISOTOPE, text) and not text.startswith("Cd"))  # Cd115 may be a marker.
        or (re.fullmatch(ISOTOPE, text) and re.sub(r"\D", "", text) in name)
    )
    return "" if is_filler else text
