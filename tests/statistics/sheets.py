from misty._records.contrasts import ContrastSpec
from misty._records.record import from_plain
from misty._records.sheet import Sheet, SheetRow
from misty._statistics.design import build_design

CONTRAST = {"column": "group", "test": "KO", "reference": "WT"}


def sheet(**columns):
    """Return samples s00, s01, ... from columns of comma-separated text."""
    rows = zip(*(text.split(",") for text in columns.values()), strict=True)
    return Sheet(
        [
            SheetRow(sample=f"s{i:02}", columns=dict(zip(columns, row, strict=True)))
            for i, row in enumerate(rows)
        ]
    )


def contrast(**changes):
    return from_plain(CONTRAST | changes, ContrastSpec)


def two_groups(size, **covariates):
    """Return the design of `size` KO samples followed by as many WT."""
    samples = sheet(group=",".join(["KO"] * size + ["WT"] * size), **covariates)
    return build_design("KO_vs_WT", contrast(adjust=list(covariates)), samples)
