"""The frames of a run with given settings."""

from collections.abc import Collection

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._frames import records, spline_records
from sffcy._frames.schema import Schema
from sffcy._frames.spline_view import SplineViewer
from sffcy._frames.view import Viewer
from sffcy._settings.config import Config, named_species


def events_of(config: Config) -> tuple[str, ...]:
    return (*spline_records.contents(config).events, *records.table_events(config).values())


def schema_of(config: Config) -> Schema:
    """What this version of sffcy records for these settings."""
    own, points = spline_records.contents(config), config.points
    variables = records.FRAME | own.variables
    axes: Arrays = {
        "s": (np.arange(points) + 0.5) * (config.filament.length / points),
        "event": np.array(events_of(config)),
    }
    if names := list(named_species(config)):
        variables |= records.SPECIES_FRAME
        axes |= {"species_name": np.array(names), "species_event": np.array(records.SPECIES_EVENTS)}
    return Schema(
        {"frames": variables, "avalanches": records.AVALANCHE}, axes | own.axes, records.AXIS_UNITS
    )


def viewer_of(config: Config, held: Collection[str]) -> Viewer:
    """For frames that hold these variables."""
    return SplineViewer(config, held)
