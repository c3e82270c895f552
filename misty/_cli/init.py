"""Write a sample sheet, a panel and a config to edit, and say which files differ."""

import argparse
import os
import shlex
from pathlib import Path

from misty._base.errors import InputError
from misty._base.hints import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", type=Path, metavar="INPUT", help="a folder of event files, a sheet or one file"
    )
    parser.add_argument(
        "-o",
        "--outdir",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to write the three files (default: here)",
    )
    parser.add_argument(
        "--dataset", type=int, metavar="N", help="which data set of each file (default: the first)"
    )


def run(args: argparse.Namespace) -> int:
    from misty._cli.setup import drafts
    from misty._cli.setup.describe import show
    from misty._cli.setup.roles import samples_in
    from misty._cli.setup.survey import survey
    from misty._io.atomic import write_text
    from misty._io.study.sheet import read_samples

    sheet, panel, config = (args.outdir / n for n in (drafts.SHEET, drafts.PANEL, drafts.CONFIG))
    if taken := [str(path) for path in (sheet, panel, config) if os.path.lexists(path)]:
        raise InputError(
            f"{listed(taken)}: already there, and `misty init` overwrites nothing. "
            "Choose another folder with -o."
        )
    samples = samples_in(args.input) if args.input.is_dir() else read_samples(args.input)
    found = survey(samples, args.dataset)
    write_text(sheet, drafts.draft_sheet(samples, args.outdir))
    write_text(panel, drafts.draft_panel(found.panel))
    write_text(config, drafts.draft_config(found.panel, found.viability, args.dataset))

    controls = [f"{each.name} ({each.role})" for each in samples if each.role != "sample"]
    used = [row.marker or row.channel for row in found.panel if row.use]
    named = any(row.marker for row in found.panel)
    remarks = [f"  {listed(names, most=10)}: {said}" for said, names in found.remarks.items()]
    show(
        [
            f"Wrote {sheet}: {len(samples)} file{'s' * (len(samples) > 1)}.",
            *([f"  Controls, so check their `role`: {listed(controls, 10)}."] if controls else []),
            f"Wrote {panel}: clustering on {listed(used, most=60)}.",
            *([] if named else ["  The files name no markers: fill in `marker`."]),
            f"Wrote {config}.",
            "",
            *(["Files that need a look:", *remarks] if remarks else ["All files agree."]),
            "",
            f"Edit them, then: misty run --configfile {shlex.quote(str(config))}",
        ]
    )
    return 0
