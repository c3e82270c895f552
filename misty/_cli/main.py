"""Find cell populations in cytometry files, or call genotypes from plate exports."""

import argparse
from collections.abc import Sequence

from misty._base.version import __version__
from misty._cli import genotype, init, inspect, run
from misty._run.console import refusals, say
from misty._run.worker.client import INTERRUPTED

_COMMANDS = {"run": run, "init": init, "inspect": inspect, "genotype": genotype}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="misty", description=__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"misty {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(command=module.run)
        module.add_arguments(command)
    args = parser.parse_args(argv)
    try:
        with refusals():
            return args.command(args)
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
