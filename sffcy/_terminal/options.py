"""The options of a run, which `sffcy run` and `sffcy-tui` both take, and readers of values."""

import argparse
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol, TypeVar

from sffcy._base.errors import InputError
from sffcy._base.wording import printable
from sffcy._settings.config import Config
from sffcy._settings.describe import settings_help
from sffcy._settings.goal import (
    DEFAULT_RELATIVE_ERROR,
    duration_doubt,
    read_duration,
    read_relative_error,
)
from sffcy._settings.replicas import REPLICAS
from sffcy._settings.sources import flatten, overridden, parse_assignments, read_toml
from sffcy._settings.species import take_names
from sffcy._settings.starts import source_of
from sffcy._settings.values import Number
from sffcy._terminal.mistaken_paths import check_paths

_Value = TypeVar("_Value")


def _argument_type(read: Callable[[str], _Value]) -> Callable[[str], _Value]:
    def checked(text: str) -> _Value:
        try:
            return read(text)
        except InputError as error:  # argparse would put words of its own in place of these
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


relative_error = _argument_type(read_relative_error)


def duration(text: str) -> float:
    seconds = _argument_type(read_duration)(text)
    if doubt := duration_doubt(text):
        _warn(doubt)
    return seconds


def _warn(text: str) -> None:
    _note(f"warning: {text}")


def _note(text: str) -> None:
    print(printable(text), file=sys.stderr)  # without Rich, which is slow to load


def quantity(unit: str) -> Callable[[str], float]:
    """A number that is not negative, in `unit` unless it names another."""
    return _argument_type(Number(unit, 0.0, 1e15).read)


class _ParserOrGroup(Protocol):
    def add_argument(self, *names: str, **details: Any) -> object: ...


def adder(parser: _ParserOrGroup) -> Callable[..., object]:
    """Declares an option as its usage reads: "-o --output FILE", or "--json" for a switch."""

    def add(usage: str, meaning: str, **details: Any) -> None:
        *names, last = usage.split()
        if last.startswith("-"):
            details.setdefault("action", "store_true")
            parser.add_argument(*names, last, help=meaning, **details)
        else:
            parser.add_argument(*names, metavar=last, help=meaning, **details)

    return add


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = settings_help(width=shutil.get_terminal_size().columns - 2)
    add = adder(parser.add_argument_group("a new run"))
    add("config CONFIG.toml", "settings (default: the paper's)", nargs="?")
    add("-o --output STORE", "the store to make, such as run.zarr")
    meaning = 'override one setting, such as "linkers.step_size=8 nm"; may be repeated'
    add("--set KEY=VALUE", meaning, action="append", default=[])
    add("--seed N", "the seed (default: drawn, printed and stored)")
    meaning = "start from the latest state of this run, with its settings unless they are given"
    add("--from STORE", meaning, dest="start")
    add("--at T", "take that state at this simulated time instead", type=quantity("s"))
    add("--overwrite", "replace the run that STORE holds")
    add = adder(parser.add_argument_group("an earlier run"))
    add("--resume STORE", "go on from its last checkpoint")
    add = adder(parser)
    add("--time T", "simulated seconds from the run's start at which to stop", type=quantity("s"))
    add(
        "--until-converged RELATIVE_ERROR",
        f"stop once the persistence length is this precise (default: {DEFAULT_RELATIVE_ERROR}), "
        "or at the time if one is given",
        type=relative_error,
        nargs="?",
        const=DEFAULT_RELATIVE_ERROR,
    )
    add(
        "--replicas N",
        "simulate N independent filaments side by side, on all cores, and pool them. STORE is "
        "then a folder of N stores, and --time is that of each. With --resume, add replicas "
        "until there are N",
        type=_argument_type(REPLICAS.read),
    )


def new_config(arguments: argparse.Namespace) -> Config | None:
    """The settings of a new run, or None for one that is resumed."""
    check_paths(arguments.config, arguments.resume)
    if arguments.resume is not None:
        _refuse_new_run_options(arguments)
        return None
    if arguments.config and arguments.set and not Path(arguments.config).exists():
        raise InputError(
            f"There is no file {arguments.config}. If that is part of a value, put the whole in "
            'quotes, as in --set "filament.length=50 um".'
        )
    flags = {"run.seed": arguments.seed, "run.time": arguments.time}
    overrides = {key: value for key, value in flags.items() if value is not None}
    document = {} if arguments.config is None else read_toml(arguments.config)
    overrides = parse_assignments(arguments.set) | overrides
    in_file = take_names(overridden(flatten(document), {}))
    if arguments.start is None and arguments.at is None:
        config = Config.load(document, overrides)
    else:
        from sffcy._run.origins import settings_from  # only now, since they load NumPy
        from sffcy._store.destinations import check_destination
        from sffcy._store.opening import local_path

        if arguments.output is not None:  # before the state is sought, which may take minutes
            check_destination(local_path(arguments.output), arguments.overwrite)
        config = settings_from(arguments.start, arguments.at, document, overrides, _note)
        in_file = sorted({*in_file, *source_of(config.starts[0]).species})
    # A misspelt name would else run unnoticed as one more species.
    if in_file and (added := [name for name in config.species if name not in in_file]):
        _warn(f"--set adds the species {', '.join(added)}, beside {', '.join(in_file)}.")
    return config


def _refuse_new_run_options(arguments: argparse.Namespace) -> None:
    given = {
        "a settings file": arguments.config is not None,
        "-o": arguments.output is not None,
        "--set": arguments.set,
        "--seed": arguments.seed is not None,
        "--from": arguments.start is not None,
        "--at": arguments.at is not None,
        "--overwrite": arguments.overwrite,
    }
    if refused := [name for name, is_given in given.items() if is_given]:
        raise InputError(
            f"--resume cannot be combined with {' or '.join(refused)}: a run goes on in its own "
            "store, with the settings and seed that it has. Only its end can change, with --time "
            "or --until-converged."
        )
