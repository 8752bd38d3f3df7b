"""A simulated run as points: the polygons whose sides have the stored tangent angles."""

import gzip
import math
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sffcy._errors import InputError
from sffcy._store.recording import Recording
from sffcy._traces.rows import Floats

# `ring` is 1 on every row. It tells `sffcy analyze` that each curve's end joins its start.
HEADER = "frame,time_s,x_um,y_um,ring"


def shapes(reader: Recording, burn_in: float, every: int) -> Iterator[tuple[int, float, Floats]]:
    """The number, time and points of every so many frames from `burn_in` on."""
    length, number = reader.config.filament.length, reader.first_frame(burn_in)
    first, level = number, {"mean_height", "scale"} & reader.schema.tables["frames"].keys()
    for rows in reader.iter_rows("frames", ("time", "theta", *level), first):
        for row in range((first - number) % every, len(rows["time"]), every):
            theta = rows["theta"][row].astype(float)
            steps = np.column_stack([np.cos(theta), np.sin(theta)]) * (length / len(theta))
            points = np.vstack([[0, 0], np.cumsum(steps, axis=0)])
            points[:, 1] += math.prod(rows[name][row] for name in level) - points[1:, 1].mean()
            yield number + row, float(rows["time"][row]), points
        number += len(rows["time"])


def write_points(reader: Recording, path: Path, burn_in: float, every: int) -> tuple[int, int]:
    """Write the table, whole or not at all. Returns its frames, and its size as text."""
    if reader.first_frame(burn_in) >= reader.frames:
        raise InputError(f"{reader.path} has no frames after the burn-in. Give a shorter one.")
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    frames = 0
    try:
        zipped = path.suffix == ".gz"
        with gzip.open(partial, "wb", compresslevel=3) if zipped else partial.open("wb") as file:
            size = file.write(f"{HEADER}\n".encode())
            for number, time, points in shapes(reader, burn_in, every):
                rows = f"{number},{time:.12g},%.9g,%.9g,1\n" * len(points)
                size += file.write((rows % tuple(points.ravel().tolist())).encode())
                frames += 1
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
    return frames, size
