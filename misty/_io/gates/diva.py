"""Read an experiment that FACSDiva exported as XML."""

import math
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from misty._io.gates.document import (
    UnreadableGateError,
    as_number,
    is_true,
    number,
    required,
    stored_count,
)
from misty._io.gates.parts import checked, gate_matrix, left_out, polygon, strategy_of
from misty._records.gates import (
    DrawnGate,
    GateAxis,
    GateBox,
    GateLogic,
    GateMatrix,
    GatePolygon,
    GateScale,
    GateShape,
    Strategy,
    Workspace,
    WorkspaceGroup,
    WorkspaceSample,
)

_ALL_EVENTS = "All Events"
_MATRIX = "experiment"
_TOP, _DECADES = 262144.0, 4.5
_UNITS = 4096  # The length of a biexponential axis in the file.
_STEPS = 256  # Of the grid that regions are tested on.
_LOG_DECADES = {"4": 4.0, "5": 5.0}  # An experiment's log axes have one or the other.
# The count of all events, and the cross of a quadrant gate, whose quarters are gates of their own.
_NO_POPULATIONS = ("EventSource_Classifier", "Composite_Classifier")
_LOGIC = ("AND_Classifier", "OR_Classifier", "NOT_Classifier", "RestOf_Classifier")


def read_diva(root: Element, file: str) -> Workspace:
    """Return a sample for each tube, and a group for each specimen and global worksheet."""
    sheets = [
        sheet
        for sheet in root.iterfind("experiment/acquisition_worksheets/worksheet_template")
        if _gate_elements(sheet)
    ]
    log_decades = _LOG_DECADES.get(root.findtext("experiment/log_decades", "").strip(), 4.0)
    samples: list[WorkspaceSample] = []
    groups = []
    tube = Element("tube")
    for specimen in root.iter("specimen"):
        first = len(samples)
        for tube in specimen.findall("tube"):
            samples.append(_sample(tube, sheets, log_decades))
        members = tuple(range(first, len(samples)))
        groups.append(WorkspaceGroup(specimen.get("name", ""), members, Strategy(())))
    groups += [
        WorkspaceGroup(s.get("name", ""), (), _strategy(s, tube, log_decades)) for s in sheets
    ]
    version = root.get("version", "").removeprefix("Version ")
    return Workspace(file, f"FACSDiva {version}".strip(), tuple(samples), tuple(groups))


def _sample(tube: Element, sheets: list[Element], log_decades: float) -> WorkspaceSample:
    strategy = _strategy(tube, tube, log_decades)
    if not _gate_elements(tube) and len(sheets) == 1:
        # The worksheet's counts are those of whichever tube it last showed.
        strategy = _strategy(sheets[0], tube, log_decades)
        strategy = replace(strategy, gates=tuple(replace(g, stored=None) for g in strategy.gates))
    keywords = {
        keyword.get("name", ""): (keyword.findtext("value") or "").strip()
        for keyword in tube.findall("keywords/keyword")
    }
    return WorkspaceSample(
        name=tube.get("name", ""),
        location=((tube.findtext("data_filename") or "").strip(),),
        strategy=strategy,
        keywords=keywords,
        events=stored_count(tube.findtext(f"gates/gate[@fullname='{_ALL_EVENTS}']/num_events")),
    )


def _gate_elements(holder: Element) -> list[Element]:
    return [g for g in holder.findall("gates/gate") if g.get("type") not in _NO_POPULATIONS]


def _strategy(holder: Element, tube: Element, log_decades: float) -> Strategy:
    gates, warnings = [], []
    matrices: dict[str, GateMatrix] = {}
    for element in _gate_elements(holder):
        try:
            matrices = matrices or _matrices(tube)
            gates.append(_gate(element, matrices, log_decades))
        except UnreadableGateError as error:
            warnings.append(left_out(_path(element.get("fullname")), error))
    return strategy_of(gates, matrices, warnings)


def _path(full_name: str | None) -> str:
    return (full_name or "").removeprefix(_ALL_EVENTS).replace("\\", "/")


def _matrices(tube: Element) -> dict[str, GateMatrix]:
    """Return the tube's matrix, if it is in use. Diva stores its inverse, output by output."""
    parameters = tube.findall("instrument_settings/parameter[compensation]")
    if not parameters or not is_true(tube.findtext("instrument_settings/compensation_enabled")):
        return {}
    names = [parameter.get("name", "") for parameter in parameters]
    weights = [
        [as_number(entry.text, "coefficient") for entry in parameter.findall("compensation/*")]
        for parameter in parameters
    ]
    rows = list(zip(*weights, strict=False))
    return {_MATRIX: gate_matrix(names, names, rows, inverted=True, from_file=True)}


def _gate(element: Element, matrices: dict[str, GateMatrix], log_decades: float) -> DrawnGate:
    parent = _path(element.findtext("parent"))
    name = _path(element.get("fullname")).removeprefix(f"{parent}/")
    stored = stored_count(element.findtext("num_events"))
    if element.get("type") in _LOGIC:
        return DrawnGate(name, parent, _logic(element, parent), stored=stored)
    region = element.find("region")
    if region is None:
        raise UnreadableGateError(f"Misty does not know Diva's {element.get('type')}")
    sides = "x" if region.get("type") == "INTERVAL_REGION" else "xy"
    axes = tuple(_axis(element, side, matrices, log_decades) for side in sides)
    return DrawnGate(name, parent, _shape(region, axes), axes, stored=stored)


def _logic(element: Element, parent: str) -> GateLogic:
    kind = element.get("type")
    paths = [_path(source.text) for source in element.findall("input")]
    negated = kind in ("NOT_Classifier", "RestOf_Classifier")
    inputs = tuple(path for path in paths if path and not (negated and path == parent))
    if not inputs:
        raise UnreadableGateError("it names no other gates")
    return GateLogic("or" if kind == "OR_Classifier" else "and", inputs, (negated,) * len(inputs))


def _axis(
    gate: Element, side: str, matrices: dict[str, GateMatrix], log_decades: float
) -> GateAxis:
    channel = required(gate, "region").get(f"{side}parm", "")
    compensated = any(channel in matrix.outputs for matrix in matrices.values())
    scale = GateScale("linear", _TOP)
    if is_true(gate.findtext(f"is_{side}_parameter_scaled")):
        below_zero = as_number(required(gate, f"{side}_parameter_scale_value").text, "scale")
        width = (_DECADES - math.log10(_TOP / max(below_zero, 1))) / 2
        scale = checked(GateScale("logicle", _TOP, decades=_DECADES, width=max(width, 0)))
    elif is_true(gate.findtext(f"is_{side}_parameter_log")):
        scale = GateScale("log", _TOP, decades=log_decades)
    # Diva piles the events that are off scale on the plot's edges, and gates them there.
    bounds = (0.0, 1 - 1 / _UNITS)
    return GateAxis(channel, _MATRIX if compensated else "", scale=scale, bounds=bounds)


def _position(coordinate: float, scale: GateScale) -> float:
    if scale.kind == "logicle":
        return coordinate / _UNITS
    if scale.kind == "log":
        return (coordinate - math.log10(_TOP)) / scale.decades + 1
    return coordinate / _TOP


def _shape(region: Element, axes: tuple[GateAxis, ...]) -> GateShape:
    scales = {side: axis.scale for side, axis in zip("xy", axes, strict=False) if axis.scale}
    points = [
        tuple(_position(number(point, side), scale) for side, scale in scales.items())
        for point in region.findall("points/point")
    ]
    if region.get("type") in ("RECTANGLE_REGION", "POLYGON_REGION"):
        return GatePolygon(polygon(points), _STEPS)
    if region.get("type") == "INTERVAL_REGION" and len(points) == 2:
        first, last = (math.floor(point[0] * _STEPS) for point in sorted(points))
        return GateBox(((first / _STEPS, (last + 1) / _STEPS),))
    raise UnreadableGateError(f"Misty knows no {region.get('type')} of {len(points)} points")
