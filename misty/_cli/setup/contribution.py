"""What `misty init` shows to each topic that it drafts, and what that may add."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from misty._io.events import SourceEvents
from misty._io.read import read_sample
from misty._io.study.sheet import Sample, readable
from misty._records.preparation import PanelRow
from misty._store.parquet import as_text


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A study, as far as it is drafted."""

    source: Path  # The folder, sheet or file that the user gave.
    outdir: Path
    samples: list[Sample]
    panels: dict[str, list[PanelRow]]  # By name, the largest first. Empty if none is written.
    instrument: str  # The kind, as in `Instrument`.
    dataset: int | None = None

    @property
    def panel(self) -> list[PanelRow]:
        return next(iter(self.panels.values()), [])

    @property
    def markers(self) -> list[str]:
        """The labels that are clustered in the largest panel."""
        return [row.marker or row.channel for row in self.panel if row.use]

    @property
    def all_markers(self) -> list[str]:
        """The labels of all panels, clustered or not."""
        rows = (row for rows in self.panels.values() for row in rows if row.marker or row.use)
        return list(dict.fromkeys(row.marker or row.channel for row in rows))

    def read(self, sample: Sample, most: int | None = None) -> SourceEvents:
        """Return a sample's first `most` events, or all. Raises InputError for a bad file."""
        return read_sample(sample.file, sample.part, self.dataset, most)

    def path(self, file: Path) -> str:
        """Spell a path for the drafts: relative if the two are near enough to be moved together."""
        file = file.parent.resolve() / file.name
        relative = Path(os.path.relpath(file, self.outdir.resolve()))
        text = str(relative if relative.parts.count("..") <= 1 else file)
        text = "/".join(map(readable, text.split("/")))
        return text if as_text(text) == text else f"./{text}"


@dataclass(frozen=True, kw_only=True)
class Contribution:
    config: str = ""  # YAML or comments, for the end of the config.
    sets: Sequence[str] = ()  # The keys in it that replace the draft's own.
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # Cells, by sample.
    roles: Mapping[str, str] = field(default_factory=dict)
    panel: list[PanelRow] | None = None  # In place of the drafted one. [] means no panel.
    files: Mapping[str, str] = field(default_factory=dict)  # The text of more files, by name.
    said: Sequence[str] = ()  # Lines for the terminal.
