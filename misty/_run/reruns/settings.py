"""Which part of the config and the sheet each step gets, and therefore what reruns it."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

from misty._base.spelling import name_key
from misty._base.version import __version__
from misty._io.study.matrices import read_spillover
from misty._io.study.panel import read_panel
from misty._io.study.sheet import Sample
from misty._run.config.gather import Config, named_files
from misty._run.reruns.stamps import Stamp
from misty._store.paths import folder_name

_LIBRARIES = ("snakemake", "numpy", "numba", "scipy", "pandas", "pyarrow", "fcsparser")


def stamps_by_name(config: Config, samples: Sequence[Sample]) -> dict[str, Stamp]:
    """Return every stamp, under `step` or, where samples differ, under `step/folder`."""
    return {
        **_reading_stamps(config, samples),
        **_clustering_stamps(config),
        **_cohort_stamps(config, samples),
        **_export_stamps(config, samples),
    }


def sheet_rows(samples: Sequence[Sample]) -> list[dict[str, Any]]:
    return [
        {"sample": each.name, "file": each.file.name, "role": each.role, "columns": each.columns}
        for each in samples
    ]


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"misty": __version__, "python": python_version(), **libraries}


def _reading_stamps(config: Config, samples: Sequence[Sample]) -> dict[str, Stamp]:
    files = named_files(config)
    shared = _pick(config, "channels", "transform", "qc", "gates")
    shared["panel"] = read_panel(files["panel"]) if "panel" in files else None
    spillover = cache(read_spillover)
    stamps = {}
    for sample in samples:
        folder, source = folder_name(sample.name), sample.file.absolute()
        named = {"sample": sample.name, "dataset": config.get("dataset")}
        stamps[f"ingest/{folder}"] = Stamp(
            "ingest", {**named, "source": str(source)}, [named, source.name], [source]
        )
        matrix = sample.matrix or files.get("compensation")
        compensation = spillover(matrix) if matrix else config["compensation"]
        stamps[f"transform/{folder}"] = Stamp("transform", {**shared, "compensation": compensation})
    return stamps


def _clustering_stamps(config: Config) -> dict[str, Stamp]:
    cluster = _pick(config, "method", "refine", "detail", "seed", "autoklus")
    return {
        "project": Stamp("project", _pick(config["project"], "max_channels")),
        "histogram": Stamp("histogram", _pick(config["histogram"], "max_bins")),
        "cluster": Stamp("cluster", {**cluster, "clusters_wanted": config.get("clusters")}),
        "report": Stamp("report", {}),
    }


def _cohort_stamps(config: Config, samples: Sequence[Sample]) -> dict[str, Stamp]:
    rows = sheet_rows(samples)
    settings = {"samples": rows, "config": {**config, "versions": versions()}}
    files = named_files(config)
    reads = [files[key] for key in ("panel", "cell_types", "atlas") if key in files]
    # Files count by their content, so that a study can be moved.
    said = config | {key: path.name for key, path in files.items()}
    said = _without(said, "samples", "outdir", "versions", "exports")
    batches = [[row["sample"], row["role"], _batch(row, config)] for row in rows]
    return {
        "atlas": Stamp("atlas", settings, [batches, _without(said, "contrasts")], reads),
        **{
            step: Stamp(step, settings, [rows, said])
            for step in ("tables", "differential", "cohort_report")
        },
    }


def _export_stamps(config: Config, samples: Sequence[Sample]) -> dict[str, Stamp]:
    stamps = {"export_wide": Stamp("export_wide", {})}
    for sample in samples if config["exports"] else []:
        folder, name = folder_name(sample.name), {"sample": sample.name}
        stamps[f"export_fcs/{folder}"] = Stamp("export_fcs", name)
        stamps[f"export_anndata/{folder}"] = Stamp(
            "export_anndata", {**name, "columns": sample.columns}
        )
    return stamps


def _batch(row: dict[str, Any], config: Config) -> list[str]:
    wanted = name_key(config.get("batch", ""))
    return [value for column, value in row["columns"].items() if name_key(column) == wanted]


def _pick(config: Config, *keys: str) -> dict[str, Any]:
    return {key: config.get(key) for key in keys}


def _without(config: Config, *keys: str) -> Config:
    return {key: value for key, value in config.items() if key not in keys}
