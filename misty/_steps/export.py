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
from misty._store.parquet import About, read_about, read_frame, read_matrix, read_table, write_tsv
from misty._store.paths import sample_folder

_ADDED = ("cluster", "population")
_LABELS = ["event", "excluded", "peak", "cluster", "confidence", "population"]
_CHANNEL_KEYWORD = re.compile(r"\$P(\d{1,9})\D.*")


def export_fcs(outdir: Path, out: Path, *, sample: str) -> None:
    names = _population_names(outdir)
    keywords = {"MISTY_VERSION": __version__, "MISTY_SAMPLE": sample}
    try:
        labels = load(outdir, sample)[list(_ADDED)].to_numpy()
    except InputError as error:
        keywords["MISTY_FAILED"] = _reason(error, outdir)
        write_fcs(out, np.empty((0, len(_ADDED))), _ADDED, keywords=keywords)
        return
    source = sample_folder(outdir, sample) / "events.parquet"
    about = read_about(source)
    channels, values = about["channels"], _with_labels(source, labels)
    keywords |= {f"MISTY_POPULATION_{number}": name for number, name in names.items()}
    write_fcs(
        out,
        values,
        unique_names([*(channel["name"] for channel in channels), *_ADDED], []),
        markers=[*(channel["marker"] for channel in channels), *[""] * len(_ADDED)],
        # One above the last label keeps it off the edge of a plot.
        ranges=[*map(_scale_range, channels), labels[:, 0].max(initial=0) + 2, len(names) + 2],
        keywords=_carried_keywords(about) | keywords,
        double=values.dtype == np.float64,
    )


def export_anndata(outdir: Path, out: Path, *, sample: str, columns: Mapping[str, str]) -> None:
    try:
        import anndata
    except ImportError:
        raise InputError(
            "exports: anndata needs the package of that name. Install it: pip install anndata"
        ) from None
    try:
        parts = _anndata_parts(outdir, sample, columns)
    except InputError as error:
        parts = {"X": np.empty((0, 0), np.float32), "uns": {"failed": _reason(error, outdir)}}
    parts["uns"] = {"misty": {"version": __version__, "sample": sample, **parts["uns"]}}
    with atomic(out) as partial, anndata.settings.override(allow_write_nullable_strings=True):
        anndata.AnnData(**parts).write_h5ad(partial, convert_strings_to_categoricals=False)


def export_wide(outdir: Path, out: Path) -> None:
    samples = read_frame(outdir / "cohort" / "samples.parquet")
    abundance = read_frame(outdir / "cohort" / "abundance.parquet").astype({"sample": str})
    percent = abundance.pivot(index="sample", columns="population", values="percent")
    names = dict(zip(abundance["population"], abundance["name"], strict=True))
    # The sheet's own columns come after `folder`.
    sheet = samples.columns[samples.columns.get_loc("folder") + 1 :]
    wide = samples[["sample", "role", *sheet]].join(percent, on="sample")
    wide.columns = unique_names(["sample", "role", *sheet, *map(names.__getitem__, percent)], [])
    write_tsv(out, wide)


def _population_names(outdir: Path) -> dict[int, str]:
    table = read_frame(outdir / "cohort" / "populations.parquet", ["population", "name"])
    return dict(zip(table["population"], table["name"], strict=True))


def _reason(error: InputError, outdir: Path) -> str:
    return str(error).removeprefix(f"{outdir}: ")


def _with_labels(source: Path, labels: np.ndarray) -> np.ndarray:
    columns = [column.to_numpy() for column in read_table(source).columns]
    dtype = np.result_type(*{column.dtype for column in columns})
    return np.stack([*columns, *labels.T.astype(dtype)]).T


def _scale_range(channel: About) -> float | None:
    """Return $PnR in scale units, since log amplification and gain have been undone."""
    if channel["top"] is None or channel["range"] <= 1:
        return channel["range"]
    if channel["log_decades"]:
        top = channel["top"] * 10 ** (channel["log_decades"] / channel["range"])
        return float(f"{top:.6g}")
    return round(channel["top"] * channel["range"] / (channel["range"] - 1), 1)


def _carried_keywords(about: About) -> dict[str, str]:
    """Return the source's keywords, less any left over from channels that it no longer has."""
    keywords = {
        key: value
        for key, value in about["keywords"].items()
        if not key.startswith("MISTY_")
        and not ((of := _CHANNEL_KEYWORD.fullmatch(key)) and int(of[1]) > len(about["channels"]))
    }
    for number, channel in enumerate(about["channels"], 1):
        if decades := channel["log_decades"]:
            lowest = (_scale_range(channel) or 1) / 10**decades
            keywords[f"$P{number}D"] = f"Logarithmic,{decades:g},{lowest:.4g}"
    return keywords | {"$ORIGINALITY": "DataModified"}


def _anndata_parts(outdir: Path, sample: str, columns: Mapping[str, str]) -> dict[str, Any]:
    events, folder = load(outdir, sample), sample_folder(outdir, sample)
    channels = read_about(folder / "transformed.parquet")["channels"]
    labels = [channel["label"] for channel in channels]
    var = pd.DataFrame(channels, index=labels)[["channel", "marker", "kind", "clustered"]]
    return {
        "X": events[labels].to_numpy(np.float32),
        "obs": _observations(events[_LABELS], _population_names(outdir), sample, columns),
        "var": var,
        "layers": {"raw": read_matrix(folder / "events.parquet", list(var["channel"]))},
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
