"""A run frame by frame, and as points."""

from collections.abc import Iterator, Sequence

from sffcy._base.arrays import Arrays, Floats
from sffcy._frames.mechanics import viewer_of
from sffcy._frames.recording import Recording
from sffcy._frames.view import polygon


def thinned_frames(
    reader: Recording, burn_in: float, every: int, names: Sequence[str]
) -> Iterator[tuple[int, Arrays]]:
    """The number and these variables of every so many frames from `burn_in` on."""
    first = number = reader.first_frame(burn_in)
    for rows in reader.iter_rows("frames", names, first):
        count = len(rows[names[0]])
        for row in range((first - number) % every, count, every):
            yield number + row, {name: rows[name][row] for name in names}
        number += count


def shapes(reader: Recording, burn_in: float, every: int) -> Iterator[tuple[int, float, Floats]]:
    """The number, time and points of each. Those start at the origin if no place was recorded."""
    viewer = viewer_of(reader.config, reader.schema.tables["frames"])
    in_room = not viewer.lacking(*viewer.shape_names)
    names, length = viewer.shape_names if in_room else ("theta",), reader.config.filament.length
    for number, frame in thinned_frames(reader, burn_in, every, ("time", *names)):
        points = viewer.points(frame) if in_room else polygon(frame["theta"], length)
        yield number, float(frame["time"]), points
