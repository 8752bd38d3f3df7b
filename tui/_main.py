"""The `sffcy-tui` command: its arguments, and the checks that need no heavy import."""

import argparse
import os
from collections.abc import Sequence

from sffcy._base.errors import InputError
from sffcy._base.version import __version__
from sffcy._settings.config import Config
from sffcy._terminal.mistaken_paths import check_paths
from sffcy._terminal.options import add_run_options, adder, new_config
from sffcy._terminal.process import run_command, starting_up

_USAGE = """\
%(prog)s [CONFIG.toml] [-o STORE] [--set KEY=VALUE]... [options]
       %(prog)s --from STORE [--at T] [-o STORE] [--set KEY=VALUE]... [options]
       %(prog)s --resume STORE [--time T] [--until-converged [ERROR]]
       %(prog)s --watch STORE"""


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(lambda: _execute(argv))


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sffcy-tui",
        usage=_USAGE,
        description="Run a simulation and show it live. Without -o, a form offers the settings.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"sffcy {__version__}")
    add_run_options(parser)
    adder(parser)("--watch STORE", "follow, read-only, a run that another process writes")
    return parser


def read_arguments(argv: Sequence[str] | None) -> tuple[Config | None, argparse.Namespace]:
    """The settings, if the run is a new one, and the checked arguments."""
    parser = build_parser()
    arguments = parser.parse_args(argv)
    check_paths(None, arguments.watch)
    if arguments.watch is None:
        return new_config(arguments), arguments
    if vars(arguments) | {"watch": None} != vars(parser.parse_args([])):
        raise InputError("--watch only reads a store, so it takes no other argument.")
    return None, arguments


def _execute(argv: Sequence[str] | None) -> int:
    with starting_up():
        config, arguments = read_arguments(argv)
        if not (os.isatty(0) and os.isatty(1)) or os.environ.get("TERM") == "dumb":
            raise InputError(
                "sffcy-tui needs a terminal for its input and output (over SSH, use ssh -t). "
                "Without one, use `sffcy run` or `sffcy info`."
            )
        from sffcy_tui._launch import launch

    return launch(config, arguments)
