"""Tell from names and keywords what the instrument is, and what each channel measures."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from misty._base.spelling import ISOTOPE, antigen, plain, unmarked
from misty._channels.bookkeeping import is_bookkeeping, sounds_like_bookkeeping
from misty._channels.markers import markers_of
from misty._channels.pulses import split_pulse
from misty._records.decisions import StudyChoices
from misty._records.preparation import Instrument
from misty._records.source import Source


@dataclass(eq=False)
class Channel:
    """One column of a file. The panel may change the fields from `marker` on."""

    name: str
    number: int  # The n of $PnN.
    kind: str  # signal, helper (a signal that is no marker), forward, side, time or other
    detector: str  # Shared by the area, height and width of one pulse.
    pulse: str  # area, height, width, or "" if the name does not tell
    range: float | None
    top: float | None
    log_decades: float
    integer: bool
    description: str  # The file's $PnS, also where that is no marker.
    spare: bool = False  # Another channel is the better measure of the same pulse.
    left_out: str = ""  # Why the study does not cluster it by default. It is then spare too.
    study_top: float | None = None  # The top of the study's scale for it.
    marker: str = ""
    listed_as: str = ""  # The panel's name for the channel.
    use: bool | None = None
    cofactor: float | None = None
    width: float | None = None

    @property
    def is_scatter(self) -> bool:
        return self.kind in ("forward", "side")

    @property
    def is_intensity(self) -> bool:
        return self.kind in ("signal", "helper") and self.pulse != "width"

    @property
    def is_viability(self) -> bool:
        # A detector called 7-AAD-A or DAPI-A may hold any dye of that colour.
        named = self.marker or ("" if self.pulse else self.name)
        return self.kind == "signal" and bool(_VIABILITY.search(named))

    @property
    def title(self) -> str:
        """Name the channel in a message."""
        return f"{self.marker} ({self.name})" if self.marker not in ("", self.name) else self.name


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![a-z0-9])(?:{pattern})(?![a-z])")


_LASER = r"(?:\d{3}|uv|yg|sp|[bvry])?"  # SP is the detector for small particles.
_FORWARD = _words(rf"{_LASER}fsc[ahw]?|fs|(?:\d{{3}})?[fs]als|(?:forward|fwd)[-_. ]?scatter")
_SIDE = _words(rf"{_LASER}ssc[ahwbv]?|ss|bsc[ahw]?|(?:\d{{3}})?[lm]als|(?:side|back)[-_. ]?scatter")
_TIME = re.compile(r"(?:hdrt|time(?:lsw|stamp|s|ms|sec|\d+sec)?)$")
# Nd142Di, CD19_Nd142, 142Nd_CD19, R's X142Nd.CD19, and cd19_nd142, but not the marker cd112.
_MASS_CHANNEL = re.compile(
    rf"{ISOTOPE}D[id]|\)D[id]$|(?<![^\W_])X?(?:{ISOTOPE}|(?i:(?!cd){ISOTOPE}(?:d[id])?))(?![^\W_])"
)
_EVENT_LENGTHS = {"eventlength", "celllength"}
_GAUSSIAN = {"center", "offset", "width", "residual", "amplitude", "beaddist"}
_MASS_HELPER = _words(
    r"dna\d?|intercalator|iridium|(?:eq\d?[-_ ]?)?beads?|eq\d?|bc[-_ ]?\d*|barcod(?:e|ing)|mcb"
    r"|bckg|background|environ(?:ment)?"
)
_LEADING_MASS = re.compile(r"^(?:[A-Z][a-z]?[-_ .])?\d{2,3}[-_ .]")  # 191_DNA1 and Ir_191_DNA1
# Iridium stains DNA and palladium is the barcode, whatever they are called.
_MASS_HELPER_METAL = re.compile(r"(?i)Ir19[13]|19[13]Ir|Pd1\d\d|1\d\dPd|BCKG")
_IMAGE_INTENSITY = re.compile(r"(?i)^intensity[_ ]")
_DETECTOR = re.compile(r"(?i)^(UV|V|B|YG|R|IR|\d{3}(?:nm)?[-_ ]?CH)\d{1,2}(?: \(\d+\))?-[AH]$")
_IMAGING_DETECTOR = re.compile(r"(?i)Img[A-Z]{1,2}\d")
_SPECTRAL = re.compile(r"(?i)aurora|northern ?lights|spectroflo|id7000|sp6800|sa3800|facsdiscover")
_VIABILITY = _words(
    r"live|dead|l[-/_ ]?d|livedead|viab[a-z]*|zombie[a-z]*|ghost|fv[sd]|7[- ]?aad|dapi|pi"
    r"|propidium|sytox|draq7|cisplatin|cispt|to-?pro-?3"
)
# The kinds of channel that FCS 3.2's $PnTYPE states.
_STATED_KINDS = {
    "forwardscatter": "forward",
    "sidescatter": "side",
    "time": "time",
    **dict.fromkeys(("rawfluorescence", "unmixedfluorescence", "mass"), "signal"),
    **dict.fromkeys(("classification", "index", "electronicvolume"), "other"),
}
# No filter-based cytometer numbers this many detectors on one laser.
_SPECTRAL_DETECTORS = 8
ALONE = StudyChoices()  # For a file that is judged by itself.


def describe_instrument(source: Source, study: StudyChoices = ALONE) -> Instrument:
    """Tell the instrument from the file's keywords and the names of its channels."""
    keywords = source.keywords
    names = [channel.name for channel in source.channels]
    name = keywords.get("$CYT", "").strip()
    if source.kind == "table":
        kind = "table"
    elif study.instrument:
        kind = study.instrument
    elif _is_mass_file(source) or re.search(r"(?i)cytof(?!lex)|helios", name):
        kind = "mass"
    elif any(map(_IMAGE_INTENSITY.match, names)):
        kind = "imaging"
    elif _SPECTRAL.search(f"{name} {keywords.get('CREATOR', '')}") or raw_detectors(names):
        kind = "spectral"
    elif any(channel.log_decades for channel in source.channels):
        kind = "analog"
    else:
        kind = "digital"
    return Instrument(name, kind)


def is_forward_scatter(name: str, marker: str) -> bool:
    return _kind(name, marker) == "forward"


def raw_detectors(names: Sequence[str]) -> set[str]:
    """Return the channels that are a spectral cytometer's detectors, and not dyes."""
    found = [match for name in names if (match := _DETECTOR.match(name))]
    per_laser = Counter((match[1], match[0][-1]) for match in found)
    spectral = max(per_laser.values(), default=0) >= _SPECTRAL_DETECTORS
    return {match[0] for match in found} if spectral else set()


def describe_channels(source: Source, study: StudyChoices = ALONE) -> list[Channel]:
    """Return every channel of an ingested file, in the file's order."""
    names = [channel.name for channel in source.channels]
    markers = markers_of(names, [channel.marker.strip() for channel in source.channels])
    channels = [_describe(source, number, marker) for number, marker in enumerate(markers, 1)]
    instrument = describe_instrument(source, study).kind
    signals = [channel for channel in channels if channel.kind == "signal"]
    if instrument == "mass" or _is_mass_panel(names):
        _sort_mass_channels(signals, named_by_metal=_is_mass_panel(names))
    elif instrument == "imaging":
        for channel in signals:
            channel.kind = "signal" if _IMAGE_INTENSITY.match(channel.name) else "other"
    else:
        _sort_spectral_channels(signals, source)
    if instrument == "table" and not any(channel.is_scatter for channel in channels):
        _take_words_plainly(channels)
    for channel in channels:
        channel.marker = channel.marker or study.markers.get(channel.name, "")
    _mark_spares(channels)
    for channel in channels:
        channel.left_out = study.left_out.get(channel.name, "")
        channel.spare |= bool(channel.left_out)
        if not channel.log_decades:
            channel.study_top = study.tops.get(channel.name, study.top)
    return channels


def _describe(source: Source, number: int, marker: str) -> Channel:
    entry = source.channels[number - 1]
    text = entry.marker.strip()
    kind = _STATED_KINDS.get(_stated(source, number, "TYPE")) or _kind(entry.name, text)
    marker = marker or source.keywords.get(f"$P{number}ANALYTE", "").strip()
    detector, pulse = split_pulse(entry.name)
    if not pulse and (feature := _stated(source, number, "FEATURE")) in ("area", "height", "width"):
        detector, pulse = _stated(source, number, "DET") or detector, feature
    return Channel(
        name=entry.name,
        number=number,
        kind=kind,
        detector=detector,
        pulse=pulse,
        range=entry.range,
        top=entry.top,
        log_decades=entry.log_decades,
        integer=entry.integer,
        description=text,
        marker=marker if kind in ("signal", "other") else "",
    )


def _stated(source: Source, number: int, suffix: str) -> str:
    return plain(source.keywords.get(f"$P{number}{suffix}", ""))


def _sort_spectral_channels(signals: Sequence[Channel], source: Source) -> None:
    """Set raw detectors aside where unmixed dyes stand beside them."""
    if "discover" in source.keywords.get("$CYT", "").lower() and any(c.pulse for c in signals):
        for channel in signals:  # Whatever it measures of light has a pulse.
            channel.kind = "signal" if channel.pulse or channel.marker else "other"
        signals = [channel for channel in signals if channel.kind == "signal"]
    detectors = raw_detectors([channel.name for channel in source.channels])
    types = {channel: _stated(source, channel.number, "TYPE") for channel in signals}
    has_unmixed = "unmixedfluorescence" in types.values()
    raw = [
        c
        for c in signals
        if c.name in detectors
        or _IMAGING_DETECTOR.match(c.name)
        or (has_unmixed and types[c] == "rawfluorescence")
    ]
    for channel in raw if len(raw) < len(signals) else []:
        channel.kind = "signal" if channel.marker else "helper"


def _sort_mass_channels(signals: Sequence[Channel], *, named_by_metal: bool) -> None:
    if not any(channel.marker for channel in signals):
        for channel in signals:  # Renamed after their markers, as in CD19_Nd142.
            name = _without_x(channel.name)
            renamed = antigen(name) not in ("", name) or _has_words_beside_metal(name)
            channel.marker = channel.name if renamed else ""
    for channel in signals:
        no_metal = named_by_metal and not _MASS_CHANNEL.search(channel.name)
        if no_metal or plain(channel.name) in _GAUSSIAN:
            channel.kind = "other"
        elif _is_mass_helper(channel):
            channel.kind = "helper"


def _has_words_beside_metal(name: str) -> bool:
    """Tell also where the metal is in another case, as in 142ND_CD19."""
    words = re.findall(r"[^\W_]+", name)
    metals = [word for word in words if _MASS_CHANNEL.fullmatch(word)]
    return bool(metals) and any(word not in (*metals, "Di", "Dd") for word in words)


def _take_words_plainly(channels: Sequence[Channel]) -> None:
    """In a table from outside cytometry, `petal width` is a measurement like any other."""
    for channel in channels:
        if re.search(r"(?i)(?:area|height|width|.peak)$", channel.name):
            channel.kind, channel.detector, channel.pulse = "signal", plain(channel.name), ""


def _kind(name: str, description: str) -> str:
    if _TIME.match(plain(name)):
        return "time"
    if is_bookkeeping(name):
        return "other"
    if _FORWARD.search(name) or _FORWARD.match(description):
        return "forward"
    if _SIDE.search(name) or _SIDE.match(description):
        return "side"
    is_detector = split_pulse(name)[1] in ("area", "height") or _MASS_CHANNEL.search(name)
    return "other" if sounds_like_bookkeeping(name) and not is_detector else "signal"


def _is_mass_file(source: Source) -> bool:
    """Go by metals in the names or the markers, and by what only a mass cytometer records."""
    names = [channel.name for channel in source.channels]
    if _is_mass_panel(names) or _is_mass_panel([channel.marker for channel in source.channels]):
        return True
    if any(_stated(source, number, "TYPE") == "mass" for number in range(1, len(names) + 1)):
        return True
    has_scatter = any(_FORWARD.search(name) or _SIDE.search(name) for name in names)
    return not has_scatter and not _EVENT_LENGTHS.isdisjoint(map(plain, names))


def _is_mass_panel(names: Sequence[str]) -> bool:
    others = [name for name in names if not _MASS_CHANNEL.search(name)]
    signals = [n for n in others if not is_bookkeeping(n) and plain(n) not in _GAUSSIAN]
    return len(names) - len(others) > len(signals)


def _is_mass_helper(channel: Channel) -> bool:
    metal = channel.name if _MASS_CHANNEL.search(channel.name) else channel.description
    beads = not channel.marker and re.search("Ce140|140Ce", channel.name)
    called = antigen(_without_x(channel.marker or channel.name))
    called_so = _MASS_HELPER.match(_LEADING_MASS.sub("", called))
    return bool(beads or called_so or _MASS_HELPER_METAL.search(metal))


def _without_x(name: str) -> str:
    """R puts an X before a leading digit."""
    return re.sub(r"^X(?=\d)", "", name)


def _mark_spares(channels: Sequence[Channel]) -> None:
    twins = defaultdict(list)
    for channel in channels:
        twins[channel.kind, channel.detector].append(channel)
    for group in twins.values():
        best = max(group, key=_merit)
        for channel in group:
            channel.spare = channel.pulse == "width" or _merit(channel) < _merit(best)


def _merit(channel: Channel) -> tuple[bool, ...]:
    # An analog cytometer's area is a coarse extra beside the log-amplified height.
    return (
        channel.pulse != "width",
        unmarked(channel.name) != channel.name,
        bool(channel.log_decades),
        bool(channel.marker),
        channel.pulse != "height",
        not channel.name.lower().endswith("log"),  # A logarithm that software has added.
    )
