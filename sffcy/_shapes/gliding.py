"""Filaments that glide along a path, whose bends stay in the room as they pass."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy.spatial import KDTree

from sffcy._base.arrays import Floats
from sffcy._traces.steps import step_lengths

_MOST_FILMS, _PAIRS, _POINTS = 12, 8, 97
_STRETCH = 12  # of those points, over which a direction is taken
_LEAST_SHIFT, _BEST_SHIFT, _MOST_SHIFT = 4, 24, 60  # likewise
_ASIDE = 0.05  # of its shift, a frame may lie beside the one before
_SOME = 0.15  # a smaller share counts as none
_CLOSER = 0.35  # shifted frames differ by less than this share of what unshifted ones do


def share_that_glides(films: Collection[dict[int, Floats]]) -> float:
    """Of the frames of some of these filaments. A few would spoil all mean shapes."""
    tried = [list(each.values()) for each in films if len(each) > 1]
    tried = tried[:: len(tried) // _MOST_FILMS + 1]
    share = sum(len(each) for each in tried if _glides(each)) / max(sum(map(len, tried)), 1)
    return share if share > _SOME else 0.0


def _glides(curves: Sequence[Floats]) -> bool:
    """Of one filament's frames, in order of time."""
    lag, misfits = 1, np.zeros((0, 3))
    while lag < len(curves):
        starts = np.unique(np.linspace(0, len(curves) - lag - 1, _PAIRS).astype(int))
        found = np.array([_misfits(curves[at], curves[at + lag]) for at in starts])
        shift = np.median(np.abs(found[:, 0]))
        if shift > _MOST_SHIFT:  # it has left its path
            return False
        misfits, lag = found, lag * (4 if shift < _LEAST_SHIFT else 2)
        if shift > _BEST_SHIFT / 2:
            break
    _, shifted, unshifted = misfits[np.abs(misfits[:, 0]) >= _LEAST_SHIFT].T
    is_usual = 2 * len(shifted) > len(misfits)
    return bool(is_usual and np.mean(shifted < _CLOSER * unshifted) > 0.5)


def _misfits(earlier: Floats, later: Floats) -> tuple[int, float, float]:
    """How far the later curve has slid; how its directions differ with that shift, and without."""
    first, second = map(_evenly, (earlier, later))
    apart, nearest = KDTree(first).query(second)
    is_inside = (nearest > 0) & (nearest < _POINTS - 1)
    if is_inside.sum() < _POINTS - _MOST_SHIFT:
        return _POINTS, 1.0, 0.0
    shift = round(np.median((nearest - np.arange(_POINTS))[is_inside]))
    old, new = (each[_STRETCH:] - each[:-_STRETCH] for each in (first, second))
    shared = slice(max(-shift, 0), len(new) - max(shift, 0))
    aside = np.median(apart[is_inside]) / (step := math.dist(first[0], first[1]))
    # The bends of a beat also stay in the room for a while, but its base does not follow.
    follows = 2 * min(math.dist(first[end], second[end]) for end in (0, -1)) > abs(shift) * step
    if shared.stop - shared.start < _STRETCH or aside > 1 + _ASIDE * abs(shift) or not follows:
        return _POINTS, 1.0, 0.0
    shifted = np.roll(old, -shift, axis=0)[shared] - new[shared]
    return shift, float(shifted.var(axis=0).sum()), float((old - new)[shared].var(axis=0).sum())


def _evenly(points: Floats) -> Floats:
    arcs = np.r_[0, np.cumsum(step_lengths(points))]
    even = np.linspace(0, arcs[-1], _POINTS)
    return np.column_stack([np.interp(even, arcs, each) for each in points.T])
