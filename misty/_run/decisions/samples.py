"""Which files are samples, where no sheet says so."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from misty._base.hints import listed
from misty._base.spelling import plain
from misty._channels.kinds import raw_detectors
from misty._io.study.sheet import Sample, event_files_at, read_samples, readable, unlisted_sample
from misty._records.decisions import Decision
from misty._run.decisions.files import FileLayout, StudyFiles, default_of
from misty._run.decisions.roles import guess_role, named_after_dyes, told_apart
from misty._run.decisions.splitting import find_pieces
from misty._run.decisions.stains import roles_by_events

_UNMIXED = re.compile(r"(?i)unmix(?:ed)?|wlsm")  # WLSM is what Sony calls its unmixing.
_VAGUE = ("sample", "beads")  # Roles that another sign may make more exact.
_TOPIC = "Samples"
_PIN = "To choose otherwise, list the samples in a sheet; `misty init` writes one."


def choose_samples(
    source: Path, files: StudyFiles, *, unmixing: bool = False
) -> tuple[list[Sample], list[Decision]]:
    """Return a sheet's samples as they are, or guess those of a folder or a file.

    Names may clash if two files in one folder have the same stem. With `unmixing`, raw spectral
    files are preferred to their unmixed twins.
    """
    source = source.absolute()
    if (paths := event_files_at(source)) is None:
        return read_samples(source), []
    return guess_samples(paths, source.parent if paths == [source] else source, files, unmixing)


def guess_samples(
    paths: Sequence[Path], folder: Path, files: StudyFiles, unmixing: bool = False
) -> tuple[list[Sample], list[Decision]]:
    """Return the samples in event files that lie in a folder, or below it."""
    whole = [unlisted_sample(path) for path in paths]
    twins = _twins(whole, folder, files, unmixing)
    whole = _named_apart([sample for sample in whole if sample.file not in twins], folder)
    roles = _roles(whole, folder, files)
    split = [_split(s._replace(role=role), files) for s, role in zip(whole, roles, strict=True)]
    samples = _with_same_columns(_parts_named_apart([each for parts in split for each in parts]))
    seen = roles_by_events(samples, files)
    samples = [s._replace(role=seen.get(place, s.role)) for place, s in enumerate(samples)]
    decisions = [
        *_say_twins([path.relative_to(folder) for path in twins], unmixing),
        *_say_split([parts for parts in split if len(parts) > 1]),
        *_say_controls([s for place, s in enumerate(samples) if place not in seen], "names"),
        *_say_controls([samples[place] for place in seen], "events"),
    ]
    return sorted(samples, key=lambda sample: sample.name), decisions


def _twins(
    samples: Sequence[Sample], folder: Path, files: StudyFiles, unmixing: bool
) -> dict[Path, None]:
    """Return the files of raw spectral detectors whose events are also there unmixed."""
    layouts = [(sample, layout) for sample in samples if (layout := files.layout(sample))]
    is_raw = {layout: _is_raw(layout) for layout in {layout for _, layout in layouts}}
    if len(is_raw) > 1:  # Some instruments number their detectors as others name filters.
        called = {
            layout for s, layout in layouts if _UNMIXED.search(str(s.file.relative_to(folder)))
        }
        most = max((len(layout.channels) for layout in called), default=0)
        for layout in is_raw.keys() - called if most else ():
            is_raw[layout] |= len(layout.channels) > most and not _names_markers(layout)
    raw = [sample for sample, layout in layouts if is_raw[layout]]
    unmixed = [sample for sample, layout in layouts if not is_raw[layout]]
    if not raw or not unmixed:
        return {}
    kept, others = (raw, unmixed) if unmixing else (unmixed, raw)
    known = {mark for sample in kept for mark in _marks(sample, files)}
    return dict.fromkeys(s.file for s in others if known.intersection(_marks(s, files)))


def _is_raw(layout: FileLayout) -> bool:
    detectors = raw_detectors([channel.name for channel in layout.channels])
    return bool(detectors) and all(channel.name in detectors for channel in default_of(layout))


def _names_markers(layout: FileLayout) -> bool:
    return any(channel.marker for channel in default_of(layout))


def _marks(sample: Sample, files: StudyFiles) -> list[str]:
    """Return what twins share: their name, or the start and the size of their acquisition."""

    def acquisition() -> list[str]:
        keywords = files.read(sample, 1).keywords
        facts = [keywords.get(key, "") for key in ("$DATE", "$BTIM", "$TOT")]
        return [" ".join(facts)] if keywords.get("$BTIM") else []

    name = _UNMIXED.sub("", plain(sample.name)).replace("raw", "")
    return [name, *(files.looks.remember("acquisition", sample, list[str], acquisition) or [])]


def _named_apart(samples: Sequence[Sample], folder: Path) -> list[Sample]:
    """Where names clash, put the files' folders before them."""
    uses = Counter(sample.name.casefold() for sample in samples)
    named = []
    for sample in samples:
        clashes = uses[sample.name.casefold()] > 1
        folders = sample.file.relative_to(folder).parent.parts if clashes else ()
        named.append(sample._replace(name="_".join([*map(readable, folders), sample.name])))
    return named


def _roles(samples: Sequence[Sample], folder: Path, files: StudyFiles) -> list[str]:
    """Go by the names of files and folders, then by those of tubes, and then by dyes."""
    layouts = [files.layout(sample) for sample in samples]
    detectors = {
        layout: [c.detector for c in layout.describe() if c.kind == "signal" and c.pulse]
        if layout
        else []
        for layout in set(layouts)
    }
    stains = named_after_dyes(
        [(s.name, detectors[layout]) for s, layout in zip(samples, layouts, strict=True)]
    )
    roles = []
    for sample, layout, is_stain in zip(samples, layouts, stains, strict=True):
        role = guess_role(sample.file.relative_to(folder))
        if role in _VAGUE and layout and layout.role != "sample":
            # The first well of a plate does not speak for the others.
            role = role if find_pieces(sample, files) else layout.role
        roles.append("single_stain" if role in _VAGUE and is_stain else role)
    return told_apart(roles)


def _split(sample: Sample, files: StudyFiles) -> list[Sample]:
    pieces = [] if files.dataset else find_pieces(sample, files)
    guessed = [guess_role(Path(piece.columns.get("label", piece.name))) for piece in pieces]
    roles = told_apart(guessed) if sample.role == "sample" else [sample.role] * len(pieces)
    return [
        sample._replace(name=piece.name, role=role, part=piece.part, columns=piece.columns)
        for piece, role in zip(pieces, roles, strict=True)
    ] or [sample]


def _parts_named_apart(samples: Sequence[Sample]) -> list[Sample]:
    """Two joined tables may name their samples alike."""
    uses = Counter(sample.name.casefold() for sample in samples)
    return [
        sample._replace(name=f"{readable(sample.file.stem)}_{sample.name}")
        if sample.part and uses[sample.name.casefold()] > 1
        else sample
        for sample in samples
    ]


def _with_same_columns(samples: Sequence[Sample]) -> list[Sample]:
    empty = {column: "" for sample in samples for column in sample.columns}
    return [sample._replace(columns=empty | sample.columns) for sample in samples]


def _say_twins(places: Sequence[Path], unmixing: bool) -> list[Decision]:
    if not places:
        return []
    left, kept = ("unmixed", "raw") if unmixing else ("raw", "unmixed")
    names = listed(readable(str(place)) for place in places)
    text = f"Left out {left} spectral files whose events are also there {kept}: {names}."
    return [Decision(_TOPIC, text, _PIN)]


def _say_split(split: Sequence[Sequence[Sample]]) -> list[Decision]:
    names = [
        f"{readable(first.file.name)} into {1 + len(rest)} samples, by "
        f"{(first.part and first.part.channel) or 'data set'}"
        for first, *rest in split
    ]
    return [Decision(_TOPIC, f"Split {listed(names)}.", _PIN)] if names else []


def _say_controls(samples: Sequence[Sample], by: str) -> list[Decision]:
    controls = sorted(f"{s.name} ({s.role})" for s in samples if s.role != "sample")
    text = f"Taken for controls by their {by}, so kept out of the cohort: {listed(controls, 10)}."
    pin = "To choose otherwise, set `role` in a sheet; `misty init` writes one."
    return [Decision("Controls", text, pin)] if controls else []
