"""Draft a study's files from what a run with no config would decide."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from misty._base.hints import listed
from misty._cli.setup import drafts
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.contributors import with_contributions
from misty._cli.setup.survey import Survey, survey
from misty._io.study.sheet import Sample, is_event_file
from misty._records.decisions import Decision
from misty._run.decisions.decide import decide_for
from misty._run.decisions.files import StudyFiles
from misty._run.decisions.looks import Looks
from misty._run.decisions.samples import choose_samples


def draft_study(
    source: Path, outdir: Path, dataset: int | None
) -> tuple[dict[str, str], list[str]]:
    """Return the text of each file by its name, and the lines that tell the user about them."""
    looks = Looks()
    samples, said = choose_samples(source, StudyFiles(looks, dataset))
    decisions = decide_for(_numbered(samples), {"dataset": dataset}, looks, said)
    found = survey(decisions, dataset)
    setup = Setup(
        source=source,
        outdir=outdir,
        samples=decisions.samples,
        panels=found.panels,
        instrument=found.instrument,
        dataset=dataset,
    )
    has_sheet = not source.is_dir() and not is_event_file(source)
    setup, added = with_contributions(setup, has_sheet=has_sheet)
    files = {
        drafts.SHEET: drafts.draft_sheet(setup),
        **({drafts.PANEL: drafts.draft_panel(setup.panels)} if setup.panels else {}),
        drafts.CONFIG: drafts.draft_config(setup, found.viability, added),
        **{name: text for each in added for name, text in each.files.items()},
    }
    return files, _summary(setup, found, decisions.said, added)


def _numbered(samples: Sequence[Sample]) -> list[Sample]:
    """Number the second and later samples of one name."""
    uses, taken = Counter(sample.name.casefold() for sample in samples), set()
    distinct = []
    for sample in samples:
        name, number = sample.name, 1
        while name.casefold() in taken or (number > 1 and uses[name.casefold()]):
            number += 1
            name = f"{sample.name}_{number}"
        taken.add(name.casefold())
        distinct.append(sample._replace(name=name))
    return distinct


def _summary(
    setup: Setup, found: Survey, decisions: Sequence[Decision], added: Sequence[Contribution]
) -> list[str]:
    def about(*topics: str) -> list[str]:
        return [f"  {d.text}" for d in decisions if d.topic in topics and d.notable]

    count = len(setup.samples)
    lines = [f"Wrote {setup.outdir / drafts.SHEET}: {count} sample{'s' * (count > 1)}."]
    lines += about("Samples")
    if controls := [f"{s.name} ({s.role})" for s in setup.samples if s.role != "sample"]:
        lines.append(f"  Controls, so check their `role`: {listed(controls, 10)}.")
    for name, rows in setup.panels.items():
        used = listed((row.marker or row.channel for row in rows if row.use), most=60)
        which = f"panel {name} is " if len(setup.panels) > 1 else ""
        lines.append(f"Wrote {setup.outdir / drafts.PANEL}: {which}clustering on {used}.")
        if not any(row.marker for row in rows):
            lines.append("  The files name no markers: fill in `marker`.")
    lines += about("Panels", "Left out")
    lines.append(f"Wrote {setup.outdir / drafts.CONFIG}.")
    lines += [f"  {line}" for each in added for line in each.said]
    remarks = [f"  {listed(names, most=10)}: {said}" for said, names in found.remarks.items()]
    return [
        *lines,
        "",
        *(["Files that need a look:", *remarks] if remarks else ["All files agree."]),
    ]
