"""The curvature of polygons, from turns between stretches that end at their corners."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Flags, Floats, Integers, add_up
from sffcy._base.errors import InputError
from sffcy._base.wording import option
from sffcy._estimates.curvature import TURN_BINS, Curvature, measure_curvature, no_curvature
from sffcy._estimates.errors import jackknife
from sffcy._estimates.films.resampling import Groups
from sffcy._shapes.alignment import angle_integral
from sffcy._shapes.polygons import Polygon, stacks

_TOLERANCE = 0.3  # of a stretch's length, about the scale
_QUIET = 0.2  # the share of noise in the variance, up to which no longer scale is sought
_ENOUGH = 0.5  # of the corners must have stretches of the scale on both sides
_CHORDS = (1, 2, 3, 4, 6, 8, 12, 16)
_PILOT_CURVES = 200


def curvature_of(
    polygons: Sequence[Polygon],
    filament: Integers | None,
    groups: Groups,
    noises: Floats,
    scale: float | None,
) -> Curvature:
    """`filament` is that of each polygon, if their differences are to be told from their tails.

    `noises` is the variance of each coordinate, in all and without each group.
    """
    pilot = polygons[:: len(polygons) // _PILOT_CURVES + 1]
    chosen = scale or _finest_scale(pilot, noises[0])
    sizes, halves = _turns(polygons, chosen)
    if scale and not len(sizes):
        raise InputError(
            f"{option('curvature_scale')}: no curve has two stretches of about {scale:g} µm "
            f"between its points. Leave it out for {_finest_scale(pilot, noises[0]):.3g} µm."
        )
    if not len(sizes):
        return no_curvature(chosen)
    sums = halves.sum(axis=1)
    has_several = filament is not None and np.ptp(filament) > 0
    if filament is not None and has_several:
        sums = np.column_stack([sums, _own_squares(halves, filament, groups)])
    count, *totals = groups.samples(sums).T
    with np.errstate(all="ignore"):
        square, fourth, noise, *own = np.array(totals) / count
        own = [own[0] / own[1]] if has_several else []
    noise = noise * np.maximum(noises, 0)
    moments = np.column_stack([square, fourth, *own])
    frequency = np.bincount(TURN_BINS.of(sizes), None, TURN_BINS.count)
    return measure_curvature(moments, jackknife, frequency, chosen, noise)


def _finest_scale(polygons: Sequence[Polygon], noise: float) -> float:
    """The fewest chords that suit most corners, and at which bending outweighs the noise."""
    step = float(np.median(np.concatenate([each.chords for each in polygons])))
    longest = np.median([each.length for each in polygons]) / 4
    for chords in _CHORDS:
        count, square, _, floor = _turns(polygons, chords * step)[1].sum(axis=(0, 1))
        corners = sum(max(len(each.chords) - 2 * chords + 1, 0) for each in polygons)
        is_fit = count >= _ENOUGH * corners * (1 + np.iscomplexobj(polygons[0].angles))
        if (is_fit and noise * floor <= _QUIET * square) or 1.5 * chords * step > longest:
            break
    return chords * step


def _turns(polygons: Sequence[Polygon], scale: float) -> tuple[Floats, Floats]:
    """The sizes of all turns; and the count, turn², turn⁴ and noise by polygon and by its half."""
    sizes, halves = [], np.zeros((len(polygons), 2, 4))
    for chosen, stack in stacks(polygons, 2):
        turns, noise, is_used = _turns_of_a_stack(stack, scale)
        normals = np.array([turns.real, turns.imag] if np.iscomplexobj(turns) else [turns])
        sizes.append(normals[:, is_used].ravel())
        count, squares = np.full(noise.shape, len(normals)), np.square(normals)
        terms = np.stack([count, squares.sum(0), np.square(squares).sum(0), count * noise], axis=2)
        is_late = 2 * stack.corners > stack.corners[:, -1:]
        halves[chosen] = 1.0 * np.stack([is_used & ~is_late, is_used & is_late], axis=1) @ terms
    return np.concatenate(sizes), halves


def _turns_of_a_stack(stack: Polygon, scale: float) -> tuple[NDArray[Any], Floats, Flags]:
    """By polygon and corner: the turn, its variance from noise of variance 1, and if it counts.

    Each is sized as if its stretches were exactly of the scale, by a worm-like chain's law.
    """
    corners, rows = stack.corners, np.arange(len(stack.chords))[:, None]
    in_a_line = corners + rows * (corners.max() + 2 * scale)  # so that one search serves all
    between = ((in_a_line[:, 1:] + in_a_line[:, :-1]) / 2).ravel()
    first, last = (
        np.searchsorted(between, in_a_line + side * scale) - rows * stack.chords.shape[1]
        for side in (-1, 1)
    )
    before, after = corners - corners[rows, first], corners[rows, last] - corners
    is_used = np.maximum(abs(before - scale), abs(after - scale)) <= _TOLERANCE * scale
    before, after = np.where(is_used, [before, after], scale)

    def turns_of(heights: NDArray[Any]) -> NDArray[Any]:
        """Of each pattern, on a last axis."""
        rises = heights[rows, last] - heights, heights - heights[rows, first]
        return np.asarray(rises[0] / after[..., None] - rises[1] / before[..., None])

    factor = 2 * scale / (before + after)
    turns = turns_of(angle_integral(stack.angles, corners)[..., None])[..., 0] * np.sqrt(factor)
    noise = before**-2 + after**-2 + (1 / before + 1 / after) ** 2
    if stack.fixed is not None:
        fixed = angle_integral(stack.fixed_angles.swapaxes(1, 2), corners[:, None]).swapaxes(1, 2)
        noise += stack.spread_noise(turns_of(fixed), turns_of(stack.noise_in_patterns))
    return turns, factor * noise, is_used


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
