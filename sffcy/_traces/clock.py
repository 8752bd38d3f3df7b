"""When each frame of a film was taken, so that a missing frame leaves a hole."""

import re
from collections.abc import Sequence

import numpy as np

from sffcy._base.arrays import Floats, Integers
from sffcy._traces.rows import Rows


def frame_clock(
    rows: Rows, first: Integers, filament: Integers
) -> tuple[Floats | None, float | None]:
    """The time in frames at these rows, unless their numbers give it; and a frame's seconds."""
    number, time = (None if each is None else each[first] for each in (rows.frame, rows.time))
    if time is not None and np.ptp(time) != 0:
        if (found := _times_and_interval(number, time, filament)) is not None:
            return found[0] / found[1], found[1] * rows.seconds if rows.seconds else None
        if number is not None and np.ptp(number):
            rows.warnings.append(
                "its times do not rise with its frames, so the frames were only counted. Correct "
                "them, or give --frame-interval."
            )
    if number is None or np.all(number == np.rint(number)):
        return None, None
    return number / usual_interval(number), None


def _times_and_interval(
    number: Floats | None, time: Floats, filament: Integers
) -> tuple[Floats, float] | None:
    if not np.isfinite(time).all():
        return None
    if number is None:
        return time, usual_interval(time)
    _, places = np.unique(number, return_index=True)
    paces = np.diff(time[places]) / np.diff(number[places])
    shared = np.interp(number, number[places], time[places])
    if not len(paces) or paces.min() <= np.abs(shared - time).max():
        # Each filament may come from a film with a clock of its own.
        follows = (np.diff(filament) == 0) & (np.diff(number) > 0)
        paces, shared = np.diff(time)[follows] / np.diff(number)[follows], time
    if not len(paces) or paces.min() <= 0:
        return None
    return shared, usual_interval(np.r_[0, np.cumsum(paces)])


def usual_interval(times: Floats) -> float:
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
