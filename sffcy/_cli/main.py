"""The entry point, and the table of commands."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from sffcy._cli.process import run_command
from sffcy._version import __version__

# Each is a module of this package with `add_arguments(parser)` and `execute(arguments) -> int`.
# Such a module imports NumPy and all that needs it only when it runs, to keep its help quick.
COMMANDS = {
    "run": "simulate a filament into a store, or resume one",
    "info": "show a store's settings, contents and state",
    "repair": "check every file of a store, and remake what is damaged",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    return run_command(lambda: _dispatch(words))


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


def _dispatch(words: list[str]) -> int:
    parser = build_parser(loaded=words[:1])
    if not words:
        parser.print_help(sys.stderr)
        return 2
    arguments, unknown = parser.parse_known_args(words)
    if unknown:  # reported by the command's own parser, so that its usage is the one shown
        getattr(arguments, "parser", parser).error(f"unrecognized arguments: {' '.join(unknown)}")
    status: int = arguments.execute(arguments)
    return status
