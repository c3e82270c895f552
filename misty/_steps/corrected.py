"""Write a sample back out as FCS: normalised, debarcoded, and compensated or unmixed."""

from pathlib import Path

import numpy as np

from misty._base.notes import Notes
from misty._base.version import __version__
from misty._channels.ranges import own_top
from misty._io.fcs.spillover import CENTRES, with_spillover
from misty._io.fcs.standard import valid_keywords
from misty._io.fcs.write import write_fcs
from misty._prepare.corrections import Corrected
from misty._prepare.events import SampleEvents
from misty._records.corrections import CorrectedExportSettings
from misty._records.preparation import Prepared
from misty._records.sample import Failure
from misty._records.source import Source
from misty._store.parquet import read_record, read_sample
from misty._store.source_values import read_fits, source_reader


def export_corrected(
    events: Path,
    transformed: Path,
    corrected: Path,
    spillover: Path | None = None,
    spectra: Path | None = None,
    beads: Path | None = None,
    *,
    settings: CorrectedExportSettings,
) -> None:
    record = read_sample(transformed, Prepared)
    ours = {"MISTY_VERSION": __version__, "MISTY_SAMPLE": record.sample}
    ours["$ORIGINALITY"] = "DataModified"
    if isinstance(record, Failure):
        ours["MISTY_FAILED"] = record.failed
        write_fcs(corrected, np.empty((0, 1)), ["Time"], keywords=ours)
        return
    source, fits = read_record(events, Source), read_fits(events, spillover, spectra, beads)
    sample = Corrected(source, source_reader(events), fits, Notes())
    channels, keywords = sample.channels, dict(sample.keywords)
    values = SampleEvents(sample.read, channels, source.events)
    sample.release()
    if record.compensation.applied:
        compensation = sample.propose(settings.compensation)
        if compensation.matrix:
            compensation.apply(
                values.values, [values.rows[c] for c in compensation.matrix.channels]
            )
        # With a matrix left in the file, other software would compensate a second time.
        keywords = with_spillover(keywords, [], []) | {"COMPENSATED": "TRUE"}
        keywords.pop(CENTRES, None)
    ours["MISTY_CORRECTION"] = record.compensation.note
    names = [channel.name for channel in channels]
    write_fcs(
        corrected,
        values.values.T,
        names,
        markers=[c.marker if c in sample.unmixed else c.description for c in channels],
        ranges=[own_top(channel) for channel in channels],
        keywords=valid_keywords(keywords, names) | ours,
    )
