"""`sffcy run`: its arguments, and the checks that need no heavy import."""

import argparse
import shutil
from pathlib import Path

from sffcy._analysis.choices import DEFAULT_RELATIVE_ERROR
from sffcy._cli.options import add_json, add_set, duration, quantity, relative_error
from sffcy._cli.process import starting_up
from sffcy._errors import InputError
from sffcy._settings.config import Config
from sffcy._settings.describe import settings_help
from sffcy._settings.sources import parse_assignments

_USAGE = """\
%(prog)s [CONFIG.toml] -o STORE [--set KEY=VALUE]... [--seed N]
                 [--overwrite] [options]
       %(prog)s --resume STORE [options]"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = _USAGE
    add_run_options(parser)
    parser.add_argument(
        "--walltime",
        type=duration,
        metavar="DURATION",
        help="checkpoint and leave with status 75 before this much real time has passed, "
        "such as 90s, 2h or 01:30:00",
    )
    add_json(parser)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Those that the terminal UI takes too."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = settings_help(width=shutil.get_terminal_size().columns - 2)

    new = parser.add_argument_group("a new run")
    new.add_argument(
        "config", nargs="?", metavar="CONFIG.toml", help="settings (default: the paper's)"
    )
    new.add_argument("-o", "--output", metavar="STORE", help="the store to make, such as run.zarr")
    add_set(new)
    new.add_argument("--seed", metavar="N", help="the seed (default: drawn, printed and stored)")
    new.add_argument("--overwrite", action="store_true", help="replace the run that STORE holds")

    old = parser.add_argument_group("an earlier run")
    old.add_argument("--resume", metavar="STORE", help="go on from its last checkpoint")

    parser.add_argument(
        "--time",
        type=quantity("s"),
        metavar="T",
        help="simulated seconds at which to stop, counted from the run's start",
    )
    parser.add_argument(
        "--until-converged",
        type=relative_error,
        nargs="?",
        const=DEFAULT_RELATIVE_ERROR,
        metavar="RELATIVE_ERROR",
        help="stop once the persistence length is this precise "
        f"(default: {DEFAULT_RELATIVE_ERROR}), or at the time if one is given",
    )


def execute(arguments: argparse.Namespace) -> int:
    with starting_up():
        if arguments.resume is None:
            config = new_config(arguments)
            if arguments.output is None:
                raise InputError("Name the store to make with -o run.zarr, or use --resume.")
        else:
            config = None
            refuse_new_run_options(arguments)
        from sffcy._cli.running import carry_out

    return carry_out(config, arguments)


def new_config(arguments: argparse.Namespace) -> Config:
    if arguments.config and Path(arguments.config).is_dir():
        raise InputError(
            f"{arguments.config} is a folder, not a file of settings. To continue a store, put "
            "--resume before it."
        )
    if arguments.config and arguments.set and not Path(arguments.config).exists():
        raise InputError(
            f"There is no file {arguments.config}. If that is part of a value, put the whole in "
            'quotes, as in --set "filament.length=50 um".'
        )
    flags = {"run.seed": arguments.seed, "run.time": arguments.time}
    overrides = {key: value for key, value in flags.items() if value is not None}
    return Config.load(arguments.config, parse_assignments(arguments.set) | overrides)


def refuse_new_run_options(arguments: argparse.Namespace) -> None:
    given = {
        "a settings file": arguments.config is not None,
        "-o": arguments.output is not None,
        "--set": arguments.set,
        "--seed": arguments.seed is not None,
        "--overwrite": arguments.overwrite,
    }
    if refused := [name for name, is_given in given.items() if is_given]:
        raise InputError(
            f"--resume cannot be combined with {' or '.join(refused)}: a run goes on in its own "
            "store, with the settings and seed that it has. Only its end can change, with --time "
            "or --until-converged."
        )
