"""What the keywords say about each channel: how it is stored, and how to scale it."""

import math
import re
from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._io.events import FLOAT32_EXACT, MAX_CHANNELS, unique_names
from misty._io.fcs.faults import FcsError
from misty._io.fcs.keywords import whole_number
from misty._io.tabular.text import clean
from misty._records.source import SourceChannel

FLOAT_BITS = {"F": 32, "D": 64}
_MAX_BITS = 64
# Scale values must stay within float32.
_MAX_DECADES = 30


class Parameter(NamedTuple):
    name: str
    marker: str
    datatype: str  # I, F, D or A
    bits: int  # $PnB; characters for ASCII, with 0 for delimited numbers
    range: float | None
    decades: float
    offset: float
    gain: float

    @property
    def mask(self) -> int:
        """The bits of an integer that $PnR calls for. Instruments keep flags in the others."""
        used = (math.ceil(self.range) - 1).bit_length() if self.range else self.bits
        return (1 << min(used, self.bits)) - 1

    def scale(self, values: np.ndarray) -> np.ndarray:
        """Turn channel values into scale values, in the narrowest type that loses nothing."""
        with np.errstate(over="ignore", invalid="ignore"):
            if self.decades and self.range:
                exponents = values * (self.decades / self.range)
                return (self.offset * 10.0**exponents).astype(np.float32)
            if self.datatype not in FLOAT_BITS:
                narrow = np.abs(values).max(initial=0) <= FLOAT32_EXACT
                values = values.astype(np.float32 if narrow else np.float64)
            if self.gain != 1:
                np.divide(values, self.gain, out=values, dtype=np.float64)
            return values

    def channel(self, dtype: np.dtype) -> SourceChannel:
        top = None
        if self.range:
            highest = min(self.range - 1, self.mask) if self.datatype == "I" else self.range - 1
            with np.errstate(over="ignore"):
                top = float(self.scale(np.array([highest], float)).astype(dtype)[0])
        integer = self.datatype not in FLOAT_BITS
        finite = top if top is not None and math.isfinite(top) else None
        return SourceChannel(self.name, self.marker, self.range, finite, self.decades, integer)


def read_parameters(keywords: dict[str, str], repairs: Notes) -> list[Parameter]:
    if (mode := keywords.get("$MODE", "L").upper()) not in ("L", ""):
        raise FcsError(
            f"$MODE is {mode[:20]!r}: the file holds histograms, not events",
            "Export it in list mode.",
        )
    faults: dict[str, list[str]] = {}
    parameters = [_parameter(keywords, prefix, faults) for prefix in _prefixes(keywords, repairs)]
    repairs.warnings += [f"{fault}: {listed(names)}." for fault, names in faults.items()]
    names = unique_names([parameter.name for parameter in parameters], repairs)
    return [p._replace(name=name) for p, name in zip(parameters, names, strict=True)]


def _prefixes(keywords: dict[str, str], repairs: Notes) -> list[str]:
    count = whole_number(keywords.get("$PAR"))
    if count is None:
        count = sum(bool(re.fullmatch(r"\$P\d+B", key)) for key in keywords)
        repairs.warn(f"$PAR is missing. The keywords describe {count} channels.")
    if not count:
        raise FcsError("TEXT describes no channel")
    if count > MAX_CHANNELS:
        raise FcsError(f"$PAR is {count:,}, and Misty's limit is {MAX_CHANNELS:,} channels")
    first = 0 if "$P0B" in keywords and f"$P{count}B" not in keywords else 1
    if not first:
        repairs.warn("Channels are numbered from 0, not from 1.")
    return [f"$P{number}" for number in range(first, first + count)]


def _parameter(keywords: dict[str, str], prefix: str, faults: dict[str, list[str]]) -> Parameter:
    def get(suffix: str) -> str:
        return clean(keywords.get(prefix + suffix, ""))

    def note(fault: str) -> None:
        faults.setdefault(fault, []).append(name)

    if not any(map(get, "BNR")):
        raise FcsError(f"$PAR counts channel {prefix[2:]}, but TEXT does not describe it")
    name = get("N") or get("S") or prefix[1:]
    if not get("N"):
        note("Channels without $PnN were named after their marker or number")
    datatype = (get("DATATYPE") or keywords.get("$DATATYPE", "")).upper()
    bits = _bits(datatype, get("B"), prefix)
    limit = _positive(get("R"))
    if limit is None and datatype not in FLOAT_BITS:
        note("$PnR is missing or not a positive number, so every bit was kept")
    decades, offset = _amplification(get("E"))
    if decades and datatype in FLOAT_BITS:
        note("$PnE was ignored, since floating-point values are already linear")
        decades = 0
    if not (0 <= decades <= _MAX_DECADES and offset < 1e6) or (decades and not limit):
        raise FcsError(f"{prefix}E is {get('E')[:40]!r}, which with {prefix}R gives no log scale")
    gain = _positive(get("G"))
    if gain is None and get("G") and _real(get("G")) != 0:
        note("$PnG is not a positive number, and was ignored")
    is_time = "time" in (name.lower(), get("TYPE").lower())
    gain = 1 if is_time or gain is None else gain
    return Parameter(name, get("S"), datatype, bits, limit, decades, offset, gain)


def _bits(datatype: str, text: str, prefix: str) -> int:
    if datatype not in ("I", "A", *FLOAT_BITS):
        raise FcsError(f"$DATATYPE is {datatype[:20]!r}, not I, F, D or A")
    if datatype == "A" and text == "*":
        return 0
    bits = whole_number(text) if text else FLOAT_BITS.get(datatype)
    if not bits or bits > _MAX_BITS:
        raise FcsError(f"{prefix}B is {text[:20]!r}, not a width from 1 to {_MAX_BITS}")
    return bits


def _amplification(text: str) -> tuple[float, float]:
    """Return $PnE's decades, which are NaN if unreadable, and the scale value of channel 0."""
    parts = text.split(",")
    if len(parts) == 4:  # written where the comma is decimal
        parts = [".".join(parts[:2]), ".".join(parts[2:])]
    if len(parts) > 2:
        return math.nan, 1
    return _real(parts[0]) if text else 0, _positive("".join(parts[1:])) or 1


def _positive(text: str) -> float | None:
    value = _real(text)
    return value if 1e-30 < value < 1e38 else None


def _real(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
