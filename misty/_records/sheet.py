"""The sample sheet, as the cohort's steps see it."""

from collections.abc import Iterable

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key
from misty._records.record import Frozen


class SheetRow(Frozen, frozen=True, kw_only=True):
    sample: str
    role: str = "sample"  # Or the kind of control.
    columns: dict[str, str] = {}  # The sheet's other columns.

    @property
    def is_control(self) -> bool:
        return self.role != "sample"


class Sheet(Frozen, frozen=True):
    rows: list[SheetRow]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.columns))

    def column(self, written: str) -> str:
        """Return the sheet's own spelling of a column, or refuse one that it lacks."""
        known = self.columns
        if written in known:
            return written
        if alike := [name for name in known if name_key(name) == name_key(written)]:
            return alike[0]
        remedy = "Set 'samples' to a sheet that has it; `misty init` writes one to edit."
        hint = did_you_mean(written, known) if known else remedy
        raise InputError(f"the samples have no column {written!r}. {hint}")

    def values(self, column: str) -> dict[str, str]:
        """Return each sample's cell in a column."""
        column = self.column(column)
        return {row.sample: row.columns.get(column, "").strip() for row in self.rows}

    def batches(self, column: str | None) -> dict[str, str]:
        """Return each sample's batch: "" for all if there is no batch column."""
        if column is None:
            return {row.sample: "" for row in self.rows}
        try:
            batches = self.values(column)
        except InputError as error:
            raise InputError(f"config: batch: {error}") from None
        if gaps := [r.sample for r in self.rows if not r.is_control and not batches[r.sample]]:
            raise InputError(
                f"config: batch: column {column!r} has no value for {listed(gaps)}. Fill it in."
            )
        return batches

    def only(self, columns: Iterable[str | None]) -> "Sheet":
        """Return the sheet with just these columns, so that editing another reruns nothing."""
        wanted = {name_key(column) for column in columns if column}
        kept = [name for name in self.columns if name_key(name) in wanted]
        return Sheet(
            [
                replace(r, columns={name: r.columns.get(name, "") for name in kept})
                for r in self.rows
            ]
        )
