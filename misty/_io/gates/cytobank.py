"""Read Cytobank's Gating-ML, in which a population is a list of gates and has no parent."""

from xml.etree.ElementTree import Element

from msgspec.structs import replace

from misty._io.gates.gatingml import EVERY_SAMPLE, GatingMlReader
from misty._io.gates.parts import left_out, strategy_of
from misty._records.gates import (
    DrawnGate,
    GateLogic,
    Strategy,
    Workspace,
    WorkspaceGroup,
    WorkspaceSample,
)

Term = tuple[str, bool]  # A gate's id, and whether it is negated.


def is_cytobank(root: Element) -> bool:
    return root.find("BooleanGate/custom_info/cytobank/gate_set_id") is not None


def read_cytobank(root: Element, file: str) -> Workspace:
    """Return the populations for any file, and a sample for each file with tailored gates."""
    reader = GatingMlReader(root)
    gates = reader.gates_by_id()
    names = {e.get("id", ""): _info(e, "name") for e in root if _info(e, "gate_set_id")}
    by_population = [
        _info(e, "name") for e in root if _info(e, "tailored_per_population") == "true"
    ]
    reader.warnings += [
        f"{name} is tailored by population. Misty uses the gates that each population lists."
        for name in dict.fromkeys(by_population)
    ]

    def strategy(tailored: dict[str, str]) -> Strategy:
        own = gates | {usual: gates[other] for usual, other in tailored.items() if other in gates}
        populations, warnings = _populations(own, names)
        return strategy_of(populations, reader.matrices, reader.warnings + warnings)

    samples = tuple(
        WorkspaceSample(name, (name,), strategy(tailored))
        for name, tailored in _tailored(root).items()
    )
    group = WorkspaceGroup(EVERY_SAMPLE, tuple(range(len(samples))), strategy({}))
    return Workspace(file, "Cytobank's Gating-ML 2.0", samples, (group,), lists_files=False)


def _info(element: Element, key: str) -> str:
    return (element.findtext(f"custom_info/cytobank/{key}") or "").strip()


def _tailored(root: Element) -> dict[str, dict[str, str]]:
    """Return, for each file, the id of its own version of each gate that has one."""
    versions: dict[str, list[Element]] = {}
    for element in root:
        if number := _info(element, "gate_id"):
            versions.setdefault(number, []).append(element)
    by_file: dict[str, dict[str, str]] = {}
    for elements in versions.values():
        usual = next((e for e in elements if not _info(e, "fcs_file_filename")), elements[0])
        for element in elements:
            if name := _info(element, "fcs_file_filename"):
                pairs = zip(_identities(usual), _identities(element), strict=False)
                by_file.setdefault(name, {}).update(pairs)
    return by_file


def _identities(element: Element) -> list[str]:
    return [part.get("id", "") for part in element.findall("Quadrant") or [element]]


def _populations(
    gates: dict[str, DrawnGate], names: dict[str, str]
) -> tuple[list[DrawnGate], list[str]]:
    """Return each population under the largest one whose gates are all among its own."""
    warnings = []
    listed_terms: list[tuple[str, frozenset[Term]]] = []
    for identity, name in names.items():
        logic = gates[identity].shape if identity in gates else None
        if not isinstance(logic, GateLogic) or logic.operator != "and":
            warnings.append(left_out(name, "it is not a list of gates"))
        elif missing := [one for one in logic.inputs if one not in gates or not gates[one].axes]:
            warnings.append(left_out(name, f"it needs {missing[0]}, which is missing"))
        else:
            listed_terms.append((name, frozenset(zip(logic.inputs, logic.negated, strict=True))))

    placed: list[tuple[str, frozenset[Term]]] = []
    populations: list[DrawnGate] = []
    helpers: dict[str, DrawnGate] = {}
    for name, terms in sorted(listed_terms, key=lambda entry: len(entry[1])):
        above = [entry for entry in placed if entry[1] < terms]
        parent, inherited = max(above, key=lambda entry: len(entry[1]), default=("", frozenset()))
        own = sorted(terms - inherited)
        if len(own) == 1:
            identity, negated = own[0]
            population = replace(gates[identity], name=name, parent=parent, outside=negated)
        else:
            parts = [replace(gates[one], name=one, parent=parent, hidden=True) for one, _ in own]
            helpers |= {part.path: part for part in parts}
            inputs = tuple(part.path for part in parts)
            population = DrawnGate(name, parent, GateLogic("and", inputs, tuple(n for _, n in own)))
        populations.append(population)
        placed.append((population.path, terms))
    return [*helpers.values(), *populations], warnings
