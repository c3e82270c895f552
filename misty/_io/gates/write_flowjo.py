"""Write a workspace as FlowJo 10 saves one."""

import math
from collections.abc import Sequence
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement

from misty._io.gates.gatingml import EVERY_SAMPLE
from misty._io.gates.write_gatingml import (
    COMPENSATED,
    NAMESPACES,
    add_dimension,
    add_vertices,
    document_text,
    spillover_of,
)
from misty._records.gates import (
    DrawnGate,
    GateAxis,
    GateBox,
    GateLogic,
    GateMatrix,
    GateScale,
    GridEllipse,
    GridPolygon,
    Strategy,
    WorkspaceSample,
)

# FlowJo and FlowKit choose their reader by these.
_VERSIONS = {"version": "20.0", "flowJoVersion": "10.8.1"}
_USUAL_SCALE = GateScale("linear", 262144.0)


def flowjo_text(samples: Sequence[WorkspaceSample]) -> str:
    """Return the workspace of samples whose strategies `for_flowjo` made, with one matrix each."""
    root = Element("Workspace", _VERSIONS | {"curGroup": EVERY_SAMPLE} | NAMESPACES)
    matrices = SubElement(root, "Matrices")
    node = SubElement(SubElement(root, "Groups"), "GroupNode", name=EVERY_SAMPLE)
    node.set("owningGroup", EVERY_SAMPLE)
    members = SubElement(SubElement(node, "Group", name=EVERY_SAMPLE, live="1"), "SampleRefs")
    sample_list = SubElement(root, "SampleList")
    known: dict[GateMatrix, Element] = {}
    for number, sample in enumerate(samples, 1):
        SubElement(members, "SampleRef", sampleID=str(number))
        element = SubElement(sample_list, "Sample")
        address = "file:" + quote("/".join(sample.location), errors="surrogateescape")
        SubElement(element, "DataSet", uri=address, sampleID=str(number))
        for matrix in sample.strategy.matrices.values():
            if matrix not in known:
                known[matrix] = _matrix(matrix, len(known) + 1)
                matrices.append(known[matrix])
            element.append(known[matrix])
        _add_sample(element, sample, number)
    return document_text(root)


def _spelled(channel: str) -> str:
    return channel.replace("/", "_")


def _name_of(axis: GateAxis, strategy: Strategy) -> str:
    matrix = strategy.matrices.get(axis.matrix)
    prefix = COMPENSATED if matrix and axis.channel in matrix.outputs else ""
    return prefix + _spelled(axis.channel)


def _matrix(matrix: GateMatrix, number: int) -> Element:
    spectral = len(matrix.detectors) > len(matrix.outputs)
    element = Element(
        "transforms:spilloverMatrix",
        {"spectral": str(int(spectral)), "weightOptAlgorithmType": "OLS", "status": "FINALIZED"},
        prefix=COMPENSATED,
        suffix="",
        name=f"Misty {number}",
    )
    element.set("transforms:id", f"misty-{number}")
    parameters = SubElement(element, "data-type:parameters")
    for output, row in zip(map(_spelled, matrix.outputs), spillover_of(matrix), strict=True):
        infix = {"userProvidedCompInfix": COMPENSATED + output}
        SubElement(parameters, "data-type:parameter", {"data-type:name": output} | infix)
        spill = SubElement(element, "transforms:spillover", {"data-type:parameter": output} | infix)
        for detector, value in zip(matrix.detectors, row, strict=True):
            entry = {"data-type:parameter": _spelled(detector), "transforms:value": repr(value)}
            SubElement(spill, "transforms:coefficient", entry)
    return element


def _add_sample(element: Element, sample: WorkspaceSample, number: int) -> None:
    strategy = sample.strategy
    # A channel has one scale. Polygons depend on theirs and boxes do not, so they go last and win.
    by_need = sorted(strategy.gates, key=lambda gate: not isinstance(gate.shape, GateBox))
    axes = {
        name: axis
        for gate in by_need
        for axis in gate.axes
        for name in (_spelled(axis.channel), _name_of(axis, strategy))
    }
    transformations = SubElement(element, "Transformations")
    for name, axis in axes.items():
        SubElement(
            _add_scale(transformations, axis), "data-type:parameter", {"data-type:name": name}
        )
    keywords = SubElement(element, "Keywords")
    for key, text in sample.keywords.items():
        SubElement(keywords, "Keyword", name=key, value=text)
    top = SubElement(element, "SampleNode", name=sample.name, owningGroup="", sampleID=str(number))
    top.set("count", str(sample.events))
    # FlowJo names a Boolean's inputs by their paths, so a name must not look like one.
    nodes, paths = {"": top}, {"": ""}
    for place, gate in enumerate(strategy.gates):
        parent = nodes[gate.parent]
        children = parent.find("Subpopulations")
        children = SubElement(parent, "Subpopulations") if children is None else children
        name = gate.name.replace("/", "\N{DIVISION SLASH}")
        paths[gate.path] = f"{paths[gate.parent]}/{name}"
        count = -1 if gate.stored is None else gate.stored
        nodes[gate.path] = node = SubElement(
            children, "Population", name=name, owningGroup="", expanded="1", count=str(count)
        )
        if isinstance(gate.shape, GateLogic):
            _make_boolean(node, gate.shape, paths)
        else:
            _add_gate(node, gate, strategy, f"ID{number}{place:05}")


def _add_scale(holder: Element, axis: GateAxis) -> Element:
    scale = axis.scale or _USUAL_SCALE
    curve = {"length": 256, "T": scale.top, "A": scale.negative, "M": scale.decades}
    numbers: dict[str, float]
    match scale.kind:
        case "linear":
            tag, numbers = "linear", {"minRange": scale.bottom, "maxRange": scale.top}
        case "log":
            tag, numbers = (
                "log",
                {"offset": scale.top / 10**scale.decades, "decades": scale.decades},
            )
        case "biex":
            tag, numbers = "biex", {"length": 256, "maxRange": scale.top, "neg": scale.negative}
            numbers |= {"width": -(10**scale.width), "pos": scale.decades}
        case "arcsinh":
            tag, numbers = "fasinh", curve | {"maxRange": scale.top, "W": -scale.top}
        case _:
            tag, numbers = scale.kind, curve | {"W": scale.width}
    attributes = {f"transforms:{key}": f"{value:.15g}" for key, value in numbers.items()}
    if scale.kind == "linear":
        attributes["gain"] = repr(axis.factor)
    return SubElement(holder, f"transforms:{tag}", attributes)


def _make_boolean(node: Element, logic: GateLogic, paths: dict[str, str]) -> None:
    node.tag = "NotNode" if logic.negated == (True,) else f"{logic.operator.title()}Node"
    inputs = logic.inputs * 2 if logic.negated == (False,) else logic.inputs
    dependents = SubElement(node, "Dependents")
    for path in inputs:
        SubElement(dependents, "Dependent", name=paths[path].removeprefix("/"))


def _add_gate(node: Element, gate: DrawnGate, strategy: Strategy, identity: str) -> None:
    names = [_name_of(axis, strategy) for axis in gate.axes]
    kind = {GateBox: "Rectangle", GridEllipse: "Ellipsoid"}.get(type(gate.shape), "Polygon")
    holder = SubElement(node, "Gate", {"gating:id": identity})
    element = SubElement(holder, f"gating:{kind}Gate", {"gating:id": identity}, userDefined="1")
    element.set("eventsInside", "0" if gate.outside else "1")
    for place, name in enumerate(names):
        add_dimension(element, gate, place, name)
    if isinstance(gate.shape, GridPolygon):
        element.attrib |= {"quadId": "-1", "gateResolution": str(gate.shape.steps)}
        add_vertices(element, gate.shape.vertices)
    if isinstance(gate.shape, GridEllipse):
        _add_ellipse(element, gate.shape)


def _add_ellipse(element: Element, ellipse: GridEllipse) -> None:
    first, second = (complex(*focus) for focus in ellipse.foci)
    centre, apart = (first + second) / 2, abs(second - first)
    along = (second - first) / apart if apart else 1
    minor = math.sqrt(max(ellipse.length**2 - apart**2, 0))
    reaches = [along * ellipse.length / 2, 1j * along * minor / 2]
    ends = [centre + sign * reach for reach in reaches for sign in (-1, 1)]
    element.set("gating:distance", repr(ellipse.length))
    add_vertices(SubElement(element, "gating:foci"), ellipse.foci)
    add_vertices(SubElement(element, "gating:edge"), [(end.real, end.imag) for end in ends])
