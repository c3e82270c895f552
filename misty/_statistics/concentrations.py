"""Check `per_ul` against the sheet, and read the numbers that it names."""

from collections.abc import Collection
from typing import NamedTuple

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._records.concentrations import ConcentrationSpec
from misty._records.sheet import Sheet
from misty._statistics.designs.cells import is_numeric, read_numbers

FILE_VOLUME = "$VOL"
_SOURCE_OF = {"of": "concentration", "beads_per_ul": "beads", "unit": "volume"}


class Amounts(NamedTuple):
    """By sample, of those that have one."""

    given: dict[str, float]  # Cells per µL, beads per µL or the volume; empty for `$VOL`.
    dilution: dict[str, float]
    warnings: list[str]


def check_per_ul(spec: ConcentrationSpec, sheet: Sheet, types: Collection[str] | None) -> list[str]:
    """Refuse a faulty `per_ul`, or return warnings. `types` is None if more may be imported."""
    gate = spec.of or (spec.beads if isinstance(spec.beads, str) else "")
    if gate and types is not None and not any(is_named(gate, name) for name in types):
        hint = did_you_mean(gate, types) if types else "Define it under 'cell_types'."
        raise InputError(f"config: per_ul: there is no cell type {gate!r}. {hint}")
    return read_amounts(spec, sheet).warnings


def is_named(path: str, name: str) -> bool:
    return path == name or path.endswith(f"/{name}")


def read_amounts(spec: ConcentrationSpec, sheet: Sheet) -> Amounts:
    try:
        _check_keys(spec)
        setting = spec.concentration or spec.beads_per_ul or spec.volume
        warnings: list[str] = []
        given = {} if setting.upper() == FILE_VOLUME else _amounts(setting, sheet, warnings)
        return Amounts(given, _amounts(spec.dilution, sheet, warnings), warnings)
    except InputError as error:
        raise InputError(f"config: per_ul: {error}") from None


def _check_keys(spec: ConcentrationSpec) -> None:
    if sum(bool(getattr(spec, source)) for source in _SOURCE_OF.values()) != 1:
        raise InputError("give exactly one of 'concentration', 'beads' and 'volume'.")
    for key, source in _SOURCE_OF.items():
        if getattr(spec, key) and not getattr(spec, source):
            raise InputError(f"{key!r} goes with {source!r}. Remove it.")
    if spec.beads and not spec.beads_per_ul:
        raise InputError("'beads' needs 'beads_per_ul': the beads added for each µL of sample.")
    for limit in [] if isinstance(spec.beads, str) else spec.beads:
        if limit.min is None and limit.max is None:
            raise InputError(f"the beads have no limit on {limit.channel!r}. Give 'min' or 'max'.")


def _amounts(setting: str, sheet: Sheet, warnings: list[str]) -> dict[str, float]:
    """Read a setting that is one number for all, or else a column."""
    cells = {row.sample: setting for row in sheet.rows}
    if not is_numeric(cells):
        cells = sheet.values(setting)
    numbers = read_numbers(cells, setting)
    if wrong := [sample for sample, number in numbers.items() if number <= 0]:
        raise InputError(f"{setting!r} is not above 0 for {listed(wrong)}. Correct it.")
    if gaps := [r.sample for r in sheet.rows if not r.is_control and r.sample not in numbers]:
        warnings.append(f"per_ul: column {setting!r} has no value for {listed(gaps)}. Fill it in.")
    return numbers
