"""`sffcy export`: a run's shapes as a table of points."""

import argparse

from sffcy._api.export import export
from sffcy._base.wording import brief
from sffcy._terminal.console import note, warn

_CAMERA = ("frame_interval", "exposure", "noise", "points", "spacing", "lasting_bend", "seed")


def execute(arguments: argparse.Namespace) -> int:
    options = {
        name: getattr(arguments, name) for name in ("burn_in", "every", "overwrite", *_CAMERA)
    }
    table = export(arguments.store, arguments.output, **options)
    note(
        f"Wrote {table.frames:,} frames of {table.points:,} points to {table.path}, "
        f"after a burn-in of {brief(table.burn_in)} s."
    )
    for warning in table.warnings:
        warn(warning)
    return 0
