"""Make a study's decisions, and hand each sample those that it uses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from misty._base.hints import listed
from misty._base.spelling import plain
from misty._io.study.panel import read_panels
from misty._io.study.sheet import Sample, refuse_duplicates
from misty._records.decisions import Decision, StudyChoices
from misty._records.preparation import PanelRow, TransformSpec
from misty._records.record import from_plain
from misty._run.decisions.files import FileLayout, StudyFiles
from misty._run.decisions.looks import Looks
from misty._run.decisions.panels import PanelGroup, group_by_markers, group_by_rows, name_groups
from misty._run.decisions.pools import split_pools
from misty._run.decisions.samples import choose_samples, guess_samples
from misty._run.decisions.scale import StudyScale, choose_scale, collisions, say_scale, top_of_atlas

_PIN_CHANNELS = "To choose otherwise, set `channels` or `panel`."


class StudyPanel(NamedTuple):
    """Samples that are clustered on the same markers."""

    name: str  # Safe in a path.
    markers: list[str]
    samples: list[str]
    cutoffs: list[PanelRow]  # Those of the user's rows that set a cut.


@dataclass
class Decisions:
    samples: list[Sample]
    panels: list[StudyPanel] = field(default_factory=list)  # The largest first.
    choices: dict[str, StudyChoices] = field(default_factory=dict)  # By sample, as is the next.
    panel_rows: dict[str, list[PanelRow]] = field(default_factory=dict)
    said: list[Decision] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def panel_of(self, sample: str) -> str:
        return self._panel_names[sample]

    @cached_property
    def _panel_names(self) -> dict[str, str]:
        return {sample: panel.name for panel in self.panels for sample in panel.samples}


def decide(config: Mapping[str, Any], looks: Looks) -> Decisions:
    """Return the decisions for the config's `samples`. What the config says is not guessed."""
    source, files = Path(config["samples"]), StudyFiles(looks, config.get("dataset"))
    samples, said = choose_samples(source, files, unmixing=bool(config.get("unmixing")))
    samples = split_pools(config, samples)
    refuse_duplicates(samples, source)
    return decide_for(samples, config, looks, said)


def decide_for_file(file: Path, dataset: int | None) -> Decisions:
    """Return the decisions of a run on one event file, with no config."""
    looks = Looks()
    samples, said = guess_samples([file], file.parent, StudyFiles(looks, dataset))
    return decide_for(samples, {"dataset": dataset}, looks, said)


def decide_for(
    samples: Sequence[Sample],
    config: Mapping[str, Any],
    looks: Looks,
    earlier: Sequence[Decision] = (),
) -> Decisions:
    """Return the panels and the scales of samples that `earlier` decisions have chosen."""
    files = StudyFiles(looks, config.get("dataset"))
    transform = config.get("transform", "auto")
    asked = from_plain(
        {"name": transform} if isinstance(transform, str) else transform, TransformSpec
    )
    tables = read_panels(Path(config["panel"])) if config.get("panel") else {}
    pinned = bool(tables or config.get("channels"))
    layouts = {sample.name: files.layout(sample) for sample in samples}
    groups = _groups(samples, layouts, tables, files, pinned or bool(config.get("atlas")))
    atlas_top = top_of_atlas(Path(config["atlas"])) if config.get("atlas") else None
    decisions = Decisions(list(samples))
    choices: dict[FileLayout | None, StudyChoices] = {}
    for group in groups:
        scale = choose_scale(files.glances(group.voters), asked, atlas_top)
        if pinned:
            group.borrowers = []
        choices |= {layout: _choices(layout, group, scale, asked) for layout in group.layouts}
        said = [] if pinned else _say_channels(group)
        said += [say_scale(scale, [c.name for c in group.channels], asked)] if scale else []
        prefix = f"Panel {group.name}: " if len(groups) > 1 else ""
        decisions.said += [replace(each, text=prefix + each.text) for each in said]
        decisions.warnings += collisions(group.rows, asked) + _warn_of_borrowers(group, layouts)
    # A file that fits no panel goes with the first, where its own job says how it differs.
    places = {layout: place for place, group in enumerate(groups) for layout in group.layouts}
    decisions.panels = [_as_panel(group, config) for group in groups]
    # Without their cuts, so that editing one reclusters no sample.
    rows = [[replace(row, cutoff=None) for row in group.rows] for group in groups]
    for name, layout in layouts.items():
        place = places.get(layout, 0) if layout else 0
        decisions.panels[place].samples.append(name)
        decisions.panel_rows[name] = rows[place]
        decisions.choices[name] = choices.get(layout, StudyChoices())
    decisions.said[:0] = [*earlier, *_say_panels(decisions.panels, pinned)]
    return decisions


def _groups(
    samples: Sequence[Sample],
    layouts: Mapping[str, FileLayout | None],
    tables: Mapping[str, list[PanelRow]],
    files: StudyFiles,
    one_panel: bool,
) -> list[PanelGroup]:
    """Return the study's panels, the largest first. There is always one."""
    voters: dict[FileLayout, list[Sample]] = {}
    controls: dict[FileLayout, list[Sample]] = {}
    for sample in samples:
        if layout := layouts[sample.name]:
            (voters if sample.role == "sample" else controls).setdefault(layout, []).append(sample)
    if not voters:  # Single stains each name another marker, but they are no panels.
        voters, controls, one_panel = controls, {}, True
    if len(tables) > 1:
        groups = group_by_rows(tables, voters, controls, files)
    else:
        groups = group_by_markers(voters, controls, files)
        if one_panel and groups:
            groups[0].layouts = [*voters, *controls]
        groups = groups[:1] + [g for g in groups[1:] if g.is_shared and not one_panel]
    groups = groups or [PanelGroup([], [], [])]
    groups[0].rows = groups[0].rows or next(iter(tables.values()), [])
    name_groups(groups)
    return groups


def _choices(
    layout: FileLayout, group: PanelGroup, scale: StudyScale | None, asked: TransformSpec
) -> StudyChoices:
    keys = {channel.name: plain(channel.name) for channel in layout.channels}
    lent = {plain(c.name): c.marker for c in group.channels if layout in group.borrowers}
    return replace(
        scale.for_file(layout, asked) if scale else StudyChoices(),
        left_out={name: group.left_out[key] for name, key in keys.items() if key in group.left_out},
        markers={name: lent[key] for name, key in keys.items() if key in lent},
    )


def _as_panel(group: PanelGroup, config: Mapping[str, Any]) -> StudyPanel:
    """Return the panel, as yet without samples."""
    in_rows = [row.marker or row.channel for row in group.rows if row.use is not False]
    markers = [str(name) for name in config.get("channels") or in_rows or group.markers]
    return StudyPanel(group.name, markers, [], [r for r in group.rows if r.cutoff is not None])


def _say_channels(group: PanelGroup) -> list[Decision]:
    text = f"Clustered on {listed(group.markers, 60)}."
    said = [Decision("Channels", text, _PIN_CHANNELS, notable=False)] if group.channels else []
    left_out = [
        f"{channel.name} ({group.left_out[plain(channel.name)]})"
        for layout in group.layouts[:1]
        for channel in layout.channels
        if plain(channel.name) in group.left_out
    ]
    if left_out:
        said.append(Decision("Left out", f"Not clustered: {listed(left_out)}.", _PIN_CHANNELS))
    return said


def _warn_of_borrowers(group: PanelGroup, layouts: Mapping[str, FileLayout | None]) -> list[str]:
    names = [sample.name for sample in group.voters if layouts[sample.name] in group.borrowers]
    if not names:
        return []
    return [
        f"{listed(sorted(names))}: no markers are named, so those of the other files were "
        "assumed. Confirm them in a panel; `misty init` writes one."
    ]


def _say_panels(panels: Sequence[StudyPanel], pinned: bool) -> list[Decision]:
    if len(panels) == 1:
        return []
    sizes = listed((f"{panel.name} ({listed(panel.samples, 3)})" for panel in panels), 10)
    text = f"The study has {len(panels)} panels, each with populations of its own: {sizes}."
    pin = "To analyse them as one, name the markers that they share in `channels`."
    if pinned:
        pin = "They are those in the panel's column `study_panel`."
    return [Decision("Panels", text, pin)]
