"""Test every contrast on the cohort's tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.spelling import plain
from misty._cohort.atlas.model import Atlas
from misty._records.contrasts import DifferentialSettings
from misty._records.questions import Questions
from misty._records.tables import GatedRecord
from misty._statistics.answers import answer, no_answers
from misty._statistics.challenges import Origins
from misty._statistics.designs.design import plan_contrasts
from misty._statistics.differential import differential_record, differential_table
from misty._statistics.measures import Measure
from misty._store.atlas_file import read_atlas
from misty._store.measures import read_measures
from misty._store.parquet import read_frame, read_record, write_result


def differential(
    atlas: Path,
    samples: Path,
    abundance: Path,
    expression: Path,
    gated: Path,
    gated_expression: Path,
    sample_cuts: Path,
    differential: Path,
    tests: Path,
    *,
    settings: DifferentialSettings,
) -> None:
    status = read_frame(samples, ["sample", "status", "events", "kept"]).set_index("sample")
    status = status[(status["status"] != "failed") & (status["kept"] > 0)]
    failed = {row.sample for row in settings.sheet.rows} - set(status.index)
    plan = plan_contrasts(settings.contrasts, settings.sheet, settings.batch, failed)

    table = no_answers()
    if plan.designs:
        measures = read_measures(samples, abundance, expression, gated, gated_expression)
        drawn_on = read_record(gated, GatedRecord).markers
        origins = _origins(read_atlas(atlas), measures, drawn_on, read_frame(sample_cuts), status)
        origins = origins._replace(named=list(settings.populations))
        answers = [answer(design, measures.values(), origins) for design in plan.designs]
        table = pd.concat(answers, ignore_index=True)
    questions = [design.question for design in plan.designs]
    record = Questions(questions=questions, untested=plan.untested, warnings=plan.warnings)
    write_result(tests, table, record)
    write_result(differential, differential_table(table, questions), differential_record(record))


def _origins(
    atlas: Atlas,
    measures: dict[str, Measure],
    drawn_on: dict[str, tuple[str, ...]],
    cuts: pd.DataFrame,
    status: pd.DataFrame,
) -> Origins:
    artefacts = {gate.path: gate.artefact for gate in atlas.hierarchy.types if gate.artefact}
    artefacts |= {one.name: one.artefact for one in atlas.populations if one.artefact}
    gates, medians = measures["percent_of_parent"].keys, measures["median"]
    parents = dict(zip(gates["population"], gates["parent"], strict=True))
    iqr = pd.DataFrame(np.where(medians.base > 0, medians.base, np.nan)).median(axis=1)
    identity = ["population", "marker", "divides", "side"]
    return Origins(
        artefacts=artefacts,
        defining=_defining(atlas, parents, drawn_on),
        parents=parents,
        cuts=cuts.groupby([*identity, "sample"])["aligned"].mean().unstack(),
        spreads=iqr.groupby(medians.keys["marker"]).median().fillna(0).to_dict(),
        lost=(1 - status["kept"] / status["events"]).to_dict(),
        kept=status["kept"].to_dict(),
        scatter=[c.label for c in atlas.channels if c.kind == "scatter" and not c.clustered],
    )


def _defining(
    atlas: Atlas, parents: dict[str, str], drawn_on: dict[str, tuple[str, ...]]
) -> dict[str, set[str]]:
    """Return the markers by which the events of each path and population were chosen."""
    channels, types = atlas.channels, atlas.hierarchy.types
    label_of = {plain(name): c.label for c in channels for name in (c.channel, c.label)}
    own = {path: {label_of.get(plain(n), n) for n in names} for path, names in drawn_on.items()}
    own |= {gate.path: {channels[bound.marker].label for bound in gate.bounds} for gate in types}
    defining: dict[str, set[str]] = {}
    for path, parent in parents.items():  # Parents come first.
        defining[path] = own.get(path, set()) | defining.get(parent, set())
    of_type = {gate.name: defining.get(gate.path, set()) for gate in types}
    for population in atlas.populations:
        inherited = (of_type.get(name, set()) for name in population.lineage)
        defining[population.name] = set(population.signature).union(*inherited)
    return defining
