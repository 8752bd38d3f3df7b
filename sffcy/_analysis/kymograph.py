"""Something along a filament, frame by frame, as a picture."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from sffcy._base.arrays import Floats
from sffcy._base.wording import brief
from sffcy._documents.charts import Picture
from sffcy._settings.values import Number, read_option
from sffcy._shapes.polygons import running_sum

MOST_FRAMES, PLACES = 600, 400  # about as many as a panel has dots for
PANEL = (6.5, 2.8)  # inches

_SCALE = Number("µm", 1e-6, 1e9)
_HOLE = 1.5  # usual steps in time, beyond which a frame is missing
_NEARBY = 2  # steps on each side, which say what is usual there

Shape = tuple[Floats, NDArray[Any]]  # the lengths of its chords, and their angles


def curvature_picture(
    times: Floats, shapes: Iterable[Shape], length: float, usual: float | None, given: object
) -> Picture:
    """The curvature over the scale `given`, or else the `usual` one, up to this arc `length`.

    At s it is (mean θ from s to s + h, less mean θ from s − h to s)/h, so it has no value within h
    of an end. In space, where the angles are complex, it is the size of that.
    """
    finest = length / PLACES
    scale = max(read_option("scale", given, _SCALE.read) or usual or length / 10, finest)
    edges = np.linspace(0, length, PLACES + 1)
    places = (edges[1:] - finest / 2) + scale * np.array([[-1], [0], [1]])
    rows = []
    for chords, angles in shapes:
        corners, heights = running_sum(chords), running_sum(chords * angles)
        before, here, after = np.interp(places, corners, heights, np.nan, np.nan)
        rows.append((after - 2 * here + before) / scale**2)
    values, label = np.array(rows), f"curvature over {brief(scale, 3)} µm (µm⁻¹)"
    if not np.iscomplexobj(values):
        return in_time(times, edges, values, label)
    sizes = np.abs(values)
    highest = float(np.quantile(np.nan_to_num(sizes), 0.995)) or 1.0
    return replace(in_time(times, edges, sizes, f"size of the {label}"), limits=(0, highest))


def in_time(times: Floats, edges: Floats, rows: NDArray[Any], label: str) -> Picture:
    """Each of two or more frames reaches halfway to the next, unless some are missing between."""
    steps = np.diff(times)
    nearby = sliding_window_view(np.pad(steps, _NEARBY, "median"), 2 * _NEARBY + 1)
    usual = np.maximum(np.median(nearby, axis=1), np.quantile(steps, 0.25))
    is_hole = steps > _HOLE * usual
    reach, holes = np.where(is_hole, usual, steps) / 2, np.flatnonzero(is_hole) + 1
    x = np.r_[times[0] - reach[0], times[:-1] + reach, times[-1] + reach[-1]]
    x = np.insert(x, holes + 1, times[holes] - reach[is_hole])
    return Picture(x, edges, np.insert(rows, holes, np.nan, axis=0).T, label)


def thinning_text(every: int) -> str:
    return f"one frame in {every:,}" * (every > 1)
