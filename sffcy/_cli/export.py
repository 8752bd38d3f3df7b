"""`sffcy export`: a run's shapes as a table of points."""

import argparse
from pathlib import Path

from sffcy._analysis.choices import Choices
from sffcy._analysis.runs.replicas import analyze_groups
from sffcy._base.errors import InputError
from sffcy._base.wording import brief
from sffcy._store.destinations import check_output_file, refuse_input
from sffcy._store.opening import local_path
from sffcy._store.recordings import open_recording
from sffcy._terminal.console import note, warn
from sffcy._traces.export import write_points
from sffcy._traces.read import MOST_BYTES


def execute(arguments: argparse.Namespace) -> int:
    path = Path(arguments.output)
    if arguments.every < 1:
        raise InputError(f"--every must be 1 or more, not {arguments.every}.")
    refuse_input(path, [local_path(arguments.store)])
    check_output_file(path, arguments.overwrite, "points.csv")
    reader, burn_in = open_recording(arguments.store), arguments.burn_in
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
