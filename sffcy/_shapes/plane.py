"""Do curves with a z lie in a plane, or bend in space? L_p differs by a factor of two.

In space a filament bends as much out of any plane as within it. Projecting it is right whenever
it stays near one, so the 3D convention is taken only if the two kinds of bending are alike.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from sffcy._base.arrays import Floats
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._shapes.alignment import traced_backwards
from sffcy._shapes.mean_shape import mean_shape
from sffcy._shapes.polygon_sums import Bins, Mode
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon, polygon, thinned, unit_vectors
from sffcy._shapes.tracer import choose_spacing, fit_noise
from sffcy._traces.curves import Traces

_MOST_CURVES = 300
_LONG_WAVES = slice(1, 7)  # the longest of all has chosen the plane, and so lies in it
_FLAT, _FLAT_AT_SHORT_WAVES = 0.05, 0.25  # bending out of the plane, over that within it
_FEWEST_MODES = 30
_ALIKE = 0.85
_SHALLOW = 0.1  # the mean square of the slope out of the plane, up to which a projection holds
_STEEP = 0.5  # the same, from which z makes up most of a step
_EVEN = 0.45  # the scatter of ln(step): a filament that runs along z has more, seen from above
_LEVEL = math.cos(math.radians(1))
_UP = np.array([0.0, 0.0, 1.0])


class _Bending(NamedTuple):
    long: float  # out of the plane over within it, for the longest waves
    highest: float  # what that may be, within its error
    short: float  # the same over the whole spectrum
    slope: float
    modes: float  # how many of the longest waves there are

    @property
    def is_flat(self) -> bool:
        return self.long < _FLAT and self.short < _FLAT_AT_SHORT_WAVES


def without_false_z(traces: Traces, dimensions: int | None) -> Traces:
    if traces.curves[0].shape[1] == 2 or dimensions == 3:
        return traces
    steps = [np.diff(each, axis=0) for each in traces.curves[:_MOST_CURVES] if len(each) > 3]
    if not (steps and (fault := _fault_of_z(steps))):
        return traces
    text = f"2D: z was left out, since it {fault}. --dimensions 3 keeps it."
    return _projected(traces, _UP).noting("dimensions", text, in_doubt=dimensions is None)


def _fault_of_z(steps: list[Floats]) -> str | None:
    def scatter(sizes: Iterable[Floats]) -> float:
        return float(np.mean([np.std(np.log(np.abs(each) + 1e-300)) for each in sizes]))

    flat, rises = [np.hypot(*each.T[:2]) for each in steps], [each[:, 2] for each in steps]
    if not np.median(np.concatenate(flat)):
        return None
    slopes = (rise / (run + 1e-300) for rise, run in zip(rises, flat, strict=True))
    is_rising = all((each > 0).all() for each in rises) and scatter(flat) < _EVEN
    exactly = min(scatter(flat) / 10 + 1e-6, 0.01)
    if is_rising and min(scatter(rises), scatter(slopes)) < exactly:
        return "counts up like the number of a point, or its distance along the curve"
    is_steep = np.mean(unit_vectors(np.concatenate(steps))[:, 2] ** 2) > _STEEP
    if is_steep and scatter(flat) < 0.8 * scatter(map(np.hypot, flat, rises)) - 1e-9:
        return "jumps further than x and y do, like a brightness or a length in another unit"
    return None


def in_their_dimensions(traces: Traces, dimensions: int | None) -> Traces:
    if traces.curves[0].shape[1] == 2:
        if dimensions == 3:
            raise InputError(
                f"{option('dimensions', 3)} needs a z that varies along the curves. For flat "
                "images of filaments in space, the report has L_p in the 3D convention."
            )
        return traces
    if dimensions == 3:
        return traces.noting("dimensions", "3D, as --dimensions asks.")
    sample, filament, spacing = _sample(traces)
    normal = _normal(sample or traces.curves)
    if not sample:
        return _projected(traces, normal) if dimensions else traces
    bending = _bending(sample, [normal] * len(sample), filament)
    if normal is not _UP:  # nearly straight curves take their plane from any lasting bend
        level = _bending(sample, [_UP] * len(sample), filament)
        if level.long < min(bending.long, _FLAT_AT_SHORT_WAVES) and level.short < bending.short:
            normal, bending = _UP, level
    if not bending.is_flat:
        own = _bending(sample, [_normal([each]) for each in sample], filament)
        if own.is_flat and own.short < _FLAT and np.median(list(map(len, sample))) > 10:
            text = "2D: each curve lies in a plane of its own. --dimensions 3 keeps them in space."
            return _projected(traces, normal, spacing).noting("dimensions", text)

    tilt = math.degrees(math.acos(min(normal[2], 1)))
    plane = f"a plane tilted by {tilt:.0f}°" if tilt else "the xy plane"
    if dimensions == 2:
        return _projected(traces, normal).noting(
            "dimensions", f"2D, in {plane}, as --dimensions asks."
        )
    found = f"the curves bend {bending.long:.0%} as much out of {plane} as within it"
    if bending.is_flat:
        text = f"2D: {found}, so they were projected on it. --dimensions 3 keeps them in space."
        return _projected(traces, normal).noting("dimensions", text)
    if bending.highest >= _ALIKE and bending.short >= 0.6 and bending.long < 2:
        text = f"3D: {found}, which chance allows in space. --dimensions 2 projects them on it."
        return traces.noting("dimensions", text, in_doubt=bending.long < 0.6)
    in_space = bending.long > 0.5 and (bending.slope > _SHALLOW or bending.modes < _FEWEST_MODES)
    text = (
        "Neither flat nor free in space, as in a shallow cell or with a z of another scale: "
        f"{found} ({bending.short:.0%} at short waves). "
        + (
            "They were kept in 3D; --dimensions 2 projects them."
            if in_space
            else "They were projected on it; --dimensions 3 keeps them in space."
        )
    )
    return (traces if in_space else _projected(traces, normal)).noting(
        "dimensions", text, in_doubt=True
    )


def _sample(traces: Traces) -> tuple[list[Floats], list[int] | None, float]:
    """Some curves, thinned; their filaments, if they are those of a film; and the spacing."""
    places = [place for place, each in enumerate(traces.curves) if len(each) >= FEWEST_POINTS]
    places = places[:: len(places) // _MOST_CURVES + 1]
    spacing = choose_spacing([traces.curves[place] for place in places], 0.0)[0]
    curves, filaments, is_film = [], [], traces.is_film
    for filament, own in groupby(places, lambda place: int(traces.filament[place])):
        views = [traces.curves[place] for place in own]
        for points, is_backwards in zip(views, traced_backwards(views), strict=True):
            if len(kept := thinned(points[:: -1 if is_backwards else 1], spacing)) >= FEWEST_POINTS:
                curves.append(kept)
                filaments.append(filament)
    return curves, filaments if is_film else None, spacing


def _normal(curves: Sequence[Floats]) -> Floats:
    """The direction along which the curves run least. Their heights do not matter."""
    steps = np.concatenate([np.diff(each, axis=0) for each in curves])
    spread, axes = np.linalg.eigh(steps.T @ steps)
    normal = axes[:, 0] * np.copysign(1, axes[2, 0])
    # For a level plane z is simply dropped. So it is for straight curves, which fit any plane.
    is_level = normal[2] > _LEVEL or steps[:, 2] @ steps[:, 2] <= 1.2 * spread[0]
    return _UP if is_level else np.asarray(normal)


def _bending(
    curves: Sequence[Floats], normals: Sequence[Floats], filament: list[int] | None
) -> _Bending:
    within: list[Polygon] = []
    out: list[Polygon] = []
    slopes = []
    for points, normal in zip(curves, normals, strict=True):
        traced = polygon(points)
        chords, tangents = traced.chords, traced.tangents
        before, turns = tangents[:-1], np.diff(tangents, axis=0)
        sideways = unit_vectors(np.cross(normal, before))
        for polygons, direction in ((within, sideways), (out, np.cross(before, sideways))):
            polygons.append(
                traced._replace(angles=np.r_[0, np.cumsum((turns * direction).sum(axis=1))])
            )
        slopes.append(np.average(np.square(tangents @ normal), weights=chords))
    if filament:  # a lasting bend says nothing of the room that a filament has
        within, out = (_changes(each, filament) or each for each in (within, out))
    bins, long, short = Bins(within), [], []
    for polygons in (out, within):
        modes = bins.modes(polygons).sum(axis=0)
        noise, waves = fit_noise(modes), modes[:, _LONG_WAVES].sum(axis=1)
        long.append(max(waves[Mode.POWER] - noise.floor(waves[:, None])[0], 0))
        short.append(noise.level)
    tiny = 1e-12 * waves[Mode.CURVE] / bins.length
    ratio, error = long[0] / (long[1] + tiny), 2 / math.sqrt(max(waves[Mode.COUNT], 1))
    return _Bending(
        ratio,
        ratio * math.exp(3 * error),
        short[0] / (short[1] + tiny),
        float(np.mean(slopes)),
        waves[Mode.COUNT],
    )


def _changes(polygons: list[Polygon], filament: list[int]) -> list[Polygon]:
    groups = groupby(enumerate(polygons), lambda item: filament[item[0]])
    means = (mean_shape(dict(views)) for _, views in groups)
    return [mean.unbiased(view) for mean in means if mean for view in mean.deviations.values()]


def _projected(traces: Traces, normal: Floats, own_at: float | None = None) -> Traces:
    """With `own_at`, a spacing, each curve is turned about its middle into the common plane."""
    axes = np.eye(3)[:2] if normal is _UP else _turning(_UP, normal).apply(np.eye(3)[:2])
    curves = []
    for points in traces.curves:
        if own_at is not None and len(points) > 2:
            own, middle = _normal([thinned(points, own_at)]), points.mean(axis=0)
            points = middle + _turning(own * np.copysign(1, own @ normal), normal).apply(
                points - middle
            )
        flat = points @ axes.T
        curves.append(flat[np.r_[True, np.diff(flat, axis=0).any(axis=1)]])
    return replace(traces, curves=curves)


def _turning(start: Floats, end: Floats) -> Rotation:
    return Rotation.align_vectors([end], [start])[0]
