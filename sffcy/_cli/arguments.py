"""The arguments of every command. Help and a bad setting wait for no heavy import.

A command's `prepare` checks what it can without one. Its module's `execute` finds the outcome in
`arguments.prepared`. What only one command needs is imported in its function.
"""

import argparse
import re
from pathlib import Path
from typing import Any

from sffcy._base.errors import InputError
from sffcy._settings.config import Config
from sffcy._settings.goal import DEFAULT_RELATIVE_ERROR
from sffcy._settings.units import with_a_shared_unit
from sffcy._terminal.options import (
    add_run_options,
    adder,
    duration,
    new_config,
    quantity,
    relative_error,
)
from sffcy._traces.options import (
    FALSE_RATE,
    SWITCH,
    TRACE_OPTIONS,
    Stage,
    TraceOptions,
    options_up_to,
)

_RUN_USAGE = """\
%(prog)s [CONFIG.toml] -o STORE [--set KEY=VALUE]... [--seed N]
                 [--overwrite] [--replicas N] [options]
       %(prog)s --from STORE [--at T] -o STORE [--set KEY=VALUE]... [options]
       %(prog)s --resume STORE [options]"""


_SWEEP_EPILOG = """\
A sweep file is a file of settings in which any setting may be a list:

  [sweep]
  seed = 1
  replicas = 2
  until_converged = 0.05   # or give run.time, or both

  [filament]
  rigidity = ["1 kMT", "10 kMT", "100 kMT"]

Lists make a grid. Each table [[case]] overrides the settings outside it, and
may have lists of its own. A sweep has at most {:,} runs."""


_FIT_EPILOG = """\
FIT.toml is a file of settings, with a range for each of up to {} of them:

  [filament]
  ends = "free"
  length = "12 um"

  [fit.ranges]
  "linkers.detachment_force" = ["0.5 pN", "30 pN"]

`sffcy examples fit` prints one. Other data can be fitted in the same DIR,
and then use its runs."""


_JSON = ("--json", "print one JSON object on standard output")
_STORE = ("store STORE", "a store, which a run may still be writing")
_WALLTIME = (
    "--walltime DURATION",
    "checkpoint and leave with status 75 before this much real time has passed, such as 90s, 2h "
    "or 01:30:00; a bare number is seconds",
)


def _run(parser: argparse.ArgumentParser) -> None:
    parser.usage, add = _RUN_USAGE, adder(parser)
    parser.set_defaults(prepare=_settings_to_run)
    add_run_options(parser)
    add(*_WALLTIME, type=duration)
    add(*_JSON)


def _analyze(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Stores with the same settings are pooled as replicas. Stores that differ, and traced "
        "filaments, are compared side by side."
    )
    add = adder(parser)
    add("paths PATH", "a store, a folder of replicas, or a file or folder of traces", nargs="+")
    add(*_JSON)
    add("--full", "print the whole report, and not only its first screen")
    add("--report FILE.html", "write one page with the answer, figures and methods", type=Path)
    add("--plots DIR", "write figures, as PNG and PDF", type=Path)
    add("--csv DIR", "write tables", type=Path)
    add("--burn-in T", "simulated seconds to leave out (default: detected)", type=quantity("s"))
    meaning = "fit the spectrum over these modes (default: the widest range that follows q^-2)"
    add("--modes FIRST:LAST", meaning, type=_modes)
    add(
        "--fit-range [START:]END",
        "fit the tangent correlation over these distances, in µm unless they name a unit "
        "(default: up to L/10, or to where it falls below 0.6)",
        type=_fit_range,
    )
    add(
        "--relative-error E",
        "the precision of L_p that counts as converged (default: the one that the run was told "
        f"to reach, or {DEFAULT_RELATIVE_ERROR})",
        type=relative_error,
    )
    add(
        "--curvature-scale LENGTH",
        "measure curvature over this length (default: a run's mesh spacing; for traces, the "
        "shortest at which bending outweighs the noise)",
    )
    meaning = "fit the exponent of the relaxation times between these wave numbers, in 1/µm"
    add("--relaxation-q FIRST:LAST", meaning, type=_fit_range)
    meaning = "fit the exponent of a run's displacement to the five longest of these lags, in s"
    add("--displacement-lags FIRST:LAST", meaning, type=_fit_range)
    _add_trace_options(parser, Stage.COMPARING)


def _fit(parser: argparse.ArgumentParser) -> None:
    from sffcy._studies.fit.request import MOST_RANGES, Request, read_request

    def prepare(arguments: argparse.Namespace) -> Request:
        if arguments.paths[0].lower().endswith(".toml"):
            raise InputError(
                "Give the traces first and the settings last: sffcy fit TRACES FIT.toml."
            )
        return read_request(arguments.settings)

    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = _FIT_EPILOG.format(MOST_RANGES)
    parser.set_defaults(prepare=prepare)
    add = adder(parser)
    add("paths TRACES", "a file or folder of traces", nargs="+")
    add("settings FIT.toml", "the fixed settings, and the ranges of those to be fitted")
    add_sweep_options(parser)
    meaning = "compare these modes (default: all that stand clear of the noise)"
    add("--modes FIRST:LAST", meaning, type=_modes)
    _add_trace_options(parser, Stage.MEASURING)


def _forces(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It needs --kappa. For example: sffcy forces film.csv --kappa 20 -o forces"
    add = adder(parser)
    add("paths FILM", "a file or folder of traces, with times", nargs="+")
    add("-o --output DIR", "write tables, figures, a movie with arrows and a page")
    add(*_JSON)
    add("--full", "print the whole report, and not only its first screen")
    add("--report FILE.html", "write one page with the answer, figures and movie", type=Path)
    add("--kappa-error K", "the standard error of κ, which is carried into the forces")
    meaning = f"the most events that heat alone may give in such a film (default: {FALSE_RATE})"
    add("--false-rate N", meaning, type=float, default=FALSE_RATE)
    _add_trace_options(parser, Stage.MEASURING)


def _add_trace_options(parser: argparse.ArgumentParser, stage: Stage) -> None:
    add = adder(parser.add_argument_group("traced filaments"))
    for name, each in options_up_to(stage).items():
        flag = f"--{name.replace('_', '-')}"
        meaning = each.meaning + (f" (default: {each.otherwise})" if each.otherwise else "")
        if each.read:
            add(f"{flag} {each.placeholder}", meaning)
        elif each.choices != SWITCH:
            usage = f"{flag} {{{','.join(map(str, each.choices))}}}"
            add(usage, meaning, type=type(each.choices[0]), choices=each.choices)
        elif each.otherwise:
            add(flag, meaning, action=argparse.BooleanOptionalAction)
        else:
            add(flag, meaning)


def trace_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name in TRACE_OPTIONS}


def _movie(parser: argparse.ArgumentParser) -> None:
    from sffcy._report.movie.options import WIDTH, MovieOptions, checked_options

    def prepare(given: argparse.Namespace) -> MovieOptions:
        region = TraceOptions(pixel_size=given.pixel_size).without_pixels(given.region)
        return checked_options(given.span, region, given.speed, given.color, given.width)

    parser.epilog = "For example: sffcy movie run.zarr -o film.gif --span 1e5:1.2e5 --region 0:20"
    parser.set_defaults(prepare=prepare)
    add = adder(parser)
    add("paths PATH", "a store, or a file or folder of traces", nargs="+")
    add("-o --output FILE", "a .gif, or an .mp4, which needs ffmpeg", required=True)
    add("--span FROM:TO", "the times to show, in s; an end may be left open (default: all)")
    add("--region X0:X1[,Y0:Y1]", "the part to show, in µm (default: all, or 200 sites)")
    meaning = "the data's seconds in a second of film (default: ten frames, or a film of 20 s)"
    add("--speed S", meaning)
    add("--color {load,species}", "what a linker's colour shows (default: species, if several)")
    add("--width PIXELS", f"(default: {WIDTH})", default=WIDTH)
    add("--overwrite", "replace FILE if it exists")
    _add_trace_options(parser, Stage.READING)


def _info(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("store STORE", "a store or a folder of replicas, running or not, or a file of settings")
    add(*_JSON)
    add("--plots DIR", "draw each species' velocity and unbinding rate against the load", type=Path)


def _examples(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "To start from one: sffcy examples kinesin > my.toml"
    adder(parser)("name NAME", "the one to print (default: list them)", nargs="?")


def _sweep(parser: argparse.ArgumentParser) -> None:
    from sffcy._studies.sweep.plan import MOST_RUNS, read_plan

    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = _SWEEP_EPILOG.format(MOST_RUNS)
    parser.set_defaults(prepare=lambda arguments: read_plan(arguments.sweep, arguments.output))
    adder(parser)("sweep SWEEP.toml", "the settings and their values")
    add_sweep_options(parser)


def _reproduce(parser: argparse.ArgumentParser) -> None:
    add_sweep_options(parser)
    adder(parser)("--quick", "runs of a few minutes on two cores, which the full form can extend")


def _export(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add(*_STORE)
    add("-o --output FILE", "a CSV file; gzipped if it ends in .gz", required=True)
    add("--burn-in T", "simulated seconds to leave out (default: detected)", type=quantity("s"))
    add("--every N", "keep every Nth frame", type=int, default=1)
    add("--overwrite", "replace FILE if it exists")
    add = adder(parser.add_argument_group("as a camera and a tracer would give it"))
    add("--frame-interval T", "the time between frames, a multiple of the run's")
    add("--exposure T", "how long the shutter is open: at least 8 stored frames")
    add("--noise LENGTH", "the standard deviation of each coordinate, such as '10 nm'")
    add("--points N", "points in a frame (default: all that are stored)", type=int)
    add("--spacing LENGTH", "or about how far apart they lie")
    add("--lasting-bend LENGTH", "the persistence length of random bends that never change")
    add("--seed N", "of the noise and the lasting bend (default: 0)", type=int, default=0)


def _repair(parser: argparse.ArgumentParser) -> None:
    add = adder(parser)
    add("store STORE", "a store, or a folder of replicas")
    add("--cut", "do not remake lost data: delete all that follows the last checkpoint before them")


def add_sweep_options(parser: argparse.ArgumentParser) -> None:
    add, where = adder(parser), adder(parser.add_mutually_exclusive_group())
    meaning = "the folder for stores and results; the same command goes on where it stopped"
    add("-o --output DIR", meaning, required=True)
    where("--workers N", "processes to start (default: one per core)", type=int)
    where("--scheduler ADDRESS", "a running Dask scheduler, such as tcp://HOST:8786, or its file")
    add(*_WALLTIME, type=duration)
    add(*_JSON)


def _modes(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"\s*(\d{1,9})\s*[-:,]\s*(\d{1,9})\s*", text):
        return int(match[1]), int(match[2])
    raise argparse.ArgumentTypeError(f"{text!r} is not a range of modes. Write it like 2:10.")


def _fit_range(text: str) -> tuple[str, str]:
    start, _, end = with_a_shared_unit(text).rpartition(":")
    return start or "0", end


def _settings_to_run(arguments: argparse.Namespace) -> Config | None:
    config = new_config(arguments)
    if config and arguments.output is None:
        raise InputError("Name the store to make with -o run.zarr, or use --resume.")
    return config


COMMANDS = {
    "run": ("simulate a filament into a store, or resume one", _run),
    "analyze": (
        "measure the persistence length and more, from stores or traced filaments",
        _analyze,
    ),
    "movie": ("draw a run or a traced film as a GIF or an MP4", _movie),
    "fit": ("find the settings with which the model gives traced filaments", _fit),
    "forces": ("find where, when and how hard a filmed filament was pushed", _forces),
    "info": ("show a store's settings, contents and state, or check a file of settings", _info),
    "examples": ("list the example settings, or print one to be saved and edited", _examples),
    "sweep": ("run many settings on Dask, and tabulate the results", _sweep),
    "reproduce": ("redo the paper's figures, and test its statements", _reproduce),
    "export": ("write a run's shapes as a table of points", _export),
    "repair": ("check every file of a store, and remake what is damaged", _repair),
}
