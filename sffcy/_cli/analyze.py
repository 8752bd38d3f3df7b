"""`sffcy analyze`: report on stores and on traced filaments."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sffcy._analysis.choices import DEFAULT_RELATIVE_ERROR
from sffcy._cli.options import add_json, quantity, relative_error
from sffcy._cli.process import starting_up
from sffcy._cli.trace_options import add_trace_options, trace_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Stores with the same settings are pooled as replicas. Stores that differ, and traced "
        "filaments, are compared side by side."
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a store, or a file of traces")
    add_json(parser)
    parser.add_argument("--plots", type=Path, metavar="DIR", help="write figures, as PNG and PDF")
    parser.add_argument("--csv", type=Path, metavar="DIR", help="write tables")
    parser.add_argument(
        "--burn-in",
        type=quantity("s"),
        metavar="T",
        help="simulated seconds to leave out of each run (default: detected)",
    )
    parser.add_argument(
        "--modes",
        type=_modes,
        metavar="FIRST:LAST",
        help="fit the spectrum over these modes (default: the widest range that follows q^-2)",
    )
    parser.add_argument(
        "--fit-range",
        type=_fit_range,
        metavar="[START:]END",
        help="fit the tangent correlation over these distances, in µm unless they name a unit "
        "(default: up to L/10, or to where it falls below 0.6)",
    )
    parser.add_argument(
        "--relative-error",
        type=relative_error,
        metavar="E",
        help="the precision of L_p that counts as converged (default: the one that the run was "
        f"told to reach, or {DEFAULT_RELATIVE_ERROR})",
    )
    add_trace_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    with starting_up():
        from sffcy._analysis.api import analyze
        from sffcy._cli.output import note, print_json, stdout, warn
        from sffcy._report import output

    for folder in filter(None, (arguments.csv, arguments.plots)):
        output.check_folder(folder)
    with _showing_progress() as progress:
        outcome = analyze(
            arguments.paths,
            burn_in=arguments.burn_in,
            modes=arguments.modes,
            fit_range=arguments.fit_range,
            relative_error=arguments.relative_error,
            progress=progress,
            **trace_options(arguments),
        )
    if arguments.json:
        print_json(outcome.to_dict())
    else:
        stdout.print(output.report(outcome))
    for warning in output.warnings_of(outcome):
        warn(warning)
    if arguments.csv:
        output.write_tables(outcome, arguments.csv)
        note(f"The tables are in {arguments.csv}.")
    if arguments.plots:
        output.write_figures(outcome, arguments.plots)
        note(f"The figures are in {arguments.plots}.")
    return 0


@contextmanager
def _showing_progress() -> Iterator[Callable[[int, int], None] | None]:
    from rich.progress import Progress

    from sffcy._cli.output import stderr

    if not stderr.is_interactive:
        yield None
        return
    with Progress(console=stderr, transient=True) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _modes(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*[-:,]\s*(\d{1,9})\s*", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range of modes. Write it like 2:10.")
    return int(match[1]), int(match[2])


def _fit_range(text: str) -> tuple[float, float]:
    start, _, end = text.rpartition(":")
    ends = (quantity("µm")(start or "0"), quantity("µm")(end))
    if ends[0] >= ends[1]:
        raise argparse.ArgumentTypeError(f"{text!r} must end after it starts, like 10 or 1:10.")
    return ends
