"""What the three formats share: scales, matrices and vertices, checked, and the order of gates."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from misty._base.hints import listed
from misty._io.gates.document import UnreadableGateError, number, values_in
from misty._records.gates import DrawnGate, GateMatrix, GateScale, Numbers, Strategy

MAX_VERTICES = 10_000
_MOST_DECADES = 30
_FEWEST_DECADES = 1e-6
_SMALLEST_TOP = 1e-9


def checked(scale: GateScale) -> GateScale:
    """Return a scale whose parameters give a rising curve."""
    if scale.kind == "linear":
        sound = scale.top - scale.bottom > _SMALLEST_TOP
    else:
        sound = (
            scale.top > _SMALLEST_TOP
            and _FEWEST_DECADES < scale.decades <= _MOST_DECADES
            and _FEWEST_DECADES < scale.decades + scale.negative <= 2 * _MOST_DECADES
            and 0 <= scale.width < scale.decades
            and (scale.width > _FEWEST_DECADES or scale.kind != "hyperlog")
        )
    if not sound:
        raise UnreadableGateError(f"the parameters of its {scale.kind} scale give no curve")
    return scale


def standard_scale(element: Element) -> GateScale:
    """Return one of Gating-ML's transforms. FlowJo spells those that it has in the same way."""
    if element.tag == "flin":
        return checked(GateScale("linear", number(element, "T"), bottom=-number(element, "A")))
    if element.tag not in ("flog", "fasinh", "logicle", "hyperlog"):
        raise UnreadableGateError(f"Misty does not know the transform {element.tag!r}")
    top, decades = number(element, "T"), number(element, "M")
    if element.tag == "flog":
        return checked(GateScale("log", top, decades=decades))
    negative = number(element, "A")
    if element.tag == "fasinh":
        return checked(GateScale("arcsinh", top, decades=decades, negative=negative))
    scale = GateScale(
        kind="logicle" if element.tag == "logicle" else "hyperlog",
        top=top,
        decades=decades,
        negative=negative,
        width=number(element, "W"),
    )
    return checked(scale)


def vertices_of(element: Element) -> tuple[Numbers, ...]:
    return polygon([values_in(vertex, "coordinate") for vertex in element.findall("vertex")])


def polygon(vertices: Sequence[Numbers]) -> tuple[Numbers, ...]:
    if not 3 <= len(vertices) <= MAX_VERTICES or any(len(vertex) != 2 for vertex in vertices):
        raise UnreadableGateError(f"it needs 3 to {MAX_VERTICES:,} vertices of two numbers each")
    return tuple(vertices)


def gate_matrix(
    outputs: Sequence[str],
    detectors: Sequence[str],
    rows: Sequence[Numbers],
    *,
    inverted: bool = False,
    from_file: bool = False,
) -> GateMatrix:
    """Return the matrix with a row of spillover for each output, or of weights if `inverted`."""
    shape = (len(detectors), len(outputs)) if inverted else (len(outputs), len(detectors))
    if 0 in shape or len(rows) != shape[0] or any(len(row) != shape[1] for row in rows):
        raise UnreadableGateError("its compensation matrix is incomplete")
    weights = np.array(rows)
    if not np.isfinite(weights).all() or np.linalg.matrix_rank(weights) < len(outputs):
        raise UnreadableGateError("its compensation matrix has no inverse")
    if not inverted:
        weights = np.linalg.inv(weights) if shape[0] == shape[1] else np.linalg.pinv(weights)
    as_tuples = tuple(map(tuple, weights.tolist()))
    return GateMatrix(tuple(outputs), tuple(detectors), as_tuples, from_file)


def left_out(path: str, reason: object) -> str:
    return f"The gate {path} was left out, because {reason}."


def strategy_of(
    gates: Sequence[DrawnGate], matrices: Mapping[str, GateMatrix], warnings: Sequence[str]
) -> Strategy:
    """Return the gates in the file's order, except that each follows those that it needs."""
    warnings = list(warnings)
    waiting: dict[str, list[DrawnGate]] = {}
    placed: dict[str, DrawnGate] = {}
    seen = set()
    for gate in gates:
        if gate.path in seen:
            warnings.append(left_out(gate.path, "an earlier gate has that path. Rename one"))
            continue
        seen.add(gate.path)
        ready = [gate]
        while ready:
            gate = ready.pop()
            if missing := next((path for path in gate.needs if path not in placed), None):
                waiting.setdefault(missing, []).append(gate)
            else:
                placed[gate.path] = gate
                ready += reversed(waiting.pop(gate.path, []))
    for missing, dependents in waiting.items():
        reason = f"it needs {missing}, which is missing or depends on it"
        warnings.append(left_out(listed((gate.path for gate in dependents), most=20), reason))
    used = {axis.matrix for gate in placed.values() for axis in gate.axes}
    matrices = {name: matrix for name, matrix in matrices.items() if name in used}
    return Strategy(tuple(placed.values()), matrices, tuple(warnings))
