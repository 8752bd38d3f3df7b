"""The options of `sffcy analyze` that concern traced filaments."""

import argparse
from dataclasses import fields
from typing import Any

from sffcy._traces.options import REFERENCES, ROLES, TraceOptions


def add_trace_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("traced filaments").add_argument
    add("--unit", help="the unit of files that name none, such as um or nm")
    add("--pixel-size", metavar="LENGTH", help="for files in pixels, such as '65 nm'")
    add(
        "--columns",
        metavar="ROLE=COLUMN,...",
        help="a table's columns by name or number, as in x=3,y=4,filament=Track; "
        f"the roles are {', '.join(ROLES)}",
    )
    add(
        "--spacing",
        metavar="LENGTH",
        help="use points at least this far apart, to look past a tracer's smoothing",
    )
    add(
        "--about",
        choices=REFERENCES,
        help="take variances about a straight line, or about each filament's mean shape "
        "(default: the mean for a film of up to four filaments)",
    )
    add("--pool", action="store_true", help="treat all files as one set of filaments")
    add(
        "--pieces",
        metavar="LENGTH",
        help="cut each run into open pieces of this length (default: that of the traces given)",
    )


def trace_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as keywords of `sffcy.analyze`."""
    values = {field.name: getattr(arguments, field.name) for field in fields(TraceOptions)}
    return {name: value for name, value in values.items() if value not in (None, False)}
