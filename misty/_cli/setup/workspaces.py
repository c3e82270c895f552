"""Find the lab's workspace beside the files, and take its groups and keywords into the sheet."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.spelling import name_key
from misty._cli.setup.contribution import Contribution, Setup
from misty._gating.drawn.choice import FileIdentity, find_sample
from misty._io.gates.read import read_workspace
from misty._io.study.sheet import SHEET_COLUMNS
from misty._records.gates import Workspace

_OPENING = re.compile(rb"<(?:Workspace|bdfacs|(?:\w+:)?Gating-ML)\b")
# Keywords that people fill in at the instrument. Others count only if they were added afterwards.
_DESCRIPTIVE = ("$SRC", "$CELLS", "$PROJ", "$SMNO", "TUBE NAME", "PATIENT ID", "SAMPLE ID")
_TECHNICAL = re.compile(r"(?i)\$?P\d|\$(?:BEGIN|END|FIL|TOT|PAR|SPILL)|FJ|SPILL|flowCore")
_LONGEST_CELL = 100
_LEARN_FROM = 3


class _Found(NamedTuple):
    path: Path
    workspace: Workspace
    places: dict[str, int]  # For each of the study's samples that it has, its place there.


def contribute(setup: Setup) -> Contribution:
    paths = list(_candidates(setup))
    files = _identities(setup) if paths else {}
    found, said = [], []
    for path in paths:
        try:
            workspace = read_workspace(path)
            places = {name: find_sample(workspace, file) for name, file in files.items()}
        except InputError as error:
            said.append(f"A file of gates was not used: {error}")
            continue
        found.append(_Found(path, workspace, {k: v for k, v in places.items() if v is not None}))
    if not found:
        return Contribution(said=said)
    best = max(found, key=lambda one: len(one.places))
    if others := [one.path.name for one in found if one is not best]:
        said.append(f"There are more gates in {listed(others)}. Change `gating` to use them.")
    line = f"gating: {json.dumps(setup.path(best.path), ensure_ascii=False)}\n"
    if not best.places:
        said.append(f"{best.path.name} names none of these files, so `gating` is commented out.")
        return Contribution(config=f"# Gates found beside the files.\n# {line}", said=said)
    columns = _group_columns(best) | _keyword_columns(best, files)
    summary = f"Gates: {best.path.name} has {len(best.places)} of the {len(setup.samples)} samples."
    if columns:
        summary += f" Its groups and keywords are in the sheet: {listed(columns)}."
    config = f"# Your own gates, from {json.dumps(best.workspace.form)[1:-1]}.\n{line}"
    return Contribution(
        config=config + _advice(best, files), columns=columns, said=[summary, *said]
    )


def _candidates(setup: Setup) -> Iterator[Path]:
    """Yield the files of gates in the samples' folders, in the study's and in the one above."""
    study = setup.source.absolute() if setup.source.is_dir() else setup.source.absolute().parent
    folders = {study, study.parent, *(sample.file.parent for sample in setup.samples)}
    for folder in sorted(folders, key=lambda one: (one != study, one)):
        for path in sorted([*folder.glob("*.[wW][sS][pP]"), *folder.glob("*.[xX][mM][lL]")]):
            with suppress(OSError):
                if path.is_file() and not path.name.startswith("."):
                    with path.open("rb") as file:
                        opening = file.read(4096)
                    if _OPENING.search(opening):
                        yield path


def _identities(setup: Setup) -> dict[str, FileIdentity]:
    files = {}
    for sample in setup.samples:
        with suppress(InputError):  # Such a file is reported with the other unreadable ones.
            header = setup.read(sample, most=0)
            files[sample.name] = FileIdentity.of_header(sample.file.parts, header)
    return files


def _group_columns(found: _Found) -> dict[str, dict[str, str]]:
    """Put groups that share no sample, such as tissues or donors, in one column."""
    columns: list[dict[str, str]] = []
    for group in found.workspace.groups:
        members = {name for name, place in found.places.items() if place in group.members}
        if members and len(group.members) < len(found.workspace.samples):
            column = next((one for one in columns if members.isdisjoint(one)), None)
            if column is None:
                columns.append(column := {})
            column |= dict.fromkeys(members, group.name)
    return {f"group_{n}" if n > 1 else "group": cells for n, cells in enumerate(columns, 1)}


def _keyword_columns(found: _Found, files: Mapping[str, FileIdentity]) -> dict[str, dict[str, str]]:
    """Return the keywords that tell samples apart."""
    columns: dict[str, dict[str, str]] = {}
    wanted = set(_DESCRIPTIVE)
    for name, place in found.places.items():
        for key, text in found.workspace.samples[place].keywords.items():
            if text and len(text) <= _LONGEST_CELL and not _TECHNICAL.match(key):
                columns.setdefault(key, {})[name] = text
                if key.upper() not in files[name].keywords:
                    wanted.add(key.upper())
    taken = {name_key(one) for key, others in SHEET_COLUMNS.items() for one in (key, *others)}
    return {
        f"keyword {key.lstrip('$')}" if name_key(key) in taken else key.lstrip("$"): cells
        for key, cells in columns.items()
        if key.upper() in wanted and len({cells.get(name) for name in found.places}) > 1
    }


def _advice(found: _Found, files: Mapping[str, FileIdentity]) -> str:
    gated = [
        name for name, at in found.places.items() if found.workspace.samples[at].strategy.gates
    ]
    if not gated or len(gated) == len(files):
        return ""
    return (
        "# The samples that it lacks get their group's gates. Or learn theirs from gated ones:\n"
        f"# learn_from: {json.dumps(gated[:_LEARN_FROM], ensure_ascii=False)}\n"
    )
