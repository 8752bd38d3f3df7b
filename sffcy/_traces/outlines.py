"""A simulated run as points: the polygons whose sides have the stored tangent angles."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Arrays, Floats
from sffcy._frames.recording import Recording
from sffcy._settings.config import Config, ends_of, keeps_length


def outline(theta: NDArray[Any], config: Config) -> Floats:
    """The points that a frame's angles describe, with the x of its sites. The first is at y = 0."""
    theta = theta.astype(float)
    steps = np.column_stack([np.cos(theta), np.sin(theta)]) * (config.filament.length / len(theta))
    points = np.vstack([[0, 0], np.cumsum(steps, axis=0)])
    if ends_of(config).left_sites(config.sites):  # x = 0 halves the arc, or else the scaled mesh
        points[:, 0] -= points[len(theta) // 2, 0] if keeps_length(config) else points[-1, 0] / 2
    return points


def outline_through_sites(frame: Arrays, config: Config) -> tuple[Floats, Floats]:
    """The same as x and y, at the heights of the frame's sites."""
    x, y = outline(frame["theta"], config).T
    if ends_of(config).is_held:
        return x, y
    site = 0 if ends_of(config).is_ring else int(frame["sites"]) // 2
    return x, y + frame["height"][site] - np.interp(frame["x"][site], x, y)


def shapes(reader: Recording, burn_in: float, every: int) -> Iterator[tuple[int, float, Floats]]:
    """The number, time and points of every so many frames from `burn_in` on."""
    config, number = reader.config, reader.first_frame(burn_in)
    first, level = number, {"mean_height", "scale"} & reader.schema.tables["frames"].keys()
    for rows in reader.iter_rows("frames", ("time", "theta", *level), first):
        for row in range((first - number) % every, len(rows["time"]), every):
            points = outline(rows["theta"][row], config)
            if not ends_of(config).is_held:
                points[:, 1] += math.prod(rows[name][row] for name in level) - points[1:, 1].mean()
            yield number + row, float(rows["time"][row]), points
        number += len(rows["time"])
