"""A run as points, frame by frame."""

from collections.abc import Iterator

from sffcy._base.arrays import Floats
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.recording import Recording
from sffcy._frames.view import polygon


def shapes(
    reader: Recording, burn_in: float, every: int, in_room: bool = True
) -> Iterator[tuple[int, float, Floats]]:
    """The number, time and points of every so many frames from `burn_in` on.

    They start at the origin if their place `in_room` is not wanted, or was not recorded.
    """
    viewer = viewer_of(reader.config, reader.schema.tables["frames"])
    in_room = in_room and not viewer.lacking(*viewer.shape_names)
    names, length = viewer.shape_names if in_room else ("theta",), reader.config.filament.length
    first = number = reader.first_frame(burn_in)
    for rows in reader.iter_rows("frames", ("time", *names), first):
        for row in range((first - number) % every, len(rows["time"]), every):
            frame = {name: rows[name][row] for name in names}
            points = viewer.points(frame) if in_room else polygon(frame["theta"], length)
            yield number + row, float(rows["time"][row]), points
        number += len(rows["time"])
