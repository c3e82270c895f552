"""Tell from names and keywords what the instrument is, and what each channel measures."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from misty._base.spelling import ISOTOPE, antigen, plain, unmarked
from misty._records.preparation import Instrument
from misty._records.source import Source, SourceChannel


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
    marker: str = ""
    listed_as: str = ""  # The panel's name for the channel.
    use: bool | None = None
    cofactor: float | None = None
    width: float | None = None
    cutoff: float | None = None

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


_PULSES = {"area": "a|area|int", "height": "h|height|peak", "width": "w|width|tof"}
_PULSE = "|".join(f"(?P<{pulse}>{words})" for pulse, words in _PULSES.items())
_SUFFIX = re.compile(
    rf"(?i)(?:[-_. ]+(?:lin|log))?(?:(?:[-_. ]+|(?<=[fs]sc)|(?<=[-_ ]lin)|(?<=[-_ ]log))"
    rf"(?:{_PULSE}))?(?:[-_. ]+(?:lin|log))?$"
)
_FORWARD = _words(r"fsc[ahw]?|fs|fals|forward[-_. ]?scatter")
_SIDE = _words(r"(?:\d{3}|[bvr])?ssc[ahw]?|ss|side[-_. ]?scatter")
_TIME = re.compile(r"(?:hdrt|time(?:lsw|stamp|s|ms|sec|\d+sec)?)$")
_BOOKKEEPING = re.compile(
    r"(?:(?:computed)?time(?:msw|\d*)|hdr[a-z]{1,2}|(?:pulse)?width|doublet|unused\d*|ev|unnamed\d+"
    r"|(?:event|cell|object|row|file|sample|batch|cluster|population|gate|orig(?:inal)?row)"
    r"(?:count|number|num|no|id|ids|index|length|info)?|id|index|label|peak|confidence|excluded"
    r"|(?:opt|t|vi)?sne[xy\d].*|umap[xy\d].*|tlsw|tmsw|saturated"
    r"|(?:sort|drop|plate|well|tray)(?:[xy]|id|index|number|phase|classifier|destination|result)?)$"
)
_MASS_CHANNEL = re.compile(rf"(?:^|\(){ISOTOPE}\)?(?:Di|Dd)|^{ISOTOPE}$|\({ISOTOPE}\)|\)D[id]$")
_GAUSSIAN = {"center", "offset", "width", "residual", "amplitude", "beaddist"}
_MASS_HELPER = _words(
    r"dna\d?|intercalator|iridium|(?:eq\d?[-_ ]?)?beads?|eq\d?|bc[-_ ]?\d*|barcod(?:e|ing)|mcb"
    r"|bckg|background|environ(?:ment)?"
)
# Iridium stains DNA and palladium is the barcode, whatever they are called.
_MASS_HELPER_METAL = re.compile(r"Ir19[13]|19[13]Ir|Pd1\d\d|1\d\dPd|BCKG")
_IMAGE_FEATURE = re.compile(
    r"(?i)^(?:eccentricity|size|(?:max|total) intensity|(?:radial|long axis|short axis) moment"
    r"|correlation|delta com|diffusivity|cent(?:er|re) of mass) \(|^light ?loss|-T$"
)
_IMAGE_INTENSITY = re.compile(r"(?i)^intensity[_ ]")
_DETECTOR = re.compile(r"(?i)^(UV|V|B|YG|R|IR|\d{3}[-_ ]?CH)\d{1,2}(?: \(\d+\))?-[AH]$")
_SPECTRAL = re.compile(r"(?i)aurora|northern ?lights|spectroflo|id7000|sp6800|sa3800|facsdiscover")
_VIABILITY = _words(
    r"live|dead|l[-/_ ]?d|livedead|viab[a-z]*|zombie[a-z]*|ghost|fv[sd]|7[- ]?aad|dapi|pi"
    r"|propidium|sytox|draq7|cisplatin|cispt|to-?pro-?3"
)
_NO_MARKER = re.compile(r"\W*|na|none|(?:empty|blank|unused|unstained)\d*")
# No filter-based cytometer numbers this many detectors on one laser.
_SPECTRAL_DETECTORS = 8


def describe_instrument(source: Source) -> Instrument:
    """Tell the instrument from the file's keywords and the names of its channels."""
    keywords = source.keywords
    names = [channel.name for channel in source.channels]
    name = keywords.get("$CYT", "").strip()
    if source.kind == "table":
        kind = "table"
    elif _is_mass_panel(names) or re.search(r"(?i)cytof(?!lex)|helios", name):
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


def raw_detectors(names: Sequence[str]) -> set[str]:
    """Return the channels that are a spectral cytometer's detectors, and not dyes."""
    found = [match for name in names if (match := _DETECTOR.match(name))]
    per_laser = Counter((match[1], match[0][-1]) for match in found)
    spectral = max(per_laser.values(), default=0) >= _SPECTRAL_DETECTORS
    return {match[0] for match in found} if spectral else set()


def describe_channels(source: Source) -> list[Channel]:
    """Return every channel of an ingested file, in the file's order."""
    channels = [_describe(entry, number) for number, entry in enumerate(source.channels, 1)]
    instrument = describe_instrument(source).kind
    signals = [channel for channel in channels if channel.kind == "signal"]
    names = [channel.name for channel in channels]
    if instrument == "mass" or _is_mass_panel(names):
        _sort_mass_channels(signals, named_by_metal=_is_mass_panel(names))
    elif instrument == "imaging":
        for channel in signals:
            channel.kind = "signal" if _IMAGE_INTENSITY.match(channel.name) else "other"
    elif (detectors := raw_detectors(names)) and any(c.name not in detectors for c in signals):
        for channel in signals:  # The unmixed dyes stand beside the detectors.
            raw = channel.name in detectors and not channel.marker
            channel.kind = "helper" if raw else "signal"
    elif instrument == "table" and not any(channel.is_scatter for channel in channels):
        _take_words_plainly(channels)
    _mark_spares(channels)
    return channels


def _describe(entry: SourceChannel, number: int) -> Channel:
    name, text = entry.name, entry.marker.strip()
    kind = _kind(name, text)
    marker = text if kind in ("signal", "other") and _is_marker(text, name) else ""
    limits = {key: getattr(entry, key) for key in ("range", "top", "log_decades", "integer")}
    return Channel(name, number, kind, *_split(name), **limits, description=text, marker=marker)


def _is_marker(text: str, name: str) -> bool:
    """Tell a marker from the filler that software writes: 'FL1-Height' for FL1-H, '142Nd'."""
    detector, pulse = _split(text)
    numbered = re.fullmatch(r"fl\d+", detector)
    return not (
        _NO_MARKER.fullmatch(plain(text))
        or plain(text) == plain(name)
        or (detector == _split(name)[0] and (pulse or numbered))
        or (re.fullmatch(ISOTOPE, text) and re.sub(r"\D", "", text) in name)
    )


def _sort_mass_channels(signals: Sequence[Channel], *, named_by_metal: bool) -> None:
    for channel in signals:
        no_metal = named_by_metal and not _MASS_CHANNEL.search(channel.name)
        if no_metal or plain(channel.name) in _GAUSSIAN:
            channel.kind = "other"
        elif _is_mass_helper(channel):
            channel.kind = "helper"


def _take_words_plainly(channels: Sequence[Channel]) -> None:
    """In a table from outside cytometry, `petal width` is a measurement like any other."""
    for channel in channels:
        if re.search(r"(?i)(?:area|height|width|.peak)$", channel.name):
            channel.kind, channel.detector, channel.pulse = "signal", plain(channel.name), ""


def _split(name: str) -> tuple[str, str]:
    """Return the detector and the measure of its pulse: ('fl1', 'area') for 'FL1 INT LOG'."""
    name = unmarked(name).strip()
    suffix = _SUFFIX.search(name)
    assert suffix  # Every part of the pattern is optional.
    return plain(name[: suffix.start()]), suffix.lastgroup or ""


def _kind(name: str, marker: str) -> str:
    if _TIME.match(plain(name)):
        return "time"
    if _BOOKKEEPING.match(plain(name)) or _IMAGE_FEATURE.search(name):
        return "other"
    if _FORWARD.search(name) or _FORWARD.match(marker):
        return "forward"
    return "side" if _SIDE.search(name) or _SIDE.match(marker) else "signal"


def _is_mass_panel(names: Sequence[str]) -> bool:
    return 2 * sum(bool(_MASS_CHANNEL.search(name)) for name in names) > len(names)


def _is_mass_helper(channel: Channel) -> bool:
    beads = not channel.marker and re.search("Ce140|140Ce", channel.name)
    called_so = _MASS_HELPER.match(antigen(channel.marker or channel.name))
    return bool(beads or called_so or _MASS_HELPER_METAL.search(channel.name))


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
    )
