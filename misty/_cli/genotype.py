"""Call genotypes from KASP, TaqMan and droplet exports, or any table of two signals."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from misty._base.errors import InputError
from misty._records.genotyping import CallsRecord
from misty._run.console import say

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "x": "the first allele's signal",
    "y": "the second allele's signal",
    "plate": "the plate (default: a plate for each file)",
    "assay": "the assay or SNP",
    "well": "the well's position, such as A1",
    "sample": "the sample's name",
    "control": "true for a no-template control, else false",
}
_OUTPUTS = ("scores.tsv", "scores.parquet", "plates.tsv", "plates.parquet", "report.html")
# What stands near the top of each result that is text. Parquet files carry a record instead.
_MARKS = {
    "scores.tsv": "\tp_YY\talleles\tcontrol\tvendor_call\n",
    "plates.tsv": "\tuncalled\tvendor_disagreements\n",
    "report.html": "<title>Genotypes · Misty</title>",
}
_MARKED_BYTES = 1024
_MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="an LGC, QuantStudio or QuantaSoft export, or a table (CSV, TSV, xlsx)",
    )
    parser.add_argument(
        "-o", "--outdir", type=Path, required=True, metavar="OUT", help="the folder for results"
    )
    parser.add_argument(
        "--strict", action="store_true", help="use the published method, which needs four clusters"
    )
    columns = parser.add_argument_group("columns, where a table names them otherwise")
    for role, meaning in _COLUMNS.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)


def run(args: argparse.Namespace) -> int:
    from misty._genotyping.results import call_plates, plate_table, score_table
    from misty._io.atomic import write_text
    from misty._io.plates.read import read_wells
    from misty._report.plates import plates_page
    from misty._store.parquet import write_result

    _check_paths(args.files, args.outdir)
    named = {role: name for role in _COLUMNS if (name := getattr(args, role))}
    wells = read_wells(args.files, named)
    plates = call_plates(wells, strict=args.strict)
    scores = score_table(wells, plates)
    summary = plate_table(scores, plates)
    record = CallsRecord("published" if args.strict else "default")
    write_result(args.outdir / "scores.tsv", scores, record)
    write_result(args.outdir / "plates.tsv", summary, record)
    write_text(args.outdir / "report.html", plates_page(scores, summary, plates, args.strict))
    _summarise(summary, args.outdir)
    return int((summary["status"] == "failed").all())


def _check_paths(files: list[Path], outdir: Path) -> None:
    if outdir.exists() and not outdir.is_dir():
        raise InputError(f"{outdir}: a file, not a folder. Give -o a folder for the results.")
    outputs = {(outdir / name).resolve() for name in _OUTPUTS}
    seen = set()
    for file in files:
        if file.resolve() in outputs:
            raise InputError(f"{file}: a result would overwrite it. Give -o another folder.")
        if file.resolve() in seen:
            raise InputError(f"{file}: given twice. Name each file once.")
        seen.add(file.resolve())
    for path in (outdir / name for name in _OUTPUTS):
        if os.path.lexists(path) and not _is_earlier_result(path):
            raise InputError(
                f"{path}: a result would replace this, and `misty genotype` did not write it. "
                "Give -o another folder, or move it away."
            )


def _is_earlier_result(path: Path) -> bool:
    from misty._store.parquet import read_record

    if not path.is_file():
        return False
    if path.name in _MARKS:
        with path.open("rb") as file:
            return _MARKS[path.name].encode() in file.read(_MARKED_BYTES)
    try:
        read_record(path, CallsRecord)
    except InputError:
        return False
    return True


def _summarise(summary: "pd.DataFrame", outdir: Path) -> None:
    troubled = summary[summary["status"] != "ok"].sort_values("status", kind="stable")
    for plate in troubled.head(_MOST_LISTED).itertuples():
        say(f"{plate.status}: {f'{plate.plate} {plate.assay}'.strip()}: {plate.message}")
    if len(troubled) > _MOST_LISTED:
        say(f"{len(troubled) - _MOST_LISTED:,} more are listed in {outdir / 'plates.tsv'}.")
    counts = summary["status"].value_counts()
    tally = ", ".join(
        f"{counts.get(status, 0):,} {status}" for status in ("ok", "warning", "failed")
    )
    say(f"Plates: {tally}. Open {outdir / 'report.html'}")
