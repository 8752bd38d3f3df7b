"""`sffcy sweep`: its arguments, and the checks that need no heavy import."""

import argparse

from sffcy._cli.options import add_json, duration
from sffcy._cli.process import starting_up
from sffcy._sweep.plan import MOST_RUNS, read_plan

_EPILOG = f"""\
A sweep file is a file of settings in which any setting may be a list:

  [sweep]
  seed = 1
  replicas = 2
  until_converged = 0.05   # or give run.time, or both

  [filament]
  rigidity = ["1 kMT", "10 kMT", "100 kMT"]

Lists make a grid. Each table [[case]] overrides the settings outside it, and
may have lists of its own. A sweep has at most {MOST_RUNS:,} runs."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = _EPILOG
    parser.add_argument("sweep", metavar="SWEEP.toml", help="the settings and their values")
    add_sweep_options(parser)


def add_sweep_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="DIR",
        help="the folder for stores and results; the same command goes on where it stopped",
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", type=int, metavar="N", help="processes to start (default: one per core)")
    where(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running Dask scheduler, such as tcp://HOST:8786, or its scheduler file",
    )
    parser.add_argument(
        "--walltime",
        type=duration,
        metavar="DURATION",
        help="checkpoint and leave with status 75 before this much real time has passed",
    )
    add_json(parser)


def execute(arguments: argparse.Namespace) -> int:
    with starting_up():
        plan = read_plan(arguments.sweep)
        from sffcy._cli.sweeping import carry_out

    return carry_out(plan, arguments)
