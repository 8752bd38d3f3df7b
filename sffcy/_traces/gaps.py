"""Where successive points do not belong to one curve."""

import numpy as np
from scipy.ndimage import median_filter

from sffcy._base.arrays import Flags, Floats

_CLEAR = 10  # a step this many times the usual one is a gap, whatever else holds
_NEIGHBOURS = 9  # steps, of which the median is the usual one there
_SIGMAS = 5
_MAD = 1.4826  # turns a median absolute deviation into a standard one


def find_gaps(points: Floats, starts: Flags, is_named: bool) -> tuple[Flags, int]:
    """The points that follow a gap, and how many of those gaps are not clear by their length alone.

    A shorter gap must stand out from the scatter of the steps. Within a filament that has a name it
    must also come with a sharp turn, since a straight one is only some points that are missing.
    """
    gaps, inner = np.zeros(len(points), bool), np.flatnonzero(~starts)
    if len(inner) < 3:
        return gaps, 0
    chords = np.diff(points, axis=0)[inner - 1]
    steps = np.linalg.norm(chords, axis=1)
    ratio = steps / median_filter(steps, min(_NEIGHBOURS, len(steps)), mode="mirror")
    # A curve of a few wide steps, between finely traced ones, has no gaps.
    curve = np.cumsum(starts)[inner]
    for each in np.unique(curve[ratio > 1.5]):
        own = slice(*np.searchsorted(curve, [each, each + 1]))
        if own.stop - own.start < _NEIGHBOURS:
            ratio[own] = np.minimum(ratio[own], steps[own] / np.median(steps[own]))
    scatter = _MAD * np.median(np.abs(np.diff(np.log(steps)))) / np.sqrt(2)

    tangents = chords / steps[:, None]
    joined = np.diff(inner) == 1
    turns = np.arccos(np.clip((tangents[1:] * tangents[:-1]).sum(axis=1), -1, 1)) * joined
    usual_turn = _MAD * np.median(turns[joined]) if joined.any() else np.inf
    turn = np.maximum(np.r_[0, turns], np.r_[turns, 0])
    # A longer chord turns further, as the root of its length.
    sharpness = turn / np.maximum(usual_turn * np.sqrt((1 + ratio) / 2), 0.1)

    clear = (ratio > _CLEAR) & (steps > _CLEAR * np.median(steps))
    found = clear | (
        (ratio > max(3 if is_named else 1.5, np.exp(2 * scatter))) & (sharpness > _SIGMAS)
    )
    if not is_named:
        skipped = (sharpness < 2) & (np.abs(ratio - np.rint(ratio)) < 0.02 * ratio)
        found |= (ratio > max(2.5, np.exp(_SIGMAS * scatter))) & ~skipped
    gaps[inner[found]] = True
    return gaps, int(np.sum(found & ~clear))


def without_stairs(points: Floats, plane: float) -> Floats:
    """With each step up to the next plane nearly flattened, since rounding makes it and no gap."""
    if not plane or points.shape[1] == 2:
        return points
    rises = np.diff(points[:, 2], prepend=points[0, 2])
    return np.column_stack([points[:, :2], np.cumsum(rises - 0.99 * np.clip(rises, -plane, plane))])
