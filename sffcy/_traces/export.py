"""Writing a run as a table of points."""

import gzip
from pathlib import Path

from sffcy._base.errors import InputError
from sffcy._base.whole_files import written_whole
from sffcy._frames.recording import Recording
from sffcy._frames.shapes import shapes
from sffcy._settings.config import ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._traces.rows import RUN_MARKERS, THERMAL_MESH


def write_points(reader: Recording, path: Path, burn_in: float, every: int) -> tuple[int, int]:
    """Write the table, whole or not at all. Returns its frames, and its size as text."""
    if reader.first_frame(burn_in) >= reader.frames:
        raise InputError(f"{reader.path} has no frames after the burn-in. Give a shorter one.")
    # A column that is 1 on every row. `sffcy analyze` then treats the curves as a run's.
    config = reader.config
    marker, mark = RUN_MARKERS[not ends_of(config).is_ring], "1"
    if theory_of(config).fixed_knots(config):
        marker += "," + THERMAL_MESH.format(ends=config.filament.ends)
        mark += f",{config.mesh.spacing:.12g}"
    frames = 0
    with written_whole(path) as partial:
        zipped = path.suffix == ".gz"
        with gzip.open(partial, "wb", compresslevel=3) if zipped else partial.open("wb") as file:
            size = file.write(f"frame,time_s,x_um,y_um,{marker}\n".encode())
            for number, time, points in shapes(reader, burn_in, every):
                rows = f"{number},{time:.12g},%.9g,%.9g,{mark}\n" * len(points)
                size += file.write((rows % tuple(points.ravel().tolist())).encode())
                frames += 1
    return frames, size
