"""Lines and outlines that were drawn by hand on an image or a stack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._traces.rows import Rows, curve_rows, distinct, listed
from sffcy._traces.steps import step_lengths


class Shape(NamedTuple):
    name: str
    points: Floats
    closed: bool
    frame: float = 0.0


def shape_rows(format: str, shapes: Sequence[Shape]) -> Rows:
    """Shapes are one filament if they share a name, or if each frame has only one."""
    curves = [np.vstack([s.points, s.points[:1]]) if s.closed else s.points for s in shapes]
    frames = [shape.frame for shape in shapes]
    names = [shape.name for shape in shapes]
    if len(set(frames)) == len(frames):
        names = names[:1] * len(names)
    return curve_rows(format, curves, distinct(names, frames), frames if np.ptp(frames) else ())


def doubts(shapes: Sequence[Shape]) -> list[str]:
    """Warnings of outlines that may be no filaments, or no closed ones."""
    closed = [shape for shape in shapes if shape.closed and len(shape.points) > 2]
    wide_open = [
        shape.name
        for shape in closed
        if np.linalg.norm(shape.points[0] - shape.points[-1]) > 3 * step_lengths(shape.points).max()
    ]
    if wide_open:
        return [
            f"{listed(wide_open)} were saved as closed outlines, but their ends lie far apart. If "
            "they are open filaments, save them as lines."
        ]
    if closed and not all(shape.closed for shape in shapes):
        return [
            f"the outlines {listed([shape.name for shape in closed])} were read as closed "
            "filaments, beside the lines. If they mark cells or regions, delete them."
        ]
    return []
