"""Write results for other programs: FCS for FlowJo, AnnData for scanpy, a wide table for Prism.

A failed sample gets a file with no events, which says why.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from misty._api.load import FailedSampleError, LoadedSample, load_sample
from misty._base.errors import InputError
from misty._base.version import __version__
from misty._channels.transforms.curves import invert
from misty._io.atomic import atomic
from misty._io.events import unique_names
from misty._io.fcs.spillover import KEYWORDS, with_spillover
from misty._io.fcs.standard import valid_keywords
from misty._io.fcs.write import write_fcs
from misty._prepare.events import ALL_REASONS
from misty._records.preparation import Prepared
from misty._records.record import to_plain
from misty._records.source import Source, SourceChannel
from misty._records.tables import AnndataExportSettings, FcsExportSettings
from misty._store.parquet import read_frame, write_tsv
from misty._store.paths import path_of
from misty._store.source_values import source_of

_ADDED = ("cluster", "population")
_LABELS = ["event", "excluded", "peak", "cluster", "confidence", "population"]
_CHANNEL_KEYWORD = re.compile(r"\$P(\d{1,9})\D.*")


class _FcsChannel(NamedTuple):
    name: str
    marker: str
    range: float | None
    values: np.ndarray


def export_fcs(
    outdir: Path,
    populations: Path,
    fcs: Path,
    *,
    settings: FcsExportSettings,
) -> None:
    names, sample = _population_names(populations), settings.sample
    keywords = {"MISTY_VERSION": __version__, "MISTY_SAMPLE": sample}
    try:
        loaded, source, raw = _load(outdir, settings)
    except FailedSampleError as error:
        keywords["MISTY_FAILED"] = _reason(error, outdir)
        write_fcs(fcs, np.empty((0, len(_ADDED))), _ADDED, keywords=keywords)
        return
    columns = list(raw.values())
    channels = [
        *(
            _FcsChannel(channel.name, channel.marker, _scale_range(channel), values)
            for channel, values in zip(source.channels, columns, strict=True)
        ),
        *_added_channels(loaded, source, len(names)),
    ]
    dtype = np.result_type(*{column.dtype for column in columns})
    spelled = unique_names([channel.name for channel in channels])
    keywords |= {f"MISTY_POPULATION_{number}": name for number, name in names.items()}
    write_fcs(
        fcs,
        np.stack([channel.values for channel in channels], dtype=dtype).T,
        spelled,
        markers=[channel.marker for channel in channels],
        ranges=[channel.range for channel in channels],
        keywords=valid_keywords(_carried_keywords(source, loaded.record), spelled) | keywords,
        double=dtype == np.float64,
    )


def export_anndata(
    outdir: Path,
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
        loaded, _, raw = _load(outdir, settings)
    except FailedSampleError as error:
        parts: dict[str, Any] = {
            "X": np.empty((0, 0), np.float32),
            "uns": {"failed": _reason(error, outdir)},
        }
    else:
        parts = _anndata_parts(loaded, raw, _population_names(populations), settings)
    parts["uns"] = {"misty": {"version": __version__, "sample": sample, **parts["uns"]}}
    with atomic(h5ad) as partial, anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(**parts).write_h5ad(partial, convert_strings_to_categoricals=False)


def export_wide(samples: Path, abundance: Path, gated: Path, wide: Path) -> None:
    status, long = read_frame(samples), read_frame(abundance)
    names = dict(zip(long["population"], long["name"], strict=True))
    # The sheet's own columns come after `folder`.
    sheet = status.columns[status.columns.get_loc("folder") + 1 :]
    parts = [
        status[["sample", "role", *sheet]],
        _percentages(long, status["sample"]).rename(columns=names),
        _percentages(read_frame(gated), status["sample"]),
    ]
    table = pd.concat(parts, axis=1)
    write_tsv(wide, table.set_axis(unique_names(list(table.columns)), axis=1))


def _percentages(long: pd.DataFrame, samples: pd.Series) -> pd.DataFrame:
    """Return a row for each of the samples, and a column for each population in its order."""
    table = long.pivot(index="sample", columns="population", values="percent")
    return table.reindex(index=samples, columns=long["population"].unique()).reset_index(drop=True)


def _load(
    outdir: Path, settings: FcsExportSettings
) -> tuple[LoadedSample, Source, dict[str, np.ndarray]]:
    """Return the sample, its source and its scale values. A failed sample's file is not read."""
    opened = cache(lambda: source_of(path_of(outdir, "transformed", settings.sample), settings))
    loaded = load_sample(outdir, settings.sample, lambda names: opened()[1](names))
    source, read = opened()
    names = [channel.name for channel in source.channels]
    return loaded, source, dict(zip(names, read(names), strict=True))


def _population_names(populations: Path) -> dict[int, str]:
    table = read_frame(populations, ["population", "name"])
    return dict(zip(table["population"], table["name"], strict=True))


def _reason(error: InputError, outdir: Path) -> str:
    return str(error).removeprefix(f"{outdir}: ")


def _added_channels(
    loaded: LoadedSample, source: Source, populations: int
) -> Iterator[_FcsChannel]:
    cluster, population = (loaded.labels[name].to_numpy() for name in _ADDED)
    # A range of one above the last label keeps it off the edge of a plot.
    yield _FcsChannel("cluster", "", cluster.max(initial=0) + 2, cluster)
    yield _FcsChannel("population", "", populations + 2, population)
    if loaded.inside:
        reasons = pd.Categorical(loaded.labels["excluded"], ["", *ALL_REASONS])
        yield _FcsChannel("excluded", "", len(ALL_REASONS) + 2, reasons.codes)
    for path, mask in loaded.inside.items():
        yield _FcsChannel(_without_commas(path), path, 3, mask)
    if loaded.cohort_is_aligned:
        aligned = loaded.aligned()
        ranges = {channel.name: _scale_range(channel) for channel in source.channels}
        for channel in loaded.record.channels:
            name, limit = f"{channel.label} aligned", ranges.get(channel.channel)
            values = invert(aligned[channel.label], channel.transform).astype(np.float32)
            yield _FcsChannel(_without_commas(name), name, limit, values)


def _without_commas(name: str) -> str:
    """FCS 3.1 lists channels' names with commas between them."""
    return name.replace(",", ";")


def _scale_range(channel: SourceChannel) -> float | None:
    """Return $PnR in scale units, since log amplification and gain have been undone."""
    if channel.top is None or channel.range is None or channel.range <= 1:
        return channel.range
    if channel.log_decades:
        top = channel.top * 10 ** (channel.log_decades / channel.range)
        return float(f"{top:.6g}")
    return round(channel.top * channel.range / (channel.range - 1), 1)


def _carried_keywords(source: Source, record: Prepared) -> dict[str, str]:
    """Return the source's keywords with the matrix that was used, and none for absent channels."""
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
    used = record.compensation
    if not used.applied or (used.channels and used.source != "file"):
        unused = {f"ORIGINAL_{k.removeprefix('$')}": keywords[k] for k in KEYWORDS if k in keywords}
        keywords = with_spillover(keywords, used.channels, used.values) | unused
    return keywords | {"$ORIGINALITY": "DataModified"}


def _anndata_parts(
    loaded: LoadedSample,
    scale_values: Mapping[str, np.ndarray],
    names: Mapping[int, str],
    settings: AnndataExportSettings,
) -> dict[str, Any]:
    channels = loaded.record.channels
    var = pd.DataFrame(to_plain(channels), index=[channel.label for channel in channels])
    # An unmixed dye has no channel in the file.
    raw = pd.DataFrame(scale_values, columns=var["channel"])
    layers = {"raw": raw, "aligned": loaded.aligned()} if loaded.cohort_is_aligned else {"raw": raw}
    labels = loaded.labels[_LABELS]
    return {
        "X": loaded.values.to_numpy(np.float32),
        "obs": _observations(labels, loaded.inside, names, settings),
        "var": var[["channel", "marker", "kind", "clustered"]],
        "layers": {name: table.to_numpy(np.float32) for name, table in layers.items()},
        "uns": {"paths": list(loaded.inside)} if loaded.inside else {},
    }


def _observations(
    labels: pd.DataFrame,
    inside: Mapping[str, np.ndarray],
    names: Mapping[int, str],
    settings: AnndataExportSettings,
) -> pd.DataFrame:
    population, sample, columns = labels["population"].to_numpy(), settings.sample, settings.columns
    # Every sample has the same categories, so that they survive anndata.concat.
    table = labels.astype({"cluster": "category"}).assign(
        population=pd.Categorical.from_codes(population, range(len(names) + 1)),
        name=pd.Categorical.from_codes(population, unique_names(["unassigned", *names.values()])),
    )
    # HDF5 reads a slash as a path, and AnnData keeps _index for itself.
    keys = ["sample", *(re.sub(r"/|^\.$|^_(?=index$)", "-", key) for key in columns)]
    keys = unique_names([*table.columns, *keys])[-len(keys) :]
    for key, text in zip(keys, [sample, *columns.values()], strict=True):
        table[key] = pd.Categorical.from_codes(np.zeros(len(table), np.int8), [text])
    gates = unique_names([*table.columns, *(path.replace("/", "|") for path in inside)])
    masks = dict(zip(gates[len(table.columns) :], inside.values(), strict=True))
    table = pd.concat([table, pd.DataFrame(masks, table.index)], axis=1)
    return table.set_axis(f"{sample}:" + labels["event"].astype(str).rename(None))
