"""Describe an event file: its instrument, channels and spillover, and any repairs."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="an FCS or LMD file, or a table")
    parser.add_argument(
        "--dataset", type=int, metavar="N", help="which data set of the file (default: the first)"
    )
    parser.add_argument("--keywords", action="store_true", help="also list every FCS keyword")


def run(args: argparse.Namespace) -> int:
    from misty._cli.setup.describe import describe, list_keywords, show
    from misty._io.read import read_events
    from misty._run.decisions.decide import decide_for_file

    events = read_events(args.file, args.dataset)
    lines = describe(args.file.name, events, decide_for_file(args.file, args.dataset))
    show(lines + (list_keywords(events) if args.keywords else []))
    return 0
