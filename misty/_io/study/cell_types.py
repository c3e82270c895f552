"""A table of cell types, with the columns `name`, `markers` and `parent`."""

from pathlib import Path

from misty._io.tabular.tables import read_records
from misty._records.atlas import CellType

_COLUMNS = {"name": ("cell type", "type", "population"), "markers": ("phenotype",), "parent": ()}


def read_cell_type_table(path: Path) -> dict[str, CellType]:
    table = read_records(path, _COLUMNS, required=["name", "markers"])
    types: dict[str, CellType] = {}
    for record in table.records:
        name, markers, parent = (record.cells.get(column, "") for column in _COLUMNS)
        if not name or name in types:
            raise table.refuse(record, "each cell type needs a name of its own. Give it one.")
        types[name] = CellType(markers, parent or None)
    return types
