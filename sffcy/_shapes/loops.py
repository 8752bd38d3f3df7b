"""Which curves are closed loops."""

import math

import numpy as np
from scipy.special import bdtr

from sffcy._base.arrays import Floats
from sffcy._shapes.polygons import FEWEST_POINTS, Polygon

_MEETING = 2.5  # steps: ends that are nearer than this meet
_CHANCE = 0.001
_NEARLY = 0.15  # of the length: so do these, if the curve goes round and many others do too


def find_loops(
    polygons: dict[int, Polygon], curves: dict[int, Floats], closed: bool | None
) -> list[int]:
    """Ends that meet by chance make no loop: the other curves would then seem too straight."""
    long = {
        place: each for place, each in polygons.items() if len(each.chords) >= 2 * FEWEST_POINTS - 2
    }
    if closed is not None:
        return list(long) if closed else []
    ends = {place: math.dist(*curves[place][[0, -1]]) for place in long}
    near = {place for place, each in long.items() if ends[place] < 2 * _NEARLY * each.length}
    gaps = {place: ends[place] / (_MEETING * np.median(long[place].chords)) for place in long}
    meeting = [place for place in near if gaps[place] <= 1]
    # By chance, eight times as many would miss each other by a little.
    missing = sum(1 < gap <= 3 for gap in gaps.values())
    if missing and bdtr(missing, missing + len(meeting), 8 / 9) > _CHANCE:
        meeting = []
    round_ = [
        place
        for place in near
        if ends[place] < min(_NEARLY * long[place].length, math.hypot(*curves[place].std(axis=0)))
        and abs(abs(long[place].angles[-1]) - 2 * np.pi) < 0.75 * np.pi
    ]
    return sorted({*meeting, *round_} if 3 * len(round_) >= len(long) else meeting)


def start_wanders(views: dict[int, Polygon], curves: dict[int, Floats]) -> bool:
    """Whether a filmed loop is traced from another place in each frame."""
    first = next(iter(views.values()))
    if not first.is_loop or len(views) < 2:
        return False
    starts = np.array([curves[place][0] - curves[place].mean(axis=0) for place in views])
    return bool(np.median(np.linalg.norm(np.diff(starts, axis=0), axis=1)) > first.length / 10)
