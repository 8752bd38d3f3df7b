"""Writing a run as a table of points."""

import gzip
from collections.abc import Iterable, Mapping
from pathlib import Path

from sffcy._base.arrays import Floats
from sffcy._base.whole_files import written_whole
from sffcy._settings.config import Config, ends_of
from sffcy._settings.mechanics import theory_of
from sffcy._traces.rows import RUN_MARKERS, THERMAL_MESH

_FAR = 1000  # µm; a filament that has glided further needs more digits


def run_marks(config: Config) -> dict[str, str]:
    """Columns with one value, by which `sffcy analyze` treats the curves as a spline's.

    A rod has none: its table is a film like any other.
    """
    if theory_of(config).is_in_a_fluid:
        return {}
    marks = {RUN_MARKERS[not ends_of(config).is_ring]: "1"}
    if theory_of(config).fixed_knots(config):
        marks[THERMAL_MESH.format(ends=config.filament.ends)] = f"{config.mesh.spacing:.12g}"
    return marks


def write_points(
    shapes: Iterable[tuple[int, float, Floats]], path: Path, marks: Mapping[str, str]
) -> tuple[int, int]:
    """Write the table, whole or not at all. Returns its frames, and its size as text."""
    marker, mark = ("".join(f",{x}" for x in each) for each in (marks, marks.values()))
    frames = 0
    with written_whole(path) as partial:
        zipped = path.suffix == ".gz"
        with gzip.open(partial, "wb", compresslevel=3) if zipped else partial.open("wb") as file:
            size = file.write(f"frame,time_s,x_um,y_um{marker}\n".encode())
            for number, time, points in shapes:
                digits = 9 if abs(points[0]).max() < _FAR else 15
                rows = f"{number},{time:.12g},%.{digits}g,%.{digits}g{mark}\n" * len(points)
                size += file.write((rows % tuple(points.ravel().tolist())).encode())
                frames += 1
    return frames, size
