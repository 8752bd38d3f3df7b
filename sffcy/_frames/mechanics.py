"""The list of what each mechanics records, and of the viewer that reads it."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Arrays
from sffcy._frames import records, rod_records, spline_records
from sffcy._frames.rod_view import RodViewer
from sffcy._frames.schema import Contents, Schema
from sffcy._frames.spline_view import SplineViewer
from sffcy._frames.view import Viewer
from sffcy._settings.config import Config, named_species
from sffcy._settings.mechanics import mechanics_of


class _Frames(NamedTuple):
    contents: Callable[[Config], Contents]
    viewer: type[Viewer]


_MECHANICS = {
    "spline": _Frames(spline_records.contents, SplineViewer),
    "rod": _Frames(rod_records.contents, RodViewer),
}


def _frames_of(config: Config) -> _Frames:
    return _MECHANICS[mechanics_of(config)]


def events_of(config: Config) -> tuple[str, ...]:
    return (*_frames_of(config).contents(config).events, *records.table_events(config).values())


def schema_of(config: Config) -> Schema:
    """What this version of sffcy records for these settings."""
    own, points = _frames_of(config).contents(config), config.points
    variables = records.FRAME | own.variables
    axes: Arrays = {
        "s": (np.arange(points) + 0.5) * (config.filament.length / points),
        "event": np.array(events_of(config)),
    }
    if names := list(named_species(config)):
        variables |= records.SPECIES_FRAME
        axes |= {"species_name": np.array(names), "species_event": np.array(records.SPECIES_EVENTS)}
    schema = Schema(
        {"frames": variables, "avalanches": records.AVALANCHE}, axes | own.axes, records.AXIS_UNITS
    )
    if config.run.events:
        schema.tables["events"] = records.EVENT
    return schema


def viewer_of(config: Config, held: Collection[str]) -> Viewer:
    """For frames that hold these variables."""
    return _frames_of(config).viewer(config, held)
