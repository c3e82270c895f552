"""Read the config's cohort keys, and refuse what cannot work before any sample runs."""

from pathlib import Path

from misty._base.errors import InputError
from misty._cohort.batches.anchors import check_anchors
from misty._cohort.phenotypes.given_cuts import check_pins
from misty._cohort.phenotypes.terms import check_form, check_types
from misty._io.study.cell_types import read_cell_type_table
from misty._records.atlas import CellType
from misty._records.concentrations import ConcentrationSpec
from misty._records.contrasts import ContrastSpec
from misty._records.record import from_plain
from misty._records.sheet import Sheet
from misty._run.config.gather import Config
from misty._statistics.concentrations import check_per_ul
from misty._statistics.designs.design import plan_contrasts


def check_config(config: Config, sheet: Sheet) -> list[str]:
    """Raise InputError for a fault, and return warnings for what is doubtful."""
    check_pins(config.get("cuts", {}), read_cell_types(config))
    read_merges(config)
    sheet.batches(config.get("batch"))
    check_anchors(sheet, config.get("anchor"), config.get("batch"))
    if config.get("atlas"):
        _check_atlas(Path(config["atlas"]))
    contrasts = from_plain(config.get("contrasts", {}), dict[str, ContrastSpec])
    return plan_contrasts(contrasts, sheet, config.get("batch")).warnings + _per_ul(config, sheet)


def _per_ul(config: Config, sheet: Sheet) -> list[str]:
    if "per_ul" not in config:
        return []
    types = None if "gating" in config else read_cell_types(config)
    return check_per_ul(from_plain(config["per_ul"], ConcentrationSpec), sheet, types)


def read_cell_types(config: Config) -> dict[str, CellType]:
    """Return the config's cell types, from a mapping or from the path of a table."""
    setting = config.get("cell_types", {})
    if isinstance(setting, str):
        types = read_cell_type_table(Path(setting))
    else:
        types = {
            name: CellType(entry) if isinstance(entry, str) else CellType(**entry)
            for name, entry in setting.items()
        }
    check_types(types)
    return types


def read_merges(config: Config) -> dict[str, list[str]]:
    """Return the config's `populations`: each name with its alternatives."""
    merges = {
        name: [entry] if isinstance(entry, str) else list(entry)
        for name, entry in config.get("populations", {}).items()
    }
    for name, alternatives in merges.items():
        for markers in alternatives:
            check_form(f"population {name!r}", markers)
    return merges


def _check_atlas(path: Path) -> None:
    from misty._store.atlas_file import read_atlas  # Most runs need not wait for pyarrow here.

    if not read_atlas(path).populations:
        raise InputError(
            f"{path}: the atlas has no populations. Use that of a run that found some."
        )
