"""Store a source file's events as Parquet."""

from pathlib import Path

from misty._base.errors import InputError
from misty._io.read import read_sample
from misty._records.source import IngestSettings
from misty._store.parquet import write_parquet


def ingest(events: Path, *, settings: IngestSettings) -> None:
    source = settings.source
    try:
        read = read_sample(source, settings.part, settings.dataset)
    except InputError as error:
        # The reason goes into the results, which must not depend on where the data lie.
        raise InputError(str(error).replace(str(source), source.name, 1)) from None
    write_parquet(events, read.by_name(), read.record(source.name, settings.sample))
