"""The sections on the hierarchy and on the markers' cuts, with what their script needs."""

from typing import Any, NamedTuple

from misty._report.cohort.draws import Draws
from misty._report.cohort.gates.suspects import find_suspects
from misty._report.cohort.gates.tree import draw_tree
from misty._report.cohort.gates.viewer import viewer_data
from misty._report.cohort.gates.views import GateView
from misty._report.cohort.results import Results
from misty._report.cohort.section import Section
from misty._report.page import counted
from misty._report.plots.axes import Axis
from misty._report.plots.colours import DENSITY, ramp

_OUTSIDE = ("#c3c9d2", "#59626f")
_SHADES = 16


class GateList(NamedTuple):
    """What a viewer shows. It opens on the gate at `first`, and gates.js reads `data`."""

    gates: list[GateView]
    suspects: list[dict[str, str]]
    first: int
    data: dict[str, Any]


def gate_axes(results: Results) -> list[Axis]:
    """Return an axis for each channel, on which all its cuts can be seen."""
    cuts = [cut for gate in results.gates + results.marker_cuts for cut in gate.cuts]
    axes = [axis for axis in results.cloud.axes if axis.ticked]
    return [
        axis.widened([cut.at for cut in cuts if cut.axis == index])
        for index, axis in enumerate(axes)
    ]


def hierarchy_section(results: Results, draws: Draws) -> Section | None:
    if not results.gates:
        return None
    blocks = {results.group_title(group): samples for group, samples in results.blocks.items()}
    suspects = [find_suspects(gate, draws, blocks) for gate in results.gates]
    doubted = sum(map(bool, suspects))
    return Section(
        id="hierarchy",
        title="Cell types",
        template="cohort/hierarchy.html",
        content=_gate_list(results.gates, suspects, results, draws),
        figures=[draw_tree(results.gates, suspects, blocks)],
        alerts=[f"{counted(doubted, 'gate')} to check"] if doubted else [],
    )


def cuts_section(results: Results, draws: Draws) -> Section | None:
    if not (cuts := results.marker_cuts):
        return None
    content = _gate_list(cuts, [{} for _ in cuts], results, draws)
    return Section(id="cuts", title="Cuts", template="cohort/cuts.html", content=content)


def gates_script(results: Results, sections: list[Section]) -> dict[str, Any]:
    """Return GATES, as gates.js reads it."""
    return {
        "viewers": {
            each.id: each.content.data for each in sections if isinstance(each.content, GateList)
        },
        "pins": results.pins,
        "inside": ramp(DENSITY, _SHADES),
        "outside": ramp(_OUTSIDE, _SHADES),
    }


def _gate_list(
    gates: list[GateView], suspects: list[dict[str, str]], results: Results, draws: Draws
) -> GateList:
    groups = {
        sample: results.group_title(group)
        for group, samples in results.blocks.items()
        for sample in samples
    }
    channels = results.record.channels
    scatter = [index for index, channel in enumerate(channels) if channel.kind == "scatter"]
    side = [index for index in scatter if channels[index].channel.upper().startswith("SS")]
    companion = next(iter(side + scatter), None)
    first = max(range(len(gates)), key=lambda index: bool(suspects[index]))
    return GateList(gates, suspects, first, viewer_data(gates, suspects, draws, groups, companion))
