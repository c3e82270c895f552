"""Turn event files into named populations, their frequencies and a report."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        nargs="?",
        type=Path,
        metavar="INPUT",
        help="a folder of event files, a sample sheet or one file (default: the config's samples)",
    )
    parser.add_argument(
        "-o", "--outdir", metavar="OUT", help="the folder for results (default: results)"
    )
    parser.add_argument("-c", "--cores", type=_count, metavar="N", help="default: all")
    parser.add_argument(
        "--config",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="settings that override the config file, such as detail=2 or qc.time=false",
    )
    parser.add_argument(
        "--configfile", type=Path, action="append", default=[], metavar="FILE", help="a YAML config"
    )
    parser.add_argument(
        "--profile", help="run on a cluster: slurm, generic, or a Snakemake profile's folder"
    )
    parser.add_argument(
        "-n", "--dry-run", action="store_true", help="show what would run, and change nothing"
    )


def run(args: argparse.Namespace) -> int:
    from misty._run.config.gather import checked, gather
    from misty._run.launch import launch, preview

    config = gather(args.configfile, args.config)
    if args.input:
        config["samples"] = str(args.input.absolute())
    if args.outdir:
        config["outdir"] = args.outdir
    # A cluster's profile sets its own cores.
    options = ["--cores", str(args.cores or "all")] if args.cores or not args.profile else []
    start = preview if args.dry_run else launch
    return start(checked(config, args.configfile), profile=args.profile, options=options)


def _count(text: str) -> int | str:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count. Give 1 or more, or all.")
    return text if text == "all" else int(text)
