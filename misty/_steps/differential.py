"""Test every contrast on the cohort's abundance table."""

from pathlib import Path

import numpy as np
import pandas as pd

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._records.contrasts import ContrastModel, DifferentialRecord, DifferentialSettings
from misty._statistics.design import Design, build_design, design_warnings
from misty._statistics.differential import compare_abundance
from misty._store.parquet import read_frame, write_result

_SIGN = "test over reference"
_COLUMNS = {
    "contrast": "str",
    "population": "int64",
    "name": "str",
    "log2_fold_change": "float64",
    "p_value": "float64",
    "q_value": "float64",
    "test": "str",
    "reference": "str",
    "percent_test": "float64",
    "percent_reference": "float64",
    "sign": "str",
}


def differential(
    samples: Path, abundance: Path, differential: Path, *, settings: DifferentialSettings
) -> None:
    sheet, batch = settings.sheet, settings.batch
    counts = read_frame(abundance, ["sample", "population", "name", "events"])
    counts = counts[counts["population"] > 0]
    status = read_frame(samples, ["sample", "status", "kept"])
    totals = status[(status["status"] != "failed") & (status["kept"] > 0)].set_index("sample")
    failed = {row.sample for row in sheet.rows} - set(totals.index)

    tables, warnings, models = [], [], {}
    for name, contrast in settings.contrasts.items():
        planned = build_design(name, contrast, sheet, batch)
        lost = listed(sample for sample in planned.samples if sample in failed)
        try:
            design = build_design(name, contrast, sheet, batch, failed)
        except InputError:
            warnings.append(
                f"contrast {name!r} was not tested: too few replicates are left without {lost}. "
                "Mend the failed samples (cohort/samples.tsv says how) and run again."
            )
            continue
        if lost:
            warnings.append(f"contrast {name!r} was tested without the failed samples: {lost}.")
        warnings += design_warnings(name, design, sheet, batch)
        tables.append(_results(counts, totals["kept"], design).assign(contrast=name))
        models[name] = _described(design)

    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*_COLUMNS])
    record = DifferentialRecord(_SIGN, models, warnings)
    write_result(differential, table[[*_COLUMNS]].astype(_COLUMNS), record)


def _results(abundance: pd.DataFrame, kept: pd.Series, design: Design) -> pd.DataFrame:
    names = abundance.groupby("population")["name"].first()
    wide = abundance.pivot(index="sample", columns="population", values="events")
    counts = wide.reindex(design.samples).fillna(0).to_numpy(float)
    totals = kept[design.samples].to_numpy(float)
    percent = 100 * counts / totals[:, np.newaxis]
    return names.reset_index().assign(
        **compare_abundance(counts, totals, design)._asdict(),
        test=design.test,
        reference=design.reference,
        percent_test=percent[design.is_test].mean(axis=0),
        percent_reference=percent[~design.is_test].mean(axis=0),
        sign=f"{_SIGN}: positive is higher in {design.test} than in {design.reference}",
    )


def _described(design: Design) -> ContrastModel:
    names = np.array(design.samples)
    return ContrastModel(
        column=design.column,
        test=design.test,
        reference=design.reference,
        test_samples=names[design.is_test].tolist(),
        reference_samples=names[~design.is_test].tolist(),
        adjust=design.covariates,
    )
