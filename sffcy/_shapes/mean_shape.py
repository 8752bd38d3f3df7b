"""A filmed filament's mean shape, and how each view deviates from that."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from sffcy._base.arrays import Floats
from sffcy._base.wording import Word
from sffcy._shapes.alignment import (
    FINE,
    angle_integral,
    on_common_stretch,
    starts_by_bends,
    starts_by_place,
)
from sffcy._shapes.polygon_sums import bend_weights
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon, as_loop, stacks

FEWEST_VIEWS = 2
_LENGTH_CHANGE = 0.25  # a curve further than this from its filament's usual length has lost a part
_LOW_MODES = np.arange(1, 13)
_MANY_VIEWS = 8


class Matched(Word):
    FRACTIONS = "fractions"
    STARTS = "starts"
    ENDS = "ends"
    PLACES = "places"
    BENDS = "bends"


class MeanShape(NamedTuple):
    """Its dictionaries go by the place of each view's curve."""

    shape: Polygon
    deviations: dict[int, Polygon]  # the views, less the shape
    corners: dict[int, Floats]  # where those of each view lie on the shape, from 0 to 1
    ends: tuple[float, float]  # where the whole curves usually end, on that axis
    matched: Matched = Matched.FRACTIONS

    @property
    def bessel(self) -> float:
        """m/(m − 1): a mean of m independent views holds 1/m of the variance of each."""
        return len(self.deviations) / (len(self.deviations) - 1)

    def unbiased(self, deviation: Polygon) -> Polygon:
        """Of the size that it would have about the true mean."""
        return deviation.with_angles(math.sqrt(self.bessel) * deviation.angles)


def mean_shape(views: dict[int, Polygon], curves: list[Floats] | None = None) -> MeanShape | None:
    """Frames are matched at equal fractions of their length, unless shifting them fits far better.

    That is so if the filament grows, or its ends are not found alike in every frame. It is tried
    only if the views' points are given.
    """
    lengths = np.array([view.length for view in views.values()])
    alike = np.abs(lengths / np.median(lengths) - 1) <= _LENGTH_CHANGE
    best = _about_mean(
        views, {place: view.corners / view.length for place, view in compress(views.items(), alike)}
    )
    polygons = list(views.values())
    step = lengths.sum() / sum(len(view.chords) for view in polygons)
    if not curves or lengths.std() < step / 10 or any(view.is_loop for view in polygons):
        return best
    scatter = np.median(np.abs(lengths - np.median(lengths)))
    # With no lasting bend to go by, matched bends would only fit chance, the more so in few frames.
    gain = 0.75 if len(views) >= _MANY_VIEWS else 0.5
    least = best.bessel * _low_power(best.deviations) if best else _low_power(views)
    for starts, matched, share in (
        (0 * lengths, Matched.STARTS, 0.9),
        (-lengths, Matched.ENDS, 0.9),
        (starts_by_place(curves, polygons), Matched.PLACES, 0.9),
        (starts_by_bends(polygons, step), Matched.BENDS, gain),
    ):
        if starts is None:
            continue
        if matched is Matched.BENDS and starts.std() > 3 * scatter + step:
            continue  # it is the bends that travel, and not the ends
        other = _about_mean(views, on_common_stretch(views, starts))
        if not other or (power := other.bessel * _low_power(other.deviations)) >= share * least:
            continue
        # Without a lasting bend, shifts that the data chose gain only by cutting off noisy ends.
        if matched in (Matched.STARTS, Matched.ENDS) or _low_power({0: other.shape}) > power:
            best, least = other._replace(matched=matched), power
    return best


def _about_mean(views: dict[int, Polygon], places: dict[int, Floats]) -> MeanShape | None:
    """`places` puts the corners of the views to be used on one axis. All cover 0 to 1."""
    inside = {key: np.flatnonzero(np.abs(at - 0.5) < 0.5 + 1e-9) for key, at in places.items()}
    inside = {key: corners for key, corners in inside.items() if len(corners) >= FEWEST_POINTS}
    if len(inside) < FEWEST_VIEWS:
        return None
    chords = round(np.median([len(corners) - 1 for corners in inside.values()]))
    grid = np.linspace(0, 1, FINE * chords + 1)
    # Through the integral of the angle, so that each chord loses the mean over its own stretch.
    mean = sum(
        np.interp(grid, places[key], angle_integral(views[key].angles, places[key]))
        for key in inside
    ) / len(inside)
    rest = {}
    for key, corners in inside.items():
        view, at = views[key].part(slice(corners[0], corners[-1])), places[key][corners]
        angles = view.angles - np.diff(np.interp(at, grid, mean)) / np.diff(at)
        rest[key] = view.with_angles(angles)
        if views[key].is_loop:
            rest[key] = as_loop(rest[key])
    length = np.mean([views[key].length / np.ptp(places[key]) for key in inside])
    shape = rest[key]._replace(chords=np.full(chords, length / chords))
    shape = shape.with_angles(np.diff(np.asarray(mean)[::FINE]) * chords)
    on_mean = {key: places[key][corners] for key, corners in inside.items()}
    low, high = np.median([places[key][[0, -1]] for key in inside], axis=0).tolist()
    return MeanShape(as_loop(shape) if shape.is_loop else shape, rest, on_mean, (low, high))


def _low_power(views: dict[int, Polygon]) -> float:
    """1/L_p, roughly, from the modes that noise touches least."""
    power = 0.0
    for _, stack in stacks(list(views.values()), len(_LOW_MODES)):
        weights = bend_weights(stack.corners / stack.corners[:, -1:], 1.0, _LOW_MODES)
        power += np.sum(np.abs(weights @ np.diff(stack.angles)[..., None]) ** 2)
    return float(power / sum(view.length for view in views.values()))
