"""Which curves can be used, and their polygons. Whatever is left out is counted."""

from collections import Counter
from itertools import groupby

import numpy as np

from sffcy._analysis.core.polygons import FEWEST_POINTS, Polygon, about_mean, polygon, thinned
from sffcy._analysis.core.results import Floats
from sffcy._analysis.curves.noise import choose_spacing
from sffcy._traces.curves import Traces
from sffcy._traces.options import About

_LENGTH_CHANGE = 0.25  # a curve further than this from its filament's usual length has lost a part
_FEWEST_VIEWS = 3  # for a mean shape


def usable_polygons(
    traces: Traces, about: About, least_spacing: float
) -> tuple[dict[int, Polygon], Counter[str]]:
    """The polygons by the place of their curve, and the traces' counts with those made here."""
    counts = Counter(traces.counts)
    polygons: dict[int, Polygon] = {}
    spacing, noise = choose_spacing(traces.curves, least_spacing)
    for _, places in groupby(range(len(traces.curves)), lambda place: traces.filament[place]):
        views: dict[int, Polygon] = {}
        kept: list[Floats] = []
        for place in places:
            points = traces.curves[place]
            if about is About.MEAN and kept and _is_reversed(points, kept[-1]):
                points = points[::-1]
                counts["reversed"] += 1
            points = thinned(points, spacing)
            counts["thinned_points"] += len(traces.curves[place]) - len(points)
            if len(points) < FEWEST_POINTS:
                counts["too_short"] += 1
                continue
            kept.append(points)
            views[place] = noise.along_the_curve(polygon(points, kept[0]), points.shape[1])
        used = _less_mean_shape(views) if about is About.MEAN and views else views
        counts["no_mean_shape"] += len(views) - len(used)
        polygons |= used
    return polygons, counts


def _less_mean_shape(views: dict[int, Polygon]) -> dict[int, Polygon]:
    usual = np.median([view.length for view in views.values()])
    alike = {
        place: view
        for place, view in views.items()
        if abs(view.length / usual - 1) <= _LENGTH_CHANGE
    }
    if len(alike) < _FEWEST_VIEWS:
        return {}
    return dict(zip(alike, about_mean(list(alike.values())), strict=True))


def _is_reversed(points: Floats, before: Floats) -> bool:
    """Whether each end lies where the other one was in the frame before."""
    ends, earlier = points[[0, -1]], before[[0, -1]]
    moved = np.linalg.norm(ends[::-1] - earlier, axis=1).max()
    return bool(moved < np.linalg.norm(earlier[1] - earlier[0]) / 4)
