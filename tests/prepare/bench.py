"""Write a file, and take it through the ingest and transform steps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from misty._io.fcs.write import write_fcs
from misty._records.preparation import PanelRow, TransformSettings
from misty._records.record import from_plain
from misty._records.source import IngestSettings
from misty._records.transforms import Transform
from misty._simulate.blood import write_tube
from misty._steps.ingest import ingest
from misty._steps.transform import transform
from misty._store.parquet import read_frame
from tests.stored import read_about


class Prepared(NamedTuple):
    about: dict
    events: pd.DataFrame

    @property
    def clustered(self):
        return [channel["label"] for channel in self.about["channels"] if channel["clustered"]]

    @property
    def transforms(self):
        return {
            channel["label"]: from_plain(channel["transform"], Transform)
            for channel in self.about["channels"]
        }

    @property
    def warnings(self):
        return "\n".join(self.about["warnings"])

    @property
    def removed(self):
        return (self.events["excluded"] != "").to_numpy()


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.transformed = folder / "transformed.parquet"

    def file(self, source, **settings):
        events = self.folder / "events.parquet"
        ingest(events, settings=IngestSettings(source.stem, source))
        transform(events, self.transformed, settings=from_plain(settings, TransformSettings))
        return Prepared(read_about(self.transformed), read_frame(self.transformed))

    def tube(self, events, **settings):
        write_tube(self.folder / "tube.fcs", events)
        return self.file(self.folder / "tube.fcs", **settings)

    def columns(self, columns, *, keywords=None, limit=262_144, **settings):
        """Prepare an FCS file. A column's key is `channel`, or `channel=marker`."""
        names, _, markers = zip(*(key.partition("=") for key in columns), strict=True)
        write_fcs(
            self.folder / "tube.fcs",
            np.column_stack(list(columns.values())),
            names,
            markers=markers,
            ranges=[limit] * len(names),
            keywords=keywords,
        )
        return self.file(self.folder / "tube.fcs", **settings)

    def named(self, *keys, **settings):
        """Prepare an FCS file of which only the names matter."""
        return self.columns({key: signal(seed=i) for i, key in enumerate(keys)}, **settings)

    def table(self, columns, **settings):
        pd.DataFrame(columns).to_parquet(self.folder / "table.parquet")
        return self.file(self.folder / "table.parquet", **settings)


def signal(events=200, seed=0):
    return np.random.default_rng(seed).lognormal(7, 0.5, events)


def row(channel, marker="", **cells):
    return PanelRow(channel, marker, **cells)
