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
    from misty._cli.setup.describe import show
    from misty._cli.setup.drafts import CONFIG, PANEL, SHEET
    from misty._cli.setup.study import draft_study
    from misty._io.atomic import write_text

    _refuse_to_overwrite([args.outdir / name for name in (SHEET, PANEL, CONFIG)])
    files, lines = draft_study(args.input, args.outdir, args.dataset)
    _refuse_to_overwrite([args.outdir / name for name in files])
    for name, text in files.items():
        write_text(args.outdir / name, text)
    command = f"misty run --configfile {shlex.quote(str(args.outdir / CONFIG))}"
    show([*lines, "", f"Edit them, then: {command}"])
    return 0


def _refuse_to_overwrite(paths: list[Path]) -> None:
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        raise InputError(
            f"{listed(taken)}: already there, and `misty init` overwrites nothing. "
            "Choose another folder with -o."
        )
