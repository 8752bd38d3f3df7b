"""Writing a run as a table of points."""

import gzip
from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.whole_files import written_whole
from sffcy._frames.recording import Recording
from sffcy._frames.shapes import shapes
from sffcy._settings.config import ends_of
from sffcy._traces.rows import RUN_MARKERS


def write_points(reader: Recording, path: Path, burn_in: float, every: int) -> tuple[int, int]:
    """Write the table, whole or not at all. Returns its frames, and its size as text."""
    if reader.first_frame(burn_in) >= reader.frames:
        raise InputError(f"{reader.path} has no frames after the burn-in. Give a shorter one.")
    # A column that is 1 on every row. `sffcy analyze` then treats the curves as a run's.
    marker = RUN_MARKERS[not ends_of(reader.config).is_ring]
    frames = 0
    with written_whole(path) as partial:
        zipped = path.suffix == ".gz"
        with gzip.open(partial, "wb", compresslevel=3) if zipped else partial.open("wb") as file:
            size = file.write(f"frame,time_s,x_um,y_um,{marker}\n".encode())
            for number, time, points in shapes(reader, burn_in, every):
                rows = f"{number},{time:.12g},%.9g,%.9g,1\n" * len(points)
                size += file.write((rows % tuple(points.ravel().tolist())).encode())
                frames += 1
    return frames, size
