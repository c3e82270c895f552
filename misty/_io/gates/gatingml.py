"""Read Gating-ML 2.0."""

import sys
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np
from msgspec.structs import replace

from misty._io.gates.document import (
    MAX_DEPTH,
    UnreadableGateError,
    as_number,
    is_true,
    number,
    optional_number,
    required,
    values_in,
)
from misty._io.gates.parts import gate_matrix, left_out, standard_scale, strategy_of, vertices_of
from misty._records.gates import (
    FILE_MATRIX,
    ChannelRatio,
    DrawnGate,
    GateAxis,
    GateBox,
    GateEllipsoid,
    GateLogic,
    GateMatrix,
    GatePolygon,
    GateShape,
    Limits,
    Strategy,
    Workspace,
    WorkspaceGroup,
)

EVERY_SAMPLE = "All Samples"
_NO_GATES = ("custom_info", "transformation", "spectrumMatrix")
_NO_SCALES = (
    "FlowJo exported these gates without their scales, so the edges of polygons are straight in "
    "linear units, and counts will differ from FlowJo's. Give the .wsp file instead."
)


def read_gatingml(root: Element, file: str) -> Workspace:
    reader = GatingMlReader(root)
    gates = reader.with_paths(reader.gates_by_id())
    if root.find("PolygonGate[@eventsInside]") is not None:
        reader.warnings.append(_NO_SCALES)
    group = WorkspaceGroup(EVERY_SAMPLE, (), reader.strategy(gates))
    return Workspace(file, "Gating-ML 2.0", (), (group,), lists_files=False)


class GatingMlReader:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.transformations = {e.get("id"): e for e in root.findall("transformation")}
        self.spectra = {e.get("id"): e for e in root.findall("spectrumMatrix")}
        self.matrices: dict[str, GateMatrix] = {}
        self.warnings: list[str] = []

    def strategy(self, gates: list[DrawnGate]) -> Strategy:
        return strategy_of(gates, self.matrices, self.warnings)

    def gates_by_id(self) -> dict[str, DrawnGate]:
        """Return the gates, with ids in place of their parents' and inputs' paths."""
        gates: dict[str, DrawnGate] = {}
        for element in self.root:
            if element.tag in _NO_GATES:
                continue
            try:
                for identity, gate in self._gates_of(element):
                    if not identity or identity in gates:
                        raise UnreadableGateError("it has no id of its own")
                    gates[identity] = gate
            except UnreadableGateError as error:
                self.warnings.append(left_out(element.get("id") or element.tag, error))
        return gates

    def with_paths(self, gates: dict[str, DrawnGate]) -> list[DrawnGate]:
        def path_of(identity: str) -> str:
            names: list[str] = []
            while identity in gates and len(names) < MAX_DEPTH:  # Parents may go in a circle.
                names.append(gates[identity].name)
                identity = gates[identity].parent
            return identity + "".join(f"/{name}" for name in reversed(names))

        renamed = []
        for gate in gates.values():
            shape = gate.shape
            if isinstance(shape, GateLogic):
                shape = replace(shape, inputs=tuple(path_of(one) or "?" for one in shape.inputs))
            renamed.append(replace(gate, parent=path_of(gate.parent), shape=shape))
        return renamed

    def _gates_of(self, element: Element) -> Iterator[tuple[str, DrawnGate]]:
        parent = element.get("parent_id", "")
        if element.tag == "QuadrantGate":
            for quadrant in element.findall("Quadrant"):
                identity = quadrant.get("id", "")
                yield identity, DrawnGate(identity, parent, *self._quadrant(quadrant, element))
            return
        identity = element.get("id", "")
        gate = DrawnGate(
            name=element.findtext("custom_info/misty/name") or identity,
            parent=parent,
            shape=_shape(element),
            axes=tuple(self._axis(dimension) for dimension in element.findall("dimension")),
            outside=element.get("eventsInside") == "0",  # FlowJo's addition.
            hidden=is_true(element.findtext("custom_info/misty/hidden")),
        )
        yield identity, gate

    def _quadrant(self, quadrant: Element, gate: Element) -> tuple[GateBox, tuple[GateAxis, ...]]:
        dividers = {divider.get("id"): divider for divider in gate.findall("divider")}
        limits: list[Limits] = []
        axes = []
        for position in quadrant.findall("position"):
            divider = _referred(dividers, position.get("divider_ref"), "divider")
            cuts = [as_number(value.text, "divider") for value in divider.findall("value")]
            location = number(position, "location")
            low = max((cut for cut in cuts if cut <= location), default=None)
            # An event at infinity is in no quadrant.
            high = min((cut for cut in cuts if cut > location), default=sys.float_info.max)
            limits.append((low, high))
            axes.append(self._axis(divider))
        if not axes:
            raise UnreadableGateError(f"its quadrant {quadrant.get('id')} has no position")
        return GateBox(tuple(limits)), tuple(axes)

    def _axis(self, dimension: Element) -> GateAxis:
        matrix = self._matrix(dimension.get("compensation-ref", "uncompensated"))
        if (derived := dimension.find("new-dimension")) is not None:
            axis = self._ratio(derived.get("transformation-ref"), matrix)
        else:
            axis = GateAxis(required(dimension, "fcs-dimension").get("name", ""), matrix)
        if not dimension.get("transformation-ref"):
            return axis
        holder = _referred(self.transformations, dimension.get("transformation-ref"), "transform")
        curve = next((child for child in holder if child.tag != "custom_info"), holder)
        return replace(axis, scale=standard_scale(curve), bounds=_bounds(holder))

    def _ratio(self, reference: str | None, matrix: str) -> GateAxis:
        holder = _referred(self.transformations, reference, "transform")
        ratio = required(holder, "fratio")
        names = _names(ratio)
        if len(names) != 2:
            raise UnreadableGateError("its ratio does not name two channels")
        terms = ChannelRatio(
            divisor=names[1],
            factor=number(ratio, "A"),
            minus=number(ratio, "B"),
            divisor_minus=number(ratio, "C"),
            bounds=_bounds(holder),
        )
        return GateAxis(names[0], matrix, ratio=terms)

    def _matrix(self, reference: str) -> str:
        if reference == "uncompensated":
            return ""
        if reference != FILE_MATRIX and reference not in self.matrices:
            element = _referred(self.spectra, reference, "matrix")
            self.matrices[reference] = gate_matrix(
                _names(required(element, "fluorochromes")),
                _names(required(element, "detectors")),
                [values_in(row, "coefficient") for row in element.findall("spectrum")],
                inverted=is_true(element.get("matrix-inverted-already")),
            )
        return reference


def _shape(element: Element) -> GateShape:
    dimensions = element.findall("dimension")
    if element.tag == "BooleanGate":
        return _logic(element)
    if element.tag == "RectangleGate" and dimensions:
        limits = [(optional_number(d, "min"), optional_number(d, "max")) for d in dimensions]
        return GateBox(tuple(limits))
    if element.tag == "PolygonGate" and len(dimensions) == 2:
        return GatePolygon(vertices_of(element))
    if element.tag == "EllipsoidGate" and dimensions:
        return _ellipsoid(element, len(dimensions))
    raise UnreadableGateError(f"Misty knows no {element.tag} on {len(dimensions)} axes")


def _logic(element: Element) -> GateLogic:
    operation = next((child for child in element if child.tag in ("and", "or", "not")), element)
    references = operation.findall("gateReference")
    if operation is element or not references:
        raise UnreadableGateError("it has no `and`, `or` or `not` of other gates")
    inverts = operation.tag == "not"
    return GateLogic(
        "or" if operation.tag == "or" else "and",
        tuple(reference.get("ref", "") for reference in references),
        tuple(is_true(reference.get("use-as-complement")) != inverts for reference in references),
    )


def _ellipsoid(element: Element, axes: int) -> GateEllipsoid:
    mean = values_in(required(element, "mean"), "coordinate")
    rows = tuple(values_in(row, "entry") for row in element.findall("covarianceMatrix/row"))
    if {len(mean), len(rows), *map(len, rows)} != {axes}:
        raise UnreadableGateError(f"its mean or covariance does not have {axes} dimensions")
    if np.linalg.slogdet(rows).sign == 0:
        raise UnreadableGateError("its covariance has no inverse")
    return GateEllipsoid(mean, rows, number(required(element, "distanceSquare"), "value"))


def _bounds(transformation: Element) -> Limits:
    return optional_number(transformation, "boundMin"), optional_number(transformation, "boundMax")


def _names(element: Element) -> list[str]:
    return [dimension.get("name", "") for dimension in element.findall("fcs-dimension")]


def _referred(elements: dict[str | None, Element], identity: str | None, what: str) -> Element:
    if identity not in elements:
        raise UnreadableGateError(f"the file has no {what} {identity!r}")
    return elements[identity]
