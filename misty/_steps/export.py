"""Write results for other programs: FCS for FlowJo, AnnData for scanpy, a wide table for Prism.

A failed sample gets a file with no events, which says why.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misty._api.load import load
from misty._base.errors import InputError
from misty._base.version import __version__
from misty._io.atomic import atomic
from misty._io.events import unique_names
from misty._io.fcs.write import write_fcs
from misty._records.preparation import Prepared
from misty._records.record import to_plain
from misty._records.source import Source, SourceChannel
from misty._records.tables import AnndataExportSettings, FcsExportSettings
from misty._store.parquet import read_frame, read_matrix, read_record, read_table, write_tsv

_ADDED = ("cluster", "population")
_LABELS = ["event", "excluded", "peak", "cluster", "confidence", "population"]
_CHANNEL_KEYWORD = re.compile(r"\$P(\d{1,9})\D.*")


def export_fcs(
    outdir: Path, events: Path, populations: Path, fcs: Path, *, settings: FcsExportSettings
) -> None:
    names, sample = _population_names(populations), settings.sample
    keywords = {"MISTY_VERSION": __version__, "MISTY_SAMPLE": sample}
    try:
        labels = load(outdir, sample)[list(_ADDED)].to_numpy()
    except InputError as error:
        keywords["MISTY_FAILED"] = _reason(error, outdir)
        write_fcs(fcs, np.empty((0, len(_ADDED))), _ADDED, keywords=keywords)
        return
    source = read_record(events, Source)
    channels, values = source.channels, _with_labels(events, labels)
    keywords |= {f"MISTY_POPULATION_{number}": name for number, name in names.items()}
    write_fcs(
        fcs,
        values,
        unique_names([*(channel.name for channel in channels), *_ADDED], []),
        markers=[*(channel.marker for channel in channels), *[""] * len(_ADDED)],
        # One above the last label keeps it off the edge of a plot.
        ranges=[*map(_scale_range, channels), labels[:, 0].max(initial=0) + 2, len(names) + 2],
        keywords=_carried_keywords(source) | keywords,
        double=values.dtype == np.float64,
    )


def export_anndata(
    outdir: Path,
    events: Path,
    transformed: Path,
    populations: Path,
    h5ad: Path,
    *,
    settings: AnndataExportSettings,
) -> None:
    sample = settings.sample
    try:
        import anndata
    except ImportError:
        raise InputError(
            "exports: anndata needs the package of that name. Install it: pip install anndata"
        ) from None
    try:
        names = _population_names(populations)
        parts = _anndata_parts(load(outdir, sample), events, transformed, names, settings)
    except InputError as error:
        parts = {"X": np.empty((0, 0), np.float32), "uns": {"failed": _reason(error, outdir)}}
    parts["uns"] = {"misty": {"version": __version__, "sample": sample, **parts["uns"]}}
    with atomic(h5ad) as partial, anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(**parts).write_h5ad(partial, convert_strings_to_categoricals=False)


def export_wide(samples: Path, abundance: Path, wide: Path) -> None:
    status, long = read_frame(samples), read_frame(abundance).astype({"sample": str})
    percent = long.pivot(index="sample", columns="population", values="percent")
    names = dict(zip(long["population"], long["name"], strict=True))
    # The sheet's own columns come after `folder`.
    sheet = status.columns[status.columns.get_loc("folder") + 1 :]
    table = status[["sample", "role", *sheet]].join(percent, on="sample")
    table.columns = unique_names(["sample", "role", *sheet, *map(names.__getitem__, percent)], [])
    write_tsv(wide, table)


def _population_names(populations: Path) -> dict[int, str]:
    table = read_frame(populations, ["population", "name"])
    return dict(zip(table["population"], table["name"], strict=True))


def _reason(error: InputError, outdir: Path) -> str:
    return str(error).removeprefix(f"{outdir}: ")


def _with_labels(source: Path, labels: np.ndarray) -> np.ndarray:
    columns = [column.to_numpy() for column in read_table(source).columns]
    dtype = np.result_type(*{column.dtype for column in columns})
    return np.stack([*columns, *labels.T.astype(dtype)]).T


def _scale_range(channel: SourceChannel) -> float | None:
    """Return $PnR in scale units, since log amplification and gain have been undone."""
    if channel.top is None or channel.range is None or channel.range <= 1:
        return channel.range
    if channel.log_decades:
        top = channel.top * 10 ** (channel.log_decades / channel.range)
        return float(f"{top:.6g}")
    return round(channel.top * channel.range / (channel.range - 1), 1)


def _carried_keywords(source: Source) -> dict[str, str]:
    """Return the source's keywords, less any left over from channels that it no longer has."""
    keywords = {
        key: value
        for key, value in source.keywords.items()
        if not key.startswith("MISTY_")
        and not ((of := _CHANNEL_KEYWORD.fullmatch(key)) and int(of[1]) > len(source.channels))
    }
    for number, channel in enumerate(source.channels, 1):
        if decades := channel.log_decades:
            lowest = (_scale_range(channel) or 1) / 10**decades
            keywords[f"$P{number}D"] = f"Logarithmic,{decades:g},{lowest:.4g}"
    return keywords | {"$ORIGINALITY": "DataModified"}


def _anndata_parts(
    loaded: pd.DataFrame,
    events: Path,
    transformed: Path,
    names: Mapping[int, str],
    settings: AnndataExportSettings,
) -> dict[str, Any]:
    channels = read_record(transformed, Prepared).channels
    labels = [channel.label for channel in channels]
    var = pd.DataFrame(to_plain(channels), index=labels)[["channel", "marker", "kind", "clustered"]]
    return {
        "X": loaded[labels].to_numpy(np.float32),
        "obs": _observations(loaded[_LABELS], names, settings.sample, settings.columns),
        "var": var,
        "layers": {"raw": read_matrix(events, list(var["channel"]))},
        "uns": {},
    }


def _observations(
    labels: pd.DataFrame, names: Mapping[int, str], sample: str, columns: Mapping[str, str]
) -> pd.DataFrame:
    population = labels["population"].to_numpy()
    # Every sample has the same categories, so that they survive anndata.concat.
    table = labels.astype({"cluster": "category"}).assign(
        population=pd.Categorical.from_codes(population, range(len(names) + 1)),
        name=pd.Categorical.from_codes(
            population, unique_names(["unassigned", *names.values()], [])
        ),
    )
    # HDF5 reads a slash as a path, and AnnData keeps _index for itself.
    keys = ["sample", *(re.sub(r"/|^\.$|^_(?=index$)", "-", key) for key in columns)]
    keys = unique_names([*table.columns, *keys], [])[-len(keys) :]
    for key, text in zip(keys, [sample, *columns.values()], strict=True):
        table[key] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), [text])
    return table.set_axis(f"{sample}:" + labels["event"].astype(str).rename(None))
