"""When each frame of a film was taken, so that a missing frame leaves a hole."""

import re
from collections.abc import Sequence

import numpy as np

from sffcy._traces.rows import Floats, Integers, Rows


def frame_clock(rows: Rows, first: Integers) -> tuple[Floats | None, float | None]:
    """The time in frames at these rows, unless their numbers give it; and a frame's seconds."""
    number, time = (None if each is None else each[first] for each in (rows.frame, rows.time))
    if time is None or not np.isfinite(time).all() or not np.ptp(time):
        if number is None or np.all(number == np.rint(number)):
            return None, None
        return number / usual_step(number), None
    step = usual_step(time)
    if number is not None:
        _, places = np.unique(number, return_index=True)
        paces = np.diff(time[places]) / np.diff(number[places])
        if not len(paces) or paces.min() <= 0:  # the clock starts again, as for a second film
            return None, None
        step, time = (
            usual_step(np.r_[0, np.cumsum(paces)]),
            np.interp(number, number[places], time[places]),
        )
    return time / step, step * rows.seconds if rows.seconds else None


def usual_step(times: Floats) -> float:
    """That between frames of which none is missing, though the clock may jitter."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps[steps < 1.5 * np.quantile(steps, 0.1)])) if len(steps) else 1.0


def numbers_in(names: Sequence[str]) -> Floats:
    """The frame that each name counts, as "frame7.csv" does; or else 0, 1, 2, …"""
    found = [re.findall(r"\d{1,15}", name) for name in names]
    if len({len(each) for each in found}) == 1:
        columns = np.array(found, float).T
        varying = [each for each in columns if np.ptp(each)]
        if len(varying) == 1 and (np.diff(varying[0]) > 0).all():
            return np.asarray(varying[0])
    return np.arange(len(names), dtype=float)
