"""`sffcy export`: a run's shapes as a table of points."""

import argparse
from pathlib import Path

from sffcy._cli.options import quantity
from sffcy._cli.output import note, warn
from sffcy._cli.process import starting_up
from sffcy._errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, which a run may still be writing")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="a CSV file; gzipped if it ends in .gz",
    )
    parser.add_argument(
        "--burn-in",
        type=quantity("s"),
        metavar="T",
        help="simulated seconds to leave out (default: those that sffcy analyze leaves out)",
    )
    parser.add_argument("--every", type=int, default=1, metavar="N", help="keep every Nth frame")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def execute(arguments: argparse.Namespace) -> int:
    path = Path(arguments.output)
    if arguments.every < 1:
        raise InputError(f"--every must be 1 or more, not {arguments.every}.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file. Give -o a name such as points.csv.")
    if path.exists() and not arguments.overwrite:
        raise InputError(f"{path} exists. Choose another name, or give --overwrite.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another.")
    with starting_up():
        from sffcy._analysis.api import analyze_groups
        from sffcy._analysis.choices import Choices
        from sffcy._settings.kinds import brief
        from sffcy._store.reader import StoreReader
        from sffcy._traces.export import write_points
        from sffcy._traces.read import MOST_BYTES

    reader, burn_in = StoreReader(arguments.store), arguments.burn_in
    for notice in reader.notices:
        warn(notice)
    if burn_in is None:
        burn_in = analyze_groups([[reader]], Choices())[0].burn_in
    frames, size = write_points(reader, path, burn_in, arguments.every)
    note(
        f"Wrote {frames:,} frames of {reader.config.points + 1:,} points to {path}, "
        f"after a burn-in of {brief(burn_in)} s."
    )
    if size > MOST_BYTES:
        warn(f"sffcy analyze reads at most {MOST_BYTES / 1e6:.0f} MB. Use --every for less.")
    return 0
