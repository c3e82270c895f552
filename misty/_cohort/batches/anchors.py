"""The sheet's column that marks a specimen run in every batch. Checking it loads no kernel."""

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.spelling import truth
from misty._records.sheet import Sheet


def marked_anchors(sheet: Sheet, column: str | None) -> set[str]:
    """Return the samples that the sheet marks as anchors. One panel's may have none."""
    cells = sheet.values(column) if column else {}
    return {sample for sample, cell in cells.items() if truth(cell)}


def check_anchors(sheet: Sheet, column: str | None, batch: str | None) -> None:
    """Refuse a column of anchors that cannot serve."""
    if column is None:
        return
    if batch is None:
        raise InputError("config: `anchor` aligns batches. Name their column in `batch` too.")
    try:
        cells = sheet.values(column)
    except InputError as error:
        raise InputError(f"config: anchor: {error}") from None
    for sample, cell in cells.items():
        if cell not in ("", "NA") and truth(cell) is None:
            raise InputError(
                f"config: anchor: column {column!r} has {cell!r} for {sample}. Write `yes` for the "
                "specimen that was run in every batch, and `no` or nothing for the others."
            )
    anchors, batches = marked_anchors(sheet, column), sheet.batches(batch)
    if not anchors:
        raise InputError(
            f"config: anchor: column {column!r} says `yes` for no sample. Mark the specimen that "
            "was run in every batch, or remove `anchor`."
        )
    if lost := sorted(sample for sample in anchors if not batches[sample]):
        raise InputError(f"config: anchor: {listed(lost)} has no value in {batch!r}. Fill it in.")
