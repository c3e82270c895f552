"""Refuse a cohort config that cannot work, before any sample runs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key
from misty._cohort.phenotypes.terms import read_cell_types, read_merges
from misty._statistics.design import Samples, check_contrasts


def check_config(config: Mapping[str, Any], samples: Samples) -> list[str]:
    """Raise InputError for a fault, and return warnings for what is doubtful."""
    read_cell_types(config.get("cell_types"))
    read_merges(config.get("populations"))
    batches_of(samples, config.get("batch"))
    if config.get("atlas"):
        _check_atlas(Path(config["atlas"]))
    return check_contrasts(config.get("contrasts"), samples, config.get("batch"))


def batches_of(samples: Samples, column: str | None) -> dict[str, str]:
    """Return each sample's batch: "" for all if there is no batch column."""
    if column is None:
        return {sample["sample"]: "" for sample in samples}
    known = {name_key(name): name for sample in samples for name in sample["columns"]}
    if name_key(column) not in known:
        remedy = "Set 'samples' to a sheet that has it; `misty init` writes one to edit."
        hint = did_you_mean(column, known.values()) if known else remedy
        raise InputError(f"config: batch: the samples have no column {column!r}. {hint}")
    batches = {s["sample"]: s["columns"].get(known[name_key(column)], "").strip() for s in samples}
    if gaps := [s["sample"] for s in samples if s["role"] == "sample" and not batches[s["sample"]]]:
        raise InputError(
            f"config: batch: column {column!r} has no value for {listed(gaps)}. Fill it in."
        )
    return batches


def _check_atlas(path: Path) -> None:
    from misty._store.atlas_file import read_atlas  # Most runs need not wait for pyarrow here.

    if not read_atlas(path).populations:
        raise InputError(
            f"{path}: the atlas has no populations. Use that of a run that found some."
        )
