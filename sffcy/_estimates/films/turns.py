"""The curvature of polygons, from turns between stretches that end at their corners."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Floats, Integers, add_up
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._estimates.curvature import TURN_BINS, Curvature, measure_curvature, no_curvature
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import Groups
from sffcy._shapes.alignment import angle_integral
from sffcy._shapes.polygons import Polygon
from sffcy._shapes.tracer import Noise

_TOLERANCE = 0.3  # of a stretch's length, about the scale
_QUIET = 0.2  # the share of noise in the variance, up to which no longer scale is sought
_ENOUGH = 0.5  # of the corners must have stretches of the scale on both sides
_CHORDS = (1, 2, 3, 4, 6, 8, 12, 16)
_PILOT_CURVES = 200


class _Turns(NamedTuple):
    sizes: Floats  # by corner and normal
    noise: Floats  # the variance of each, from noise of variance 1 in each coordinate
    is_late: Floats  # whether it is in the second half of the curve


def curvature_of(
    polygons: Sequence[Polygon],
    filament: Integers | None,
    groups: Groups,
    noises: Sequence[Noise],
    scale: float | None,
) -> Curvature:
    """`filament` is that of each polygon, if their differences are to be told from their tails."""
    pilot = polygons[:: len(polygons) // _PILOT_CURVES + 1]
    chosen = scale or _finest_scale(pilot, noises[0])
    turns = [_turns(each, chosen) for each in polygons]
    sizes = np.concatenate([each.sizes.ravel() for each in turns])
    if scale and not len(sizes):
        raise InputError(
            f"{option('curvature_scale')}: no curve has two stretches of about {scale:g} µm "
            f"between its points. Leave it out for {_finest_scale(pilot, noises[0]):.3g} µm."
        )
    if not len(sizes):
        return no_curvature(chosen)
    halves = np.array([_sums_by_half(each) for each in turns])
    sums = halves.sum(axis=1)
    has_several = filament is not None and np.ptp(filament) > 0
    if filament is not None and has_several:
        sums = np.column_stack([sums, _own_squares(halves, filament, groups)])
    count, *totals = groups.samples(sums).T
    with np.errstate(all="ignore"):
        square, fourth, noise, *own = np.array(totals) / count
        own = [own[0] / own[1]] if has_several else []
    noise = noise * [each.variance for each in noises]
    moments = np.column_stack([square, fourth, *own])
    frequency = np.bincount(TURN_BINS.of(sizes), None, TURN_BINS.count)
    return measure_curvature(moments, jackknife, frequency, chosen, noise)


def _finest_scale(polygons: Sequence[Polygon], noise: Noise) -> float:
    """The fewest chords that suit most corners, and at which bending outweighs the noise."""
    step = float(np.median(np.concatenate([each.chords for each in polygons])))
    longest = np.median([each.length for each in polygons]) / 4
    for chords in _CHORDS:
        turns = [_turns(each, chords * step) for each in polygons]
        count, square, _, floor = np.sum([_sums_by_half(each) for each in turns], axis=(0, 1))
        corners = sum(max(len(each.chords) - 2 * chords + 1, 0) for each in polygons)
        is_fit = count >= _ENOUGH * corners * turns[0].sizes.shape[1]
        if (is_fit and noise.variance * floor <= _QUIET * square) or 1.5 * chords * step > longest:
            break
    return chords * step


def _turns(polygon: Polygon, scale: float) -> _Turns:
    """Each is sized as if its stretches were exactly of the scale, by a worm-like chain's law."""
    corners = polygon.corners
    between = (corners[1:] + corners[:-1]) / 2
    first, last = (np.searchsorted(between, corners + side * scale) for side in (-1, 1))
    before, after = corners - corners[first], corners[last] - corners
    at = np.flatnonzero(np.maximum(abs(before - scale), abs(after - scale)) <= _TOLERANCE * scale)
    before, after = before[at], after[at]

    def turns_of(heights: NDArray[Any]) -> NDArray[Any]:
        left, middle, right = (heights[each].T for each in (first[at], at, last[at]))
        return np.asarray((right - middle) / after - (middle - left) / before).T

    factor = 2 * scale / (before + after)
    turns = turns_of(angle_integral(polygon.angles, corners)) * np.sqrt(factor)
    sizes = np.column_stack([turns.real, turns.imag] if np.iscomplexobj(turns) else [turns])
    noise = before**-2 + after**-2 + (1 / before + 1 / after) ** 2
    if polygon.fixed is not None:
        fixed = np.column_stack([angle_integral(each, corners) for each in polygon.fixed_angles.T])
        noise += polygon.spread_noise(turns_of(fixed), turns_of(polygon.noise_in_patterns))
    return _Turns(sizes, factor * noise, 1.0 * (2 * corners[at] > corners[-1]))


def _sums_by_half(turns: _Turns) -> Floats:
    """The count, turn², turn⁴ and the noise."""
    squares, normals = np.square(turns.sizes), turns.sizes.shape[1]
    terms = [np.full(len(squares), normals), squares.sum(1), np.square(squares).sum(1)]
    halves = np.array([1 - turns.is_late, turns.is_late])
    return np.asarray(halves @ np.column_stack([*terms, normals * turns.noise]))


def _own_squares(halves: Floats, filament: Integers, groups: Groups) -> Floats:
    """The square of each filament's own variance times its count, and that count, by polygon.

    It is the product of the variances of the two halves. The square of one estimate would count
    its chance errors, which heavy tails make large, as a difference between filaments.
    """
    cell = np.unique(filament * groups.count + groups.of_curve, return_inverse=True)[1]
    totals = add_up(halves, cell)
    has_both = totals[:, :, 0].min(axis=1) > 0
    products = np.prod(totals[:, :, 1] / np.maximum(totals[:, :, 0], 1), axis=1)
    counts = halves[:, :, 0].sum(axis=1) * has_both[cell]
    return np.column_stack([counts * products[cell], counts])
