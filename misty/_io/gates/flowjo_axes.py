"""The axes of one FlowJo sample: which are compensated, and the scale of each."""

import math
import re
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from misty._io.gates.document import UnreadableGateError, as_number, number, optional_number
from misty._io.gates.parts import checked, gate_matrix, standard_scale
from misty._records.gates import FILE_MATRIX, GateAxis, GateMatrix, GateScale

_MATRIX = "workspace"
_ACQUIRED = "Acquisition-defined"
# FlowJo 7's ids for the matrix in the file's keywords, and for no matrix.
_FROM_KEYWORDS, _NO_MATRIX = "-1", "-2"
# FlowJo's preferences, for a workspace that states no scale.
_USUAL_TOP, _USUAL_DECADES, _USUAL_WIDTH = 262144.0, 4.5, -10.0
_SCATTER_OR_TIME = re.compile(r"(?i)fsc|ssc|time")


class FlowJoAxes:
    """`sample` is a Sample element, or an empty one for a template without samples."""

    def __init__(self, sample: Element, workspace: Element, keywords: dict[str, str]) -> None:
        self.keywords = keywords
        self.matrices: dict[str, GateMatrix] = {}
        self.spillover = sample.find("spilloverMatrix")
        stated = sample.findall("Transformations/*") or workspace.findall(
            "Cytometers/Cytometer/TransformStore/MatrixID/Transforms/*"
        )
        self.transforms = {p.get("name"): e for e in stated for p in e.findall("parameter")}
        self.shared_biex = _shared_biex(sample, workspace)
        self.prefixes = {
            name.replace("/", "_"): key[:-1]
            for key, name in keywords.items()
            if re.fullmatch(r"\$P\d+N", key)
        }

    def axis(self, name: str, *, needs_scale: bool) -> GateAxis:
        """Return the axis that a gate calls `name`. A rectangle is right on any scale."""
        channel, matrix = self._compensated(name)
        stated = self.transforms.get(name, self.transforms.get(channel))
        try:
            scale = self._scale(stated, channel)
        except UnreadableGateError:
            if needs_scale:
                raise
            scale = None
        axis = GateAxis(channel, matrix, scale=scale)
        factor = self._seconds(stated) if axis.is_time else self._ignored_gain(stated, channel)
        return replace(axis, factor=factor)

    def _compensated(self, name: str) -> tuple[str, str]:
        """Return a channel's name without its mark of compensation, and its matrix."""
        element = self.spillover
        if element is None or element.get("id") == _NO_MATRIX:
            return name, ""
        prefix, suffix = element.get("prefix", "Comp-"), element.get("suffix", "")
        if not (name.startswith(prefix) and name.endswith(suffix)):
            return name, ""
        channel = name.removeprefix(prefix).removesuffix(suffix)
        rows = element.findall("spillover")
        if element.get("id") == _FROM_KEYWORDS and not rows:
            return channel, FILE_MATRIX
        outputs = [row.get("parameter", "") for row in rows]
        if channel not in outputs:
            return name, ""
        if not self.matrices:
            self.matrices[_MATRIX] = _matrix(element, rows, outputs)
        return channel, _MATRIX

    def _scale(self, stated: Element | None, channel: str) -> GateScale:
        if stated is None:
            return self._scale_by_keywords(channel)
        if stated.tag == "linear":
            bottom, top = number(stated, "minRange"), number(stated, "maxRange")
            if top <= bottom:  # FlowJo writes such ranges for some exported files.
                return GateScale("linear", self._range(channel))
            return checked(GateScale("linear", top, bottom=bottom))
        if stated.tag == "log":
            return _log(number(stated, "offset"), number(stated, "decades"))
        if stated.tag == "biex":
            return _biex(*(number(stated, key) for key in ("maxRange", "pos", "neg", "width")))
        return standard_scale(stated)

    def _scale_by_keywords(self, channel: str) -> GateScale:
        """Return the scale as FlowJo 7 takes it from the file."""
        decades, _, offset = self._keyword(channel, "E").partition(",")
        if decades and as_number(decades, "$PnE") > 0:
            return _log(as_number(offset or "1", "$PnE") or 1, as_number(decades, "$PnE"))
        display = self.keywords.get(self.prefixes.get(channel, "")[1:] + "DISPLAY", "")
        undescribed = channel not in self.prefixes and not _SCATTER_OR_TIME.match(channel)
        if display.upper() == "LOG" or undescribed:
            stated = self.shared_biex.get(channel, self.shared_biex.get(""))
            if stated is None:
                return _biex(self._range(channel), _USUAL_DECADES, 0, _USUAL_WIDTH)
            return _biex(self._range(channel), *(number(stated, key) for key in "Twm"))
        gain = as_number(self._keyword(channel, "G") or "1", "$PnG")
        return checked(GateScale("linear", self._range(channel) / (gain or 1)))

    def _seconds(self, stated: Element | None) -> float:
        """Return the length of a tick of the clock, as FlowJo reckons it."""
        gain = None if stated is None else optional_number(stated, "gain")
        return gain or as_number(self.keywords.get("$TIMESTEP") or "1", "$TIMESTEP") or 1.0

    def _ignored_gain(self, stated: Element | None, channel: str) -> float:
        """Return the $PnG that FlowJo 10, unlike 7, does not divide by unless its axis says so."""
        decades = self._keyword(channel, "E").partition(",")[0]
        if stated is None or as_number(decades or "0", "$PnE") > 0:
            return 1.0
        gain = as_number(self._keyword(channel, "G") or "1", "$PnG")
        return gain if gain > 0 and optional_number(stated, "gain") in (None, 1) else 1.0

    def _range(self, channel: str) -> float:
        top = as_number(self._keyword(channel, "R") or "0", "$PnR")
        return top if top > 0 else _USUAL_TOP

    def _keyword(self, channel: str, suffix: str) -> str:
        prefix = self.prefixes.get(channel.replace("/", "_"))
        return self.keywords.get(prefix + suffix, "") if prefix else ""


def _matrix(element: Element, rows: list[Element], outputs: list[str]) -> GateMatrix:
    spills = [
        {entry.get("parameter", ""): number(entry, "value") for entry in row.findall("coefficient")}
        for row in rows
    ]
    detectors = list(spills[0])
    return gate_matrix(
        outputs,
        detectors,
        [tuple(spill[name] for name in detectors if name in spill) for spill in spills],
        from_file=element.get("name", "").startswith(_ACQUIRED),
    )


def _shared_biex(sample: Element, workspace: Element) -> dict[str, Element]:
    """Return FlowJo 7's biexponential settings by channel, with "" for all other channels."""
    data = sample.find("DataSet")
    for editor in workspace.findall("CompensationEditor/Compensation"):
        members = [member.get("sampleID") for member in editor.findall("Samples/Sample")]
        if data is not None and data.get("sampleID") in members:
            return {
                curve.get("parameter", "").removeprefix("Comp-").strip("*"): curve
                for curve in editor.iter("logicle")
            }
    return {}


def _log(offset: float, decades: float) -> GateScale:
    checked(GateScale("log", offset, decades=decades))
    return GateScale("log", offset * 10**decades, decades=decades)


def _biex(top: float, decades: float, negative: float, width_basis: float) -> GateScale:
    width = math.log10(max(abs(width_basis), 1))
    return checked(GateScale("biex", top, decades=decades, negative=max(negative, 0), width=width))
