"""Look through a study's files: the rows of each panel, and how some files differ."""

from collections import Counter, defaultdict
from collections.abc import Callable
from statistics import median_low
from typing import NamedTuple

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._base.spelling import plain
from misty._channels import panels
from misty._channels.defaults import default_channels
from misty._channels.kinds import Channel, describe_channels, describe_instrument
from misty._channels.matching import apply_panel
from misty._cli.setup.estimates import suggest_panel
from misty._correction.spillover import keyword_of
from misty._io.read import read_sample
from misty._io.study.sheet import Sample
from misty._prepare.quality import check_enough
from misty._records.decisions import StudyChoices
from misty._records.preparation import Instrument, PanelRow
from misty._run.decisions.decide import Decisions

# A median over this many files is steady, and more would only take longer.
_FILES_TO_ESTIMATE = 12
_FAILS = "It will fail: "


class Survey(NamedTuple):
    panels: dict[str, list[PanelRow]]  # By name, the largest first.
    instrument: str  # Its kind.
    viability: str | None  # The panel's name for a viability dye.
    remarks: dict[str, list[str]]  # each remark, with the samples that it is about


class _Seen(NamedTuple):
    sample: Sample
    choices: StudyChoices
    events: int
    channels: list[Channel]
    panel: panels.Panel
    instrument: Instrument
    has_matrix: bool


def survey(decisions: Decisions, dataset: int | None) -> Survey:
    remarks: dict[str, list[str]] = defaultdict(list)
    by_panel: dict[str, list[_Seen]] = {panel.name: [] for panel in decisions.panels}
    for sample in decisions.samples:
        if found := _look_at(sample, decisions.choices[sample.name], dataset, remarks):
            by_panel[decisions.panel_of(sample.name)].append(found)
    if not any(by_panel.values()):
        raise InputError(f"no file can be read: {next(iter(remarks)).removeprefix(_FAILS)}")
    drafted = {name: _draft(seen, dataset, remarks) for name, seen in by_panel.items() if seen}
    voters = _voters(by_panel[next(iter(drafted))])
    dyes = {c.name for each in voters for c in each.channels if c.is_viability}
    rows = next(iter(drafted.values()))
    dye = next((row.marker or row.channel for row in rows if row.channel in dyes), None)
    return Survey(drafted, voters[0].instrument.kind, dye, remarks)


def _voters(seen: list[_Seen]) -> list[_Seen]:
    return [each for each in seen if each.sample.role == "sample"] or seen


def _draft(seen: list[_Seen], dataset: int | None, remarks: dict[str, list[str]]) -> list[PanelRow]:
    """Return the rows of one panel, and remark on its files that differ."""
    voters = _voters(seen)
    usual = panels.commonest([each.panel for each in voters])
    panel = _estimated_panel([each for each in voters if each.panel == usual], dataset)
    for each in seen:
        for remark in _differences(each, panel):
            remarks[remark].append(each.sample.name)
        if each.choices.markers and each.sample.role == "sample":
            remarks["It names no markers, so the panel's are assumed."].append(each.sample.name)
    for said, name in _minorities(voters):
        remarks[said].append(name)
    return panel


def _look_at(
    sample: Sample, choices: StudyChoices, dataset: int | None, remarks: dict[str, list[str]]
) -> _Seen | None:
    try:
        events = read_sample(sample.file, sample.part, dataset)
    except InputError as error:
        remarks[f"{_FAILS}{error}"].append(sample.name)
        return None
    source = events.record(sample.file.name)
    try:
        check_enough(source.events)
    except InputError as error:
        remarks[f"{_FAILS}{error}"].append(sample.name)
    channels = describe_channels(source, choices)
    used = default_channels(channels)[0]
    panel = tuple(panels.PanelChannel(c.marker or c.name, c.name, True, "") for c in used)
    instrument = describe_instrument(source, choices)
    has_matrix = keyword_of(events.keywords) is not None
    return _Seen(
        sample=sample,
        choices=choices,
        events=source.events,
        channels=channels,
        panel=panel,
        instrument=instrument,
        has_matrix=has_matrix,
    )


def _estimated_panel(alike: list[_Seen], dataset: int | None) -> list[PanelRow]:
    """Return the first file's rows, with each parameter's median over a spread of the files."""
    alike = [each for each in alike if each.events] or alike
    suggestions = []
    for each in alike[:: -(-len(alike) // _FILES_TO_ESTIMATE)]:
        events = read_sample(each.sample.file, each.sample.part, dataset)
        rows = suggest_panel(events.record(each.sample.file.name), events.by_name(), each.choices)
        suggestions.append({row.channel: row for row in rows})
    panel = list(suggestions[0].values())
    if not panel:
        raise InputError(
            f"{alike[0].sample.file}: none of its channels is a marker or scatter, so there is "
            "no panel to write. Name the channels to cluster in the config's `channels`."
        )
    return [
        _median_row([rows[row.channel] for rows in suggestions if row.channel in rows])
        for row in panel
    ]


def _median_row(rows: list[PanelRow]) -> PanelRow:
    medians = {
        key: median_low(value for row in rows if (value := getattr(row, key)) is not None)
        for key in ("cofactor", "width")
        if getattr(rows[0], key) is not None
    }
    return replace(rows[0], **medians)


def _differences(seen: _Seen, panel: list[PanelRow]) -> list[str]:
    """Say what a run with this panel would say of the file, after adding its spellings."""
    remarks = _add_aliases(seen.channels, panel)
    markers = [channel for channel in default_channels(seen.channels)[0] if channel.marker]
    try:
        matched = apply_panel(panel, seen.channels, Notes(warnings=remarks), required=True)
    except InputError as error:
        return [*remarks, f"{_FAILS}{error}"]
    if extra := [channel.title for channel in markers if channel not in matched]:
        remarks.append(f"It also has {listed(extra)}, which most files lack.")
    return remarks


def _add_aliases(channels: list[Channel], panel: list[PanelRow]) -> list[str]:
    names, rows = defaultdict(list), Counter(plain(row.channel) for row in panel)
    for channel in channels:
        names[plain(channel.name)].append(channel.name)
    remarks = []
    for place, row in enumerate(panel):
        key = plain(row.channel)
        if len(names[key]) == rows[key] == 1 and names[key] != [row.channel]:
            panel[place] = replace(row, aliases=list(dict.fromkeys(row.aliases + names[key])))
            remarks.append(f"It spells {row.channel!r} as {names[key][0]!r}, now an alias.")
    return remarks


def _minorities(seen: list[_Seen]) -> list[tuple[str, str]]:
    traits: list[Callable[[_Seen], str]] = [
        lambda each: f"the instrument {each.instrument.name or 'unnamed'!r}",
        lambda each: "a spillover matrix" if each.has_matrix else "no spillover matrix",
    ]
    found = []
    for trait in traits:
        usual = Counter(map(trait, seen)).most_common(1)[0][0]
        found += [
            (f"It has {trait(each)}, where the others have {usual}.", each.sample.name)
            for each in seen
            if trait(each) != usual
        ]
    return found
