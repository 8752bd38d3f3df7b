"""The entry point."""

import argparse
import gc
import re
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module

from sffcy._base.system import process_age
from sffcy._base.version import __version__
from sffcy._cli.arguments import COMMANDS
from sffcy._terminal.process import BAD_INPUT, run_command, starting_up

_ALLOCATIONS_PER_COLLECTION = 50_000  # imports and figures make many objects, and free few


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is not None:
        return run_command(lambda: _dispatch(words, time.monotonic()))
    # As a program of its own, it began when the interpreter did, and the collector is its own.
    started = time.monotonic() - process_age()
    gc.disable()  # until the command is imported, which leaves no garbage
    try:
        return run_command(lambda: _dispatch(words, started, _start_collecting))
    finally:
        gc.freeze()  # the interpreter need not search for garbage as it leaves


def _start_collecting() -> None:
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    gc.enable()


def build_parser(only: str | None = None) -> argparse.ArgumentParser:
    """With the arguments of all commands, or of `only` one, which saves time and imports."""
    parser = argparse.ArgumentParser(
        prog="sffcy",
        description="Measure filmed filaments, simulate filaments that heat and motors bend, and "
        "fit the one to the other.",
        epilog="Start with: sffcy run -o run.zarr. `sffcy COMMAND --help` describes a command, "
        "and sffcy-tui shows a run live.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sffcy {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (summary, add_arguments) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        command.set_defaults(parser=command, prepare=lambda _: None)
        if only in (None, name):
            add_arguments(command)
    return parser


def _dispatch(
    words: list[str], started: float, once_loaded: Callable[[], None] = lambda: None
) -> int:
    with starting_up():
        parser = build_parser(only=next((word for word in words if word in COMMANDS), ""))
        if not words:
            parser.print_help(sys.stderr)
            return BAD_INPUT
        words = _with_ranges_attached(words)
        arguments, unknown = parser.parse_known_args(words, argparse.Namespace(started=started))
        if unknown:  # reported by the command's own parser, so that its usage is the one shown
            arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
        arguments.prepared = arguments.prepare(arguments)
        command = import_module(f"sffcy._cli.{arguments.command}")
    once_loaded()
    return int(command.execute(arguments))


def _with_ranges_attached(words: list[str]) -> list[str]:
    """argparse takes the range in `--region -5:5` for an option, but not in `--region=-5:5`."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] in (["--region"], ["--span"]) and re.match(r"-\.?\d", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached
