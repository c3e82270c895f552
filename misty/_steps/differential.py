"""Test every contrast on the cohort's tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._cohort.atlas.model import Atlas
from misty._records.contrasts import DifferentialSettings
from misty._records.questions import Questions
from misty._statistics.answers import answer, no_answers
from misty._statistics.challenges import Origins
from misty._statistics.designs.design import plan_contrasts
from misty._statistics.differential import differential_record, differential_table
from misty._statistics.measures import Measure
from misty._store.atlas_file import read_atlas
from misty._store.measures import read_measures
from misty._store.parquet import read_frame, write_result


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
        origins = _origins(read_atlas(atlas), measures, read_frame(sample_cuts), status)
        answers = [answer(design, measures.values(), origins) for design in plan.designs]
        table = pd.concat(answers, ignore_index=True)
    questions = [design.question for design in plan.designs]
    record = Questions(questions=questions, untested=plan.untested, warnings=plan.warnings)
    write_result(tests, table, record)
    write_result(differential, differential_table(table, questions), differential_record(record))


def _origins(
    atlas: Atlas, measures: dict[str, Measure], cuts: pd.DataFrame, status: pd.DataFrame
) -> Origins:
    labels = [channel.label for channel in atlas.channels]
    defining: dict[str, set[str]] = {}
    of_type: dict[str, set[str]] = {}
    for gate in atlas.hierarchy.types:
        own = {labels[bound.marker] for bound in gate.bounds}
        defining[gate.path] = of_type[gate.name] = own | defining.get(gate.parent, set())
    for population in atlas.populations:
        inherited = (of_type.get(name, set()) for name in population.lineage)
        defining[population.name] = set(population.signature).union(*inherited)

    artefacts = {gate.path: gate.artefact for gate in atlas.hierarchy.types if gate.artefact}
    artefacts |= {one.name: one.artefact for one in atlas.populations if one.artefact}
    gates, medians = measures["percent_of_parent"].keys, measures["median"]
    iqr = pd.DataFrame(np.where(medians.base > 0, medians.base, np.nan)).median(axis=1)
    identity = ["population", "marker", "divides", "side"]
    return Origins(
        artefacts=artefacts,
        defining=defining,
        parents=dict(zip(gates["population"], gates["parent"], strict=True)),
        cuts=cuts.groupby([*identity, "sample"])["aligned"].mean().unstack(),
        spreads=iqr.groupby(medians.keys["marker"]).median().fillna(0).to_dict(),
        lost=(1 - status["kept"] / status["events"]).to_dict(),
        scatter=[c.label for c in atlas.channels if c.kind == "scatter" and not c.clustered],
    )
