"""From points to chords: their lengths and their directions."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sffcy._base.arrays import Complexes, Floats, Integers

FEWEST_POINTS = 5
_AT_ONCE = 1 << 15  # numbers, which then stay in the processor's cache
_SHORTEST_STEP = 0.25  # of a curve's usual one: the direction of a shorter step is mostly noise
# Three directions at right angles, to none of which a step on a grid of voxels is parallel.
_AXES = np.linalg.qr(np.sqrt([[2, 3, 5], [7, 1, 11], [3, 13, 2]]))[0].T


class Polygon(NamedTuple):
    """Or a stack of several with as many chords, along a first axis of every array."""

    chords: Floats  # their lengths
    # The chords' angle, not wrapped. In space it is complex: one part for each of two normals
    # that are carried along the filament without twist.
    angles: NDArray[Any]
    tangents: Floats  # a vector for each chord; their dot products are the correlation
    is_loop: bool = False  # see `geometry.ClosedCurve`
    # Patterns that were taken out of a loop's turns: a column each, of its size at L_p = 1.
    fixed: Floats | None = None

    @property
    def length(self) -> float:
        return float(self.chords.sum())

    @property
    def corners(self) -> Floats:
        """The arc length at each point."""
        return running_sum(self.chords)

    def with_angles(self, angles: NDArray[Any]) -> "Polygon":
        return self._replace(angles=angles, tangents=tangents_of(angles))

    def without(self, patterns: Floats) -> "Polygon":
        """Less these patterns of curvature, given as a column each, at the inner corners."""
        root = np.sqrt((self.chords[1:] + self.chords[:-1]) / 2)
        basis, turns = np.linalg.qr(patterns * root[:, None])[0], np.diff(self.angles) / root
        free = (turns - basis @ (basis.T @ turns)) * root
        return self.with_angles(np.r_[0, np.cumsum(free)])._replace(fixed=basis * root[:, None])

    def spread_noise(self, sizes: Floats, shared: Floats) -> Floats:
        """What taking out the `fixed` patterns adds to the noise variance of some sums of turns.

        Noise at the ends passes for much of a pattern, and is so spread along the curve. A row of
        `sizes` is what one sum gives for each pattern, and of `shared` for `noise_in_patterns`.
        """
        patterns = self.noise_in_patterns
        return np.asarray(
            ((sizes @ (patterns.swapaxes(-1, -2) @ patterns) - 2 * shared) * sizes).sum(-1)
        )

    @property
    def fixed_angles(self) -> Floats:
        """The chords' angle in each pattern that was taken out."""
        assert self.fixed is not None
        return running_sum(self.fixed.swapaxes(-1, -2)).swapaxes(-1, -2)

    @property
    def noise_in_patterns(self) -> Floats:
        """How much of each pattern is found if one point moves sideways by 1, by point."""
        assert self.fixed is not None
        between = (self.chords[..., 1:] + self.chords[..., :-1]) / 2
        return response_to_noise(self.fixed / between[..., None], self.chords)

    def part(self, chords: slice) -> "Polygon":
        return Polygon(self.chords[chords], self.angles[chords], self.tangents[chords])


def stacks(polygons: Sequence[Polygon], width: int) -> Iterator[tuple[Integers, Polygon]]:
    """Some of their places, and those as a stack. `width` numbers will be made of each chord."""
    sizes = np.array([2 * len(each.chords) + each.is_loop for each in polygons])
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        step = _AT_ONCE // (size // 2 * max(width, 1)) + 1
        for chosen in np.split(alike, range(step, len(alike), step)):
            chords, angles, tangents, _, fixed = zip(*(polygons[at] for at in chosen), strict=True)
            arrays = np.array(chords), np.array(angles), np.array(tangents)
            yield chosen, Polygon(*arrays, bool(size % 2), np.array(fixed) if size % 2 else None)


def running_sum(values: NDArray[Any]) -> NDArray[Any]:
    """From 0, along the last axis."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1), values.dtype)
    values.cumsum(axis=-1, out=sums[..., 1:])
    return sums


def thinned(points: Floats, spacing: float) -> Floats:
    """The points without those nearer than `spacing` to the one before. Both ends stay."""
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if not len(steps):
        return points
    if steps.min() < _SHORTEST_STEP * steps.max():
        spacing = max(spacing, _SHORTEST_STEP * float(np.median(steps)))
    if steps.min() >= spacing:
        return points
    rows, kept = points.tolist(), [0]
    for index, row in enumerate(rows):
        if math.dist(row, rows[kept[-1]]) >= spacing:
            kept.append(index)
    while kept and math.dist(rows[-1], rows[kept[-1]]) < spacing:
        kept.pop()
    return points[[*kept, -1]]


def polygon(points: Floats, like: Floats | None = None) -> Polygon:
    """`like` is another view of the same filament, whose normals this one is to share."""
    steps = np.diff(points, axis=0)
    chords = np.linalg.norm(steps, axis=1)
    tangents = steps / chords[:, None]
    if points.shape[1] == 2:
        turns = planar_turns(tangents[:, 0] + 1j * tangents[:, 1])
    else:
        like = points if like is None else like
        turns = _turns_in_space(tangents, _AXES[np.abs(_AXES @ (like[-1] - like[0])).argmin()])
    return Polygon(chords, running_sum(turns), tangents)


def unit_vectors(vectors: Floats) -> Floats:
    """Along the last axis. One of no length stays zero."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300))


def planar_turns(steps: NDArray[Any]) -> NDArray[Any]:
    """The angles between successive steps, which are complex numbers along the last axis."""
    return np.asarray(np.angle(steps[..., 1:] * steps[..., :-1].conj()))


def response_to_noise(weights: NDArray[Any], chords: Floats) -> Floats:
    """How sums of turns, with a column of weights each, change if a point moves sideways by 1."""
    slopes = np.diff(weights, axis=-2, prepend=0, append=0) / chords[..., None]
    return np.asarray(np.diff(slopes, axis=-2, prepend=0, append=0))


def as_loop(traced: Polygon) -> Polygon:
    """Without the turning that closure imposes."""
    phase = 2 * np.pi * traced.corners[1:-1] / traced.length
    patterns = np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])
    return traced.without(patterns)._replace(is_loop=True)


def tangents_of(angles: NDArray[Any]) -> Floats:
    """Vectors whose dot product is cos Δθ, or in space the product of that for both normals."""
    first = np.stack([np.cos(angles.real), np.sin(angles.real)], axis=1)
    if not np.iscomplexobj(angles):
        return first
    return np.hstack([first * part(angles.imag)[:, None] for part in (np.cos, np.sin)])


def _turns_in_space(tangents: Floats, axis: Floats) -> Complexes:
    first = np.cross(axis, tangents)
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    normals = first + 1j * np.cross(tangents, first)
    before, after = tangents[:-1], tangents[1:]
    cosine = (before * after).sum(axis=1)
    sideways = (after * normals[:-1]).sum(axis=1)
    # Where each first normal is carried by the turn, and so how far the next pair is twisted.
    carried = first[:-1] - (before + after) * (sideways.real / (1 + cosine + 1e-300))[:, None]
    twist = np.r_[0, np.cumsum(np.angle((carried * normals[1:]).sum(axis=1)))[:-1]]
    size = np.arctan2(np.abs(sideways), cosine)
    return np.asarray(size * np.exp(1j * (np.angle(sideways) - twist)))
