"""Store a source file's events as Parquet."""

from pathlib import Path

from misty._base.errors import InputError
from misty._io.digest import hash_file
from misty._io.read import read_sample
from misty._records.recipes import EventsRecipe
from misty._records.source import IngestSettings
from misty._store.fits import POOL_ROWS, barcode_rows
from misty._store.lean import path_from, write_lean
from misty._store.parquet import write_parquet


def ingest(events: Path, barcodes: Path | None = None, *, settings: IngestSettings) -> None:
    source = settings.source
    try:
        read = read_sample(source, settings.part, settings.dataset)
    except InputError as error:
        # The reason goes into the results, which must not depend on where the data lie.
        raise InputError(str(error).replace(str(source), source.name, 1)) from None
    in_pool = {}
    if barcodes and settings.barcode is not None:
        in_pool[POOL_ROWS] = barcode_rows(barcodes, settings.barcode)
        read = read.rows(in_pool[POOL_ROWS])
    columns, record = read.by_name() | in_pool, read.record(source.name, settings.sample)
    if settings.intermediates:
        write_parquet(events, columns, record)
    else:  # The source is as quick to read again as a copy would be.
        recipe = EventsRecipe(settings, path_from(events, source), hash_file(source))
        write_lean(events, columns, record, recipe, small=in_pool, scratch=False)
