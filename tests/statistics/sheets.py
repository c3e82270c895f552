import numpy as np
import pandas as pd

from misty._records.contrasts import ContrastSpec
from misty._records.record import from_plain
from misty._records.sheet import Sheet, SheetRow
from misty._statistics.answers import answer
from misty._statistics.challenges import Origins
from misty._statistics.designs.design import build_design, plan_contrasts
from misty._statistics.measures import Measure

CONTRAST = {"column": "group", "test": "KO", "reference": "WT"}
PLAIN = Origins(artefacts={}, defining={}, parents={}, cuts=pd.DataFrame(), spreads={}, lost={})


def names(count):
    return pd.Index([f"s{i:02}" for i in range(count)])


def sheet(**columns):
    """Return samples s00, s01, ... from columns that are sequences or comma-separated text."""
    cells = [text.split(",") if isinstance(text, str) else text for text in columns.values()]
    rows = [dict(zip(columns, map(str, row), strict=True)) for row in zip(*cells, strict=True)]
    return Sheet(
        [SheetRow(sample=s, columns=r) for s, r in zip(names(len(rows)), rows, strict=True)]
    )


def design(contrast, **columns):
    return build_design("c", from_plain(contrast, ContrastSpec), sheet(**columns))


def warnings(contrast, batch=None, **columns):
    spec = from_plain(contrast, ContrastSpec)
    return plan_contrasts({"c": spec}, sheet(**columns), batch).warnings


def two_groups(size):
    """Return the design of `size` KO samples followed by as many WT."""
    return design(CONTRAST, group=["KO"] * size + ["WT"] * size)


def _keys(populations, marker):
    numbers = [0 if name.startswith("/") else n for n, name in enumerate(populations, 1)]
    keys = {"population": list(populations), "marker": marker, "number": numbers, "parent": ""}
    return pd.DataFrame(keys)


def percent(counts, totals=None):
    """Return the measure of a mapping from populations to their counts by sample."""
    events = np.array(list(counts.values()), float)
    totals = np.broadcast_to(events.sum(axis=0) if totals is None else totals, events.shape)
    samples = names(events.shape[1])
    return Measure("percent", _keys(counts, ""), samples, 100 * events / totals, events, totals)


def medians(values, cells=1000, marker="pS6"):
    levels = np.array(list(values.values()), float)
    events, samples = np.broadcast_to(cells, levels.shape), names(levels.shape[1])
    return Measure("median", _keys(values, marker), samples, levels, events, np.ones(levels.shape))


def rows(design, measure, **origins):
    return answer(design, [measure], PLAIN._replace(**origins)).set_index("population")
