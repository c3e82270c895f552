"""Read the cohort's tables as the measures that are tested."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._statistics.measures import FEWEST_CELLS, Measure, MeasureName
from misty._store.parquet import read_frame

_LEVELS = ["median", "iqr", "percent_positive"]


def read_measures(
    samples: Path, abundance: Path, expression: Path, gated: Path, gated_expression: Path
) -> dict[str, Measure]:
    """Return each measure that the tables have, for every sample: paths first, then populations."""
    status = read_frame(samples).set_index("sample")
    names = status.index
    clusters, gates = _named(read_frame(abundance)), read_frame(gated)
    clusters["total"] = clusters["sample"].map(status["kept"])
    gates = gates.rename(columns={"count": "events"}).assign(number=0)
    counts = pd.concat([gates, clusters.assign(parent="")], ignore_index=True).assign(marker="")
    measures = [
        _measure("percent", counts, "total", names),
        _measure("percent_of_parent", gates.assign(marker=""), "parent_count", names),
    ]
    if "per_ul" in clusters:
        microlitres = counts["sample"].map(status["microlitres"])
        volume = (counts["events"] / counts["per_ul"]).fillna(microlitres)
        measures.append(_measure("per_ul", counts.assign(volume=volume), "volume", names))

    of_gates = read_frame(gated_expression).rename(columns={"count": "events"}).assign(number=0)
    of_clusters = _named(read_frame(expression))
    of_clusters = of_clusters.merge(clusters[["sample", "number", "events"]], how="left")
    levels = pd.concat([of_gates, of_clusters], ignore_index=True).assign(parent="")
    levels.loc[levels["events"] < FEWEST_CELLS, _LEVELS] = np.nan
    measures.append(_measure("median", levels, "iqr", names))
    measures.append(_measure("percent_positive", levels, "events", names))
    return {measure.name: measure for measure in measures}


def _named(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={"population": "number", "name": "population"})


def _measure(name: MeasureName, table: pd.DataFrame, base: str, samples: pd.Index) -> Measure:
    row = table.groupby(["number", "population", "marker"], sort=False).ngroup().to_numpy()
    keys = table.iloc[np.unique(row, return_index=True)[1]]
    column = samples.get_indexer(table["sample"])
    arrays = np.full((3, len(keys), len(samples)), np.nan)
    for array, source in zip(arrays, (name, "events", base), strict=True):
        array[row, column] = table[source].to_numpy(float, na_value=np.nan)
    keys = keys[["population", "marker", "number", "parent"]].reset_index(drop=True)
    return Measure(
        name,
        keys.astype(dict.fromkeys(["population", "marker", "parent"], object)),
        samples,
        *arrays,
    )
