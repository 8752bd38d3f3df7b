"""`sffcy movie`: a run or a traced film, as a GIF or an MP4."""

import argparse

from sffcy._api.movie import make_movie
from sffcy._base.system import paths_meant
from sffcy._base.wording import brief
from sffcy._cli.arguments import trace_keywords
from sffcy._terminal.console import note, warn
from sffcy._traces.options import TraceOptions


def execute(arguments: argparse.Namespace) -> int:
    reading = TraceOptions(**trace_keywords(arguments))
    paths = [path for word in arguments.paths for path in paths_meant(word)]
    made, doubts = make_movie(
        paths, arguments.output, arguments.prepared, reading, arguments.overwrite, progress=True
    )
    for doubt in doubts:
        warn(doubt)
    start, end = map(brief, made.span)
    note(
        f"Wrote {brief(made.duration)} s of film to {made.path}: from {start} to {end} "
        f"{made.time_unit}, at {brief(made.speed, 3)} {made.time_unit} a second."
    )
    return 0
