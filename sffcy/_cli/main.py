"""The entry point, and the table of commands."""

import argparse
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from sffcy._cli.process import BAD_INPUT, process_age, run_command, starting_up
from sffcy._version import __version__

# Each is a module of this package with `add_arguments(parser)` and `execute(arguments) -> int`.
# Such a module imports NumPy and all that needs it only when it runs, to keep its help quick.
COMMANDS = {
    "run": "simulate a filament into a store, or resume one",
    "analyze": "measure the persistence length and more, from stores or traced filaments",
    "info": "show a store's settings, contents and state",
    "sweep": "run many settings on Dask, and tabulate the results",
    "reproduce": "redo the paper's figures, and test its statements",
    "export": "write a run's shapes as a table of points",
    "repair": "check every file of a store, and remake what is damaged",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # As a program of its own, it began when the interpreter did.
    started = time.monotonic() - (process_age() if argv is None else 0)
    return run_command(lambda: _dispatch(words, started))


def build_parser(loaded: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser, with the arguments of those commands that are named in `loaded`."""
    parser = argparse.ArgumentParser(
        prog="sffcy",
        description="Simulate a semi-flexible filament bent by motor proteins, and measure its "
        "persistence length.",
        epilog="Start with: sffcy run -o run.zarr. `sffcy COMMAND --help` describes a command, "
        "and sffcy-tui shows a run live.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sffcy {__version__}")
    parser.set_defaults(parser=parser)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if name in loaded:
            module = import_module(f"sffcy._cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute, parser=command)
    return parser


def _dispatch(words: list[str], started: float) -> int:
    with starting_up():
        parser = build_parser(loaded=words[:1])
        if not words:
            parser.print_help(sys.stderr)
            return BAD_INPUT
        arguments, unknown = parser.parse_known_args(words, argparse.Namespace(started=started))
    if unknown:  # reported by the command's own parser, so that its usage is the one shown
        arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    status: int = arguments.execute(arguments)
    return status
