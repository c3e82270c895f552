"""Write Gating-ML 2.0, and the elements that FlowJo's workspaces share with it."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from misty._io.events import unique_names
from misty._records.gates import (
    DrawnGate,
    GateBox,
    GateLogic,
    GateMatrix,
    GatePolygon,
    Numbers,
    Strategy,
)

_STANDARD = "http://www.isac-net.org/std/Gating-ML/v2.0"
NAMESPACES = {
    "xmlns:gating": f"{_STANDARD}/gating",
    "xmlns:transforms": f"{_STANDARD}/transformations",
    "xmlns:data-type": f"{_STANDARD}/datatypes",
}
COMPENSATED = "Comp-"
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def gatingml_text(strategy: Strategy) -> str:
    """Return the document of a strategy that `for_gatingml` made."""
    root = Element("gating:Gating-ML", NAMESPACES)
    matrices = {name: f"Matrix_{number}" for number, name in enumerate(strategy.matrices, 1)}
    for name, matrix in strategy.matrices.items():
        _add_matrix(root, matrices[name], matrix)
    wanted = [*matrices.values(), *(_identity(gate.name) for gate in strategy.gates)]
    identities = unique_names(wanted)[len(matrices) :]
    ids = {gate.path: one for gate, one in zip(strategy.gates, identities, strict=True)}
    for gate in strategy.gates:
        kind = {GateLogic: "Boolean", GateBox: "Rectangle"}.get(type(gate.shape), "Polygon")
        element = SubElement(root, f"gating:{kind}Gate", {"gating:id": ids[gate.path]})
        if gate.parent:
            element.set("gating:parent_id", ids[gate.parent])
        info = SubElement(SubElement(element, "data-type:custom_info"), "misty")
        SubElement(info, "name").text = gate.name
        if gate.hidden:
            SubElement(info, "hidden").text = "true"
        for place, axis in enumerate(gate.axes):
            mixed = (
                axis.matrix in matrices and axis.channel in strategy.matrices[axis.matrix].outputs
            )
            name = COMPENSATED + axis.channel if mixed else axis.channel
            dimension = add_dimension(element, gate, place, name)
            reference = matrices[axis.matrix] if mixed else "uncompensated"
            dimension.set("gating:compensation-ref", reference)
        if isinstance(gate.shape, GatePolygon):
            add_vertices(element, gate.shape.vertices)
        if isinstance(gate.shape, GateLogic):
            _add_logic(element, gate.shape, ids)
    return document_text(root)


def document_text(root: Element) -> str:
    indent(root)
    text = _NOT_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def add_dimension(element: Element, gate: DrawnGate, place: int, name: str) -> Element:
    dimension = SubElement(element, "gating:dimension")
    if isinstance(gate.shape, GateBox):
        for key, limit in zip(("min", "max"), gate.shape.limits[place], strict=True):
            if limit is not None:
                dimension.set(f"gating:{key}", repr(limit))
    SubElement(dimension, "data-type:fcs-dimension", {"data-type:name": name})
    return dimension


def add_vertices(element: Element, vertices: Sequence[Numbers]) -> None:
    for vertex in vertices:
        holder = SubElement(element, "gating:vertex")
        for value in vertex:
            SubElement(holder, "gating:coordinate", {"data-type:value": repr(value)})


def spillover_of(matrix: GateMatrix) -> list[list[float]]:
    """Return a row for each output, with what each detector sees of it."""
    return (np.linalg.pinv(np.array(matrix.weights)).round(12) + 0.0).tolist()


def _identity(name: str) -> str:
    """Return an XML id that reads like the name: CD4pos_T for CD4+ T."""
    spelled = re.sub(r"(?<=\w)-(?!\w)", "neg", name).replace("+", "pos")
    identity = re.sub(r"[^A-Za-z0-9.-]+", "_", spelled).strip("_")
    return identity if identity[:1].isalpha() and identity != "root" else f"Gate_{identity}"


def _add_matrix(root: Element, identity: str, matrix: GateMatrix) -> None:
    element = SubElement(root, "transforms:spectrumMatrix", {"transforms:id": identity})
    outputs = [COMPENSATED + name for name in matrix.outputs]
    for tag, names in (("fluorochromes", outputs), ("detectors", matrix.detectors)):
        holder = SubElement(element, f"transforms:{tag}")
        for name in names:
            SubElement(holder, "data-type:fcs-dimension", {"data-type:name": name})
    for row in spillover_of(matrix):
        spectrum = SubElement(element, "transforms:spectrum")
        for value in row:
            SubElement(spectrum, "transforms:coefficient", {"transforms:value": repr(value)})


def _add_logic(element: Element, logic: GateLogic, ids: dict[str, str]) -> None:
    terms, operator = list(zip(logic.inputs, logic.negated, strict=True)), str(logic.operator)
    if logic.negated == (True,):
        terms, operator = [(logic.inputs[0], False)], "not"
    elif len(terms) == 1:  # The standard asks for two.
        terms *= 2
    operation = SubElement(element, f"gating:{operator}")
    for path, negated in terms:
        reference = SubElement(operation, "gating:gateReference", {"gating:ref": ids[path]})
        if negated:
            reference.set("gating:use-as-complement", "true")
