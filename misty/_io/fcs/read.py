"""Read one data set of an FCS file as scale values."""

from numbers import Integral
from pathlib import Path

from misty._base.errors import InputError
from misty._base.notes import Notes
from misty._io.events import SourceEvents
from misty._io.fcs.datasets import read_all_keywords, read_dataset
from misty._io.fcs.decode import read_columns
from misty._io.fcs.faults import FcsError
from misty._io.fcs.parameters import read_parameters
from misty._io.tabular.text import open_input


def read_fcs_events(
    path: Path, dataset: int | None = None, *, by_row: bool = False, most: int | None = None
) -> SourceEvents:
    """Return the events, with a warning for each repair. Data sets count from 1.

    `by_row` is faster, but leaves the columns strided. `most` stops after so many events.
    """
    if dataset is not None and not (isinstance(dataset, Integral) and dataset >= 1):
        raise InputError(f"{path}: dataset is {dataset!r}. Give a whole number, counting from 1.")
    repairs = Notes()
    with open_input(path) as file:
        try:
            found = read_dataset(file, dataset, repairs)
            parameters = read_parameters(found.keywords, repairs)
            columns = read_columns(file, found, parameters, repairs, by_row, most)
        except FcsError as error:
            raise InputError(f"{path}: {error}") from None
    channels = []
    for index, parameter in enumerate(parameters):
        columns[index] = parameter.scale(columns[index])
        channels.append(parameter.channel(columns[index].dtype))
    return SourceEvents(
        "fcs", f"FCS {found.version}", channels, columns, found.keywords, repairs.warnings
    )


def list_datasets(path: Path) -> list[dict[str, str]]:
    """Return the keywords of each of a file's data sets."""
    with open_input(path) as file:
        try:
            return read_all_keywords(file)
        except FcsError as error:
            raise InputError(f"{path}: {error}") from None
