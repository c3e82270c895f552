"""Write the hierarchy, and a few gates for each population, as Gating-ML and for FlowJo.

Events are read one sample at a time. Every count is made with the gates as they are written.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from msgspec.structs import replace

from misty._channels.transforms.curves import invert
from misty._cohort.atlas.model import Atlas
from misty._cohort.counting.verdict import Verdict
from misty._cohort.exported_gates import SampleAxes
from misty._gating.drawn.channels import AxisValues
from misty._gating.drawn.evaluate import gate_events
from misty._gating.export.joining import KEPT, joined, kept_gate, with_one_matrix
from misty._gating.export.portable import for_flowjo, for_gatingml
from misty._gating.export.rectangles import MarkerRange, RangeSearch
from misty._gating.export.tally import StrategyTally
from misty._io.atomic import write_text
from misty._io.gates.write_flowjo import flowjo_text
from misty._io.gates.write_gatingml import gatingml_text
from misty._numerics.draws import even_draw
from misty._records.gated import GatedSample, GateExportSettings
from misty._records.gates import Strategy, WorkspaceSample
from misty._records.preparation import Prepared
from misty._records.source import Source
from misty._store.assignments import Assignments
from misty._store.atlas_file import read_atlas
from misty._store.counts import Counts
from misty._store.matched import read_matched
from misty._store.parquet import read_frame, read_record, write_tsv
from misty._store.paths import folder_name, path_of
from misty._store.source_values import source_columns

# The search for a population's gates sees this many samples, and of each at least these events.
_SEARCHED_SAMPLES = 8
_OF_SAMPLE, _OF_POPULATION = 5_000, 300
_IDENTIFYING = ("$FIL", "$DATE", "$BTIM", "$TOT")


def export_gates(
    outdir: Path,
    atlas: Path,
    assignments: Path,
    populations: Path,
    exported_gates: Path,
    *,
    settings: GateExportSettings,
) -> None:
    fitted, assigned = read_atlas(atlas), Assignments(assignments)
    verdicts = {s: assigned.of(s) for s in settings.sample_files if s in assigned.samples}
    verdicts = {s: verdict for s, verdict in verdicts.items() if verdict.order is not None}
    names = read_frame(populations, ["name"])["name"].tolist()
    # Exported FCS files mark the kept events, if there is a hierarchy.
    on_copies = "fcs" in settings.exports and bool(fitted.hierarchy.types or settings.has_gating)
    counts = Counts(outdir, assigned.bundles)
    ranges = _find_ranges(outdir, counts, verdicts, len(names), kept_only=on_copies)
    tally = StrategyTally(names)
    samples, notes = [], []
    for sample, verdict in verdicts.items():
        prepared = read_record(path_of(outdir, "transformed", sample), Prepared)
        if prepared.compensation.applied and not prepared.compensation.channels:
            notes.append(
                (sample, "Its values are not the file's times a matrix, so it has no gates.")
            )
            continue
        export = _SampleExport(
            outdir, counts, sample, SampleAxes(fitted, verdict, prepared), settings, on_copies
        )
        strategy, lasts = export.strategy(names, ranges)
        standard, for_vendor = for_gatingml(strategy), for_flowjo(with_one_matrix(strategy))
        write_text(exported_gates / f"{folder_name(sample)}.xml", gatingml_text(standard))
        inside = export.inside(for_vendor)
        tally.add(export.population(), {number: inside[path] for number, path in lasts.items()})
        samples.append(export.entry(for_vendor, inside, exported_gates.parent))
        said = (*strategy.warnings, *with_one_matrix(strategy).warnings, *standard.warnings)
        notes += [(sample, sentence) for sentence in dict.fromkeys(said)]
    write_text(exported_gates / "gates.wsp", flowjo_text(samples))
    write_tsv(exported_gates / "strategies.tsv", tally.table(_in_words(fitted, ranges)))
    if notes:
        write_tsv(
            exported_gates / "left_out.tsv", pd.DataFrame(notes, columns=["sample", "message"])
        )


class _SampleExport:
    def __init__(
        self,
        outdir: Path,
        counts: Counts,
        sample: str,
        axes: SampleAxes,
        settings: GateExportSettings,
        on_copies: bool,
    ) -> None:
        self.outdir, self.sample, self.axes, self.settings = outdir, sample, axes, settings
        self.counts, self.on_copies = counts, on_copies
        self.source = read_record(self._path("events"), Source)

    def _path(self, name: str) -> Path:
        return path_of(self.outdir, name, self.sample)

    def strategy(
        self, names: Sequence[str], ranges: Sequence[Sequence[MarkerRange]]
    ) -> tuple[Strategy, dict[int, str]]:
        """Return all of the sample's gates, and the path of each population's last."""
        tally = self.counts.tally(self.sample)
        kept = [kept_gate()] if self.on_copies else []
        top = kept[0].path if kept else ""
        gates = [*kept, *self.axes.cell_types(tally.cuts if tally else [], top)]
        lasts = {}
        for number, (name, own) in enumerate(zip(names, ranges, strict=True), 1):
            if steps := self.axes.steps(f"Population {number}: {name}", own, top):
                gates += steps
                lasts[number] = steps[-1].path
        lab = read_record(self._path("gates"), GatedSample) if self.settings.has_gating else None
        return joined(gates, self.axes.matrices, lab.strategy if lab else None), lasts

    def inside(self, strategy: Strategy) -> dict[str, np.ndarray]:
        columns = source_columns(self._path("events"), [c.name for c in self.source.channels])
        reasons = read_frame(self._path("transformed"), ["excluded"])["excluded"]
        columns[KEPT] = (reasons != "").to_numpy(np.float32)
        return gate_events(AxisValues(strategy, columns, {})).inside if strategy.gates else {}

    def population(self) -> np.ndarray:
        membership = self.counts.membership(self.sample)
        assert membership
        return membership.population

    def entry(
        self, strategy: Strategy, inside: Mapping[str, np.ndarray], folder: Path
    ) -> WorkspaceSample:
        file = (
            self._path("fcs") if self.on_copies else Path(self.settings.sample_files[self.sample])
        )
        gates = tuple(replace(g, stored=int(inside[g.path].sum())) for g in strategy.gates)
        keywords = self.source.keywords
        return WorkspaceSample(
            name=file.name,
            location=(".", *Path(os.path.relpath(file, folder)).parts),
            strategy=replace(strategy, gates=gates),
            keywords={key: keywords[key] for key in _IDENTIFYING if key in keywords},
            events=self.source.events,
        )


def _find_ranges(
    outdir: Path,
    counts: Counts,
    verdicts: Mapping[str, Verdict],
    populations: int,
    *,
    kept_only: bool,
) -> list[list[MarkerRange]]:
    """Return each population's ranges, on the cohort's aligned scale."""
    drawn = []
    for place in even_draw(len(verdicts), _SEARCHED_SAMPLES):
        sample, verdict = list(verdicts.items())[place]
        membership = counts.membership(sample)
        assert membership and verdict.order is not None
        transformed, labels = (path_of(outdir, name, sample) for name in ("transformed", "labels"))
        events, population = read_matched(transformed, labels, verdict.order), membership.population
        wanted = np.maximum(
            _OF_POPULATION / np.bincount(population).clip(1), _OF_SAMPLE / len(population)
        )
        chance = np.minimum(wanted, 1)[population]
        taken = np.random.default_rng(0).random(len(chance)) < chance
        taken &= events.kept if kept_only else events.kept | np.isfinite(events.X).all(axis=1)
        X = verdict.warp.values(events.X[taken]) if verdict.warp else events.X[taken]
        drawn.append((X, 1 / chance[taken], population[taken]))
    if not drawn:
        return [[] for _ in range(populations)]
    X, weights, population = map(np.concatenate, zip(*drawn, strict=True))
    search = RangeSearch(X, weights)
    wanted_events = (population == number for number in range(1, populations + 1))
    return [search.ranges_for(mask) if mask.any() else [] for mask in wanted_events]


def _in_words(atlas: Atlas, ranges: Sequence[Sequence[MarkerRange]]) -> list[list[str]]:
    """Return each population's limits, such as 'CD4 > 1,200', in compensated scale units."""

    def words(one: MarkerRange) -> str:
        channel = atlas.channels[one.marker]
        low, high = (
            None if end is None else f"{float(f'{invert(end, channel.transform):.3g}'):,g}"
            for end in (one.low, one.high)
        )
        if low and high:
            return f"{channel.label} from {low} to {high}"
        return f"{channel.label} > {low}" if low else f"{channel.label} < {high}"

    return [[words(one) for one in own] for own in ranges]
