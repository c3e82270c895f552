"""Read a workspace of FlowJo 10 or 7."""

import math
import re
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from misty._io.gates.document import (
    UnreadableGateError,
    optional_number,
    required,
    stored_count,
    values_in,
)
from misty._io.gates.flowjo_axes import FlowJoAxes
from misty._io.gates.parts import left_out, strategy_of, vertices_of
from misty._records.gates import (
    CurlyQuadrant,
    DrawnGate,
    GateBox,
    GateLogic,
    GateShape,
    GridEllipse,
    GridPolygon,
    Limits,
    Strategy,
    Workspace,
    WorkspaceGroup,
    WorkspaceSample,
)

_USUAL_STEPS = 256
_MOST_STEPS = 4096
# What FlowJo keeps among a gate's children, and is no population.
_NO_POPULATIONS = ("Statistic", "Keyword", "Keywords")


def read_flowjo(root: Element, file: str) -> Workspace:
    elements = root.findall("SampleList/Sample")
    samples = tuple(_sample(element, root) for element in elements)
    places = {
        data.get("sampleID"): place
        for place, element in enumerate(elements)
        for data in element.findall("DataSet") + element.findall("SampleNode")
    }
    groups = []
    for node in root.findall("Groups/GroupNode"):
        named = (reference.get("sampleID") for reference in node.iter("SampleRef"))
        members = tuple(places[identity] for identity in named if identity in places)
        # A group has no scales and no matrix, so it borrows those of a sample.
        lenders = [elements[member] for member in members] or elements or [Element("Sample")]
        strategy = _strategy(node, FlowJoAxes(lenders[0], root, _keywords(lenders[0])))
        groups.append(WorkspaceGroup(node.get("name", ""), members, strategy))
    return Workspace(file, f"FlowJo {root.get('flowJoVersion', '')}".strip(), samples, (*groups,))


def _sample(element: Element, root: Element) -> WorkspaceSample:
    node, data = element.find("SampleNode"), element.find("DataSet")
    node = Element("SampleNode") if node is None else node
    address = "" if data is None else unquote(data.get("uri", ""))
    keywords = _keywords(element)
    return WorkspaceSample(
        name=node.get("name", ""),
        location=tuple(re.split(r"[/\\]", address.removeprefix("file:"))),
        strategy=_strategy(node, FlowJoAxes(element, root, keywords)),
        keywords=keywords,
        # FlowJo 7 leaves the node's count at 0.
        events=stored_count(node.get("count")) or stored_count(keywords.get("$TOT")),
    )


def _keywords(sample: Element) -> dict[str, str]:
    """Return the keywords, with the standard's in upper case and the others as they were typed."""
    pairs = ((k.get("name", ""), k.get("value", "")) for k in sample.findall("Keywords/Keyword"))
    return {key.upper() if key.startswith("$") else key: text.strip() for key, text in pairs if key}


def _strategy(top: Element, axes: FlowJoAxes) -> Strategy:
    nodes = _nodes(top, "")
    paths = {f"{parent}/{node.get('name', '')}" for node, parent in nodes}
    gates, warnings = [], []
    for node, parent in nodes:
        try:
            gate = _gate(node, parent, axes, paths)
            gates.append(replace(gate, stored=stored_count(node.get("count"))))
        except UnreadableGateError as error:
            warnings.append(left_out(f"{parent}/{node.get('name', node.tag)}", error))
    return strategy_of(gates, axes.matrices, warnings)


def _nodes(above: Element, parent: str) -> list[tuple[Element, str]]:
    """Return every population below a node, with its parent's path."""
    nodes = []
    for node in above.findall("Subpopulations/*"):
        if node.tag not in _NO_POPULATIONS:
            nodes += [(node, parent), *_nodes(node, f"{parent}/{node.get('name', '')}")]
    return nodes


def _gate(node: Element, parent: str, axes: FlowJoAxes, paths: set[str]) -> DrawnGate:
    name = node.get("name", "")
    if node.tag in ("AndNode", "OrNode", "NotNode"):
        inputs = [_input(d.get("name", ""), parent, paths) for d in node.findall("Dependents/*")]
        # A NotNode keeps a copy of the gate that it inverts, and outlives that gate.
        if node.tag != "NotNode" or node.find("Gate") is None or set(inputs or "?") <= paths:
            return DrawnGate(name, parent, _logic(node.tag, inputs))
    elif node.tag != "Population":
        raise UnreadableGateError(f"Misty does not know FlowJo's {node.tag}")
    element = required(node, "Gate/*")
    shape = _shape(element)
    names = [required(d, "*[@name]").get("name", "") for d in element.findall("dimension")]
    return DrawnGate(
        name=name,
        parent=parent,
        shape=shape,
        axes=tuple(axes.axis(one, needs_scale=not isinstance(shape, GateBox)) for one in names),
        outside=(element.get("eventsInside") == "0") != (node.tag == "NotNode"),
    )


def _input(name: str, parent: str, paths: set[str]) -> str:
    """Return the path of a Boolean's input, which is named from the top or else as a sibling."""
    options = (f"/{name}", name, f"{parent}/{name}")
    return next((path for path in options if path in paths), options[0])


def _logic(tag: str, inputs: list[str]) -> GateLogic:
    if not inputs:
        raise UnreadableGateError("it names no other gates")
    negated = (tag == "NotNode",) * len(inputs)
    return GateLogic("or" if tag == "OrNode" else "and", tuple(inputs), negated)


def _shape(element: Element) -> GateShape:
    limits: list[Limits] = [
        (optional_number(dimension, "min"), optional_number(dimension, "max"))
        for dimension in element.findall("dimension")
    ]
    if element.tag == "RectangleGate" and limits:
        return GateBox(tuple(limits), on_values=True)
    if element.tag == "PolygonGate" and len(limits) == 2:
        steps = stored_count(element.get("gateResolution")) or _USUAL_STEPS
        return GridPolygon(vertices_of(element), min(steps, _MOST_STEPS))
    if element.tag == "EllipsoidGate" and len(limits) == 2:
        return _ellipse(element)
    if element.tag == "CurlyQuad" and len(limits) == 2:
        centre = tuple(limit for pair in limits for limit in pair if limit is not None)
        if any(pair.count(None) != 1 for pair in limits):
            raise UnreadableGateError("its quadrant has no centre")
        return CurlyQuadrant(centre, right=limits[0][1] is None, upper=limits[1][1] is None)
    raise UnreadableGateError(f"Misty knows no {element.tag} on {len(limits)} axes")


def _ellipse(element: Element) -> GridEllipse:
    """Take the length from the first two points of the edge, since `distance` can be stale."""
    foci, edge = (
        tuple(values_in(vertex, "coordinate") for vertex in element.findall(f"{part}/vertex"))
        for part in ("foci", "edge")
    )
    if len(foci) != 2 or len(edge) != 4 or any(len(point) != 2 for point in foci + edge):
        raise UnreadableGateError("its ellipse does not have two foci and four points on its edge")
    return GridEllipse(foci, max(math.dist(edge[0], edge[1]), math.dist(*foci)))
