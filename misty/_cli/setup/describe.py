"""One event file, described for a person."""

import sys
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import replace

from misty._base.errors import InputError
from misty._channels.kinds import describe_instrument
from misty._io.events import SourceEvents
from misty._io.tabular.text import clean
from misty._numerics.draws import even_draw
from misty._prepare.preparation import Preparation
from misty._records.decisions import StudyChoices
from misty._records.preparation import TransformSettings
from misty._run.decisions.decide import Decisions

_FACTS = {"Acquired": "$DATE", "Tube": "TUBE NAME", "Well": "$WELLID", "Software": "CREATOR"}
_EVENTS_TO_JUDGE = 10_000


def describe(name: str, events: SourceEvents, decisions: Decisions) -> list[str]:
    """`decisions` are those of a run on this file alone."""
    study = next(iter(decisions.choices.values()))
    source = events.record(name)
    instrument = describe_instrument(source, study)
    facts = {
        "File": name,
        "Format": events.form,
        "Events": f"{source.events:,}",
        "Channels": str(len(events.channels)),
        "Instrument": instrument.name and f"{instrument.name} ({instrument.kind})",
        **{fact: events.keywords.get(keyword, "") for fact, keyword in _FACTS.items()},
    }
    uses, remarks = _with_no_config(name, events, study)
    remarks[:0] = [each.text for each in decisions.said if each.topic == "Samples"]
    return [
        *_aligned([(fact, text) for fact, text in facts.items() if text]),
        "",
        *_channel_table(events, uses),
        *([""] + [f"Warning: {warning}" for warning in events.warnings] if events.warnings else []),
        *(["", "With no config:", *(f"  {remark}" for remark in remarks)] if remarks else []),
    ]


def list_keywords(events: SourceEvents) -> list[str]:
    return ["", *_aligned(list(events.keywords.items()))]


def show(lines: Iterable[str]) -> None:
    """Print lines that hold users' names, which must neither steer nor trip the terminal."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        indent = " " * (len(line) - len(line.lstrip(" ")))
        print(indent + clean(line).encode(encoding, "backslashreplace").decode(encoding))


def _with_no_config(
    name: str, events: SourceEvents, study: StudyChoices
) -> tuple[dict[str, str], list[str]]:
    """Return the transform of each channel that a run would cluster, and what it would say."""
    count, columns = len(events.columns[0]), events.by_name()
    if not count:
        return {}, []
    rows = even_draw(count, _EVENTS_TO_JUDGE)
    source = replace(events.record(name), events=len(rows))
    try:
        plan = Preparation(
            source, lambda names: (columns[n][rows] for n in names), TransformSettings(study=study)
        )
    except InputError as error:
        return {}, [f"It would fail: {error}"]
    uses = {c.name: f"yes ({plan.transforms[c].name})" for c in plan.selection.clustered}
    explained = any(w.startswith("Not compensated") for w in plan.notes.warnings)
    compensation = [] if explained else [plan.compensation.note]
    return uses, [*plan.notes.choices, *compensation, *plan.notes.warnings]


def _channel_table(events: SourceEvents, uses: dict[str, str]) -> list[str]:
    rows = [["#", "channel", "marker", "stored", "range", "min", "median", "max", "clustered"]]
    for number, (channel, values) in enumerate(zip(events.channels, events.columns, strict=True)):
        finite = values[np.isfinite(values)]
        spread = [finite.min(), np.median(finite), finite.max()] if finite.size else [None] * 3
        stored = "integer" if channel.integer else "float"
        stored = f"log, {channel.log_decades:g} decades" if channel.log_decades else stored
        figures = map(_figure, [channel.range, *spread])
        use = uses.get(channel.name, "")
        rows.append([str(number + 1), channel.name, channel.marker, stored, *figures, use])
    return _aligned(rows, right={0, 4, 5, 6, 7})


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def _aligned(rows: Sequence[Sequence[str]], right: Iterable[int] = ()) -> list[str]:
    cells = [[clean(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if index in right else str.ljust for index in range(len(widths))]
    return [
        "  ".join(pad(cell, n) for cell, pad, n in zip(row, pads, widths, strict=True)).rstrip()
        for row in cells
    ]
