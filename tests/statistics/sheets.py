from misty._statistics.design import build_design

CONTRAST = {"column": "group", "test": "KO", "reference": "WT"}


def sheet(**columns):
    """Return samples s00, s01, ... from columns of comma-separated text."""
    rows = zip(*(text.split(",") for text in columns.values()), strict=True)
    return [
        {"sample": f"s{i:02}", "role": "sample", "columns": dict(zip(columns, row, strict=True))}
        for i, row in enumerate(rows)
    ]


def two_groups(size, **covariates):
    """Return the design of `size` KO samples followed by as many WT."""
    samples = sheet(group=",".join(["KO"] * size + ["WT"] * size), **covariates)
    return build_design("KO_vs_WT", CONTRAST | {"adjust": list(covariates)}, samples)
